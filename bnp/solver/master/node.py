"""A problem with its LP solution, as pricers, branching rules and heuristics see it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import bnp_pricing as pricing
from bnp.errors import InputError
from bnp.model.instance import Instance
from bnp.network.builder import build_layer
from bnp.network.columns import Chain, Columns
from bnp.network.layers import Layer
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.row_names import row_names
from bnp.solver.master.lagrange import Duals, Round, no_duals, price_layers
from bnp.solver.master.simplex import Start
from bnp_pricing.compiled import Floats


@dataclass(frozen=True, eq=False)
class Node:
    """Users' code gets copies, and hands back only trips: what a block costs is always worked out here."""

    problem: Problem
    context: Context
    support: Columns
    weights: Floats
    start: Start  # the master's columns, with the LP's duals
    lp_value: float = math.nan
    rounds: list[Round] = field(default_factory=list)  # what `price` has found

    @property
    def instance(self) -> Instance:
        assert self.context.instance is not None
        return self.context.instance

    @property
    def layers(self) -> Sequence[Layer]:
        return tuple(self.problem.tables.layers)

    @property
    def random(self) -> np.random.Generator:
        return self.context.random

    @cached_property
    def open_trips(self) -> list[int]:
        """The trips that no fixed block runs, by departure."""
        trips = self.problem.trips
        return trips[np.argsort(self.problem.tables.departure[trips], kind="stable")].tolist()

    @cached_property
    def solution(self) -> list[tuple[Chain, float]]:
        """The LP solution's blocks with their weights."""
        return list(zip(self.support.chains(self.problem.tables.trips), self.weights.tolist()))

    @cached_property
    def trip_duals(self) -> list[float]:
        return self.start.duals[: self.problem.tables.trips].tolist()

    @cached_property
    def bus_duals(self) -> list[float]:
        """What a bus of each layer earns."""
        return Duals(self.problem, self.start.duals).bus.tolist()

    @property
    def duals(self) -> Floats:
        """Of all rows: the trips first, then as `row_names` says."""
        return self.problem.rows.projected(self.start.duals)

    @cached_property
    def row_names(self) -> list[str]:
        return row_names(self.instance, self.problem)

    @cached_property
    def pool(self) -> list[Chain]:
        """The master's columns."""
        columns = self.start.columns
        return columns.select(self.problem.allows(columns)).chains(self.problem.tables.trips)

    def price(self, duals: Sequence[float] | Floats | None = None, most: int = 50, coarseness: float = 0.0) -> Round:
        """The built-in labelling, at the LP's duals or at these. It is a heuristic if `coarseness` is above 0."""
        values = self.start.duals if duals is None else _as_duals(duals, len(self.problem.rows))
        resolution = (
            pricing.Resolution(min(max(round(1 / coarseness), 1), 1000), 6) if coarseness > 0 else pricing.EXACT
        )
        self.rounds.append(price_layers(self.problem, values, self.context, most, resolution))
        return self.rounds[-1]

    def reduced_cost(self, chain: Chain) -> float:
        """Of the best legal block with just these trips; infinite if this node allows none."""
        block = self._block(self.problem, chain, self.start.duals)
        return float(self.problem.rows.reduced_costs(self.start.duals, block).min(initial=np.inf))

    def offer(self, chains: Iterable[Chain]) -> float | None:
        """Make a block of each chain that is legal and fits, complete the schedule greedily, and keep it if it is best.

        Returns its cost, or None if it could not be completed.
        """
        rest = self.context.incumbent.whole
        for chain in chains:
            block = self._block(rest, chain, no_duals(rest))
            rest = rest.fixing(block) if rest.has_room_for(block) else rest
        if len(rest.trips):
            rest = self.context.complete(rest.built(self.context.budget), self.context)
        self.context.incumbent.offer(rest.fixed)
        return None if len(rest.trips) else rest.paid

    def columns(self, chains: Iterable[Chain]) -> Columns:
        """A chain that `price` has found here stands for the blocks it found; the others must be priced one by one."""
        chains = [self._checked(chain) for chain in chains]
        wanted, known = set(chains), {chain for found in self.rounds for chain in found}
        ours = (one.columns.select(np.array([chain in wanted for chain in one], dtype=bool)) for one in self.rounds)
        others = (self._block(self.problem, chain, self.start.duals) for chain in chains if chain not in known)
        return Columns.join(*ours, *others)

    def _checked(self, chain: Chain) -> Chain:
        if not isinstance(chain, tuple) or len(chain) != 2 or not isinstance(chain[1], Iterable):
            raise InputError(f"extensions: a block must be given as a Chain(layer, trips), not {chain!r}")
        chain = Chain(chain[0], tuple(chain[1]))
        self.require_numbers(chain.trips, [chain.layer])
        return chain

    def _block(self, problem: Problem, chain: Chain, duals: Floats) -> Columns:
        """Price a graph of the chain's trips alone, in which each of them is worth more than any block costs."""
        chain = self._checked(chain)
        layer, trips = chain.layer, list(chain.trips)
        if not trips or problem.fleet.room[layer] <= 0:
            return Columns.of()
        graph = build_layer(problem.tables, problem.tables.layers[layer], np.unique(trips))
        prices = Duals(replace(problem, graphs=(graph,) * len(self.layers)), duals).prices(layer)
        worth = 1 + 2 * self.context.scale.dearest_block + len(trips) * np.abs(duals[problem.tables.trips :]).sum()
        prices.duals[trips] = np.where(np.isinf(prices.duals[trips]), -np.inf, worth)
        found = Columns.from_paths(layer, pricing.price(graph, prices, problem.restrictions, below=np.inf).paths)
        self.context.budget.count(0, calls=30)
        return found if found.chains(problem.tables.trips) == [Chain(layer, tuple(trips))] else Columns.of()

    def require_numbers(self, trips: Iterable[object], layers: Iterable[object]) -> None:
        for what, given, count in (("trip", trips, self.problem.tables.trips), ("layer", layers, len(self.layers))):
            for number in given:
                if not isinstance(number, int | numbers.Integral) or not 0 <= int(number) < count:
                    raise InputError(f"extensions: a {what} is a number from 0 to {count - 1}, not {number!r}")


def _as_duals(given: object, rows: int) -> Floats:
    try:
        duals = np.array(given, dtype=float)
    except (TypeError, ValueError):
        duals = np.empty(0)
    if duals.shape != (rows,) or not np.isfinite(duals).all():
        raise InputError(f"extensions: price needs {rows} finite duals, one for each entry of node.duals")
    return duals

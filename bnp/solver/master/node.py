"""A problem with its LP solution, as pricers, branching rules and heuristics see it."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
from bnp.solver.master.lagrange import Duals, no_duals
from bnp.solver.master.simplex import Start
from bnp_pricing.compiled import Floats


@dataclass(frozen=True, eq=False)
class Node:
    """Users' code gets copies, and hands back only trips: what a block costs is always worked out here."""

    problem: Problem
    context: Context
    support: Columns
    weights: Floats
    start: Start  # with the LP's duals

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

    def reduced_cost(self, chain: Chain) -> float:
        """Of the best legal block with just these trips; infinite if this node allows none."""
        return float(self.problem.rows.reduced_costs(self.start.duals, self.columns([chain])).min(initial=np.inf))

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
        return Columns.join(*(self._block(self.problem, chain, self.start.duals) for chain in chains))

    def _block(self, problem: Problem, chain: Chain, duals: Floats) -> Columns:
        """Price a graph of the chain's trips alone, in which each of them is worth more than any block costs."""
        if not isinstance(chain, tuple) or len(chain) != 2 or not isinstance(chain[1], Iterable):
            raise InputError(f"extensions: a block must be given as a Chain(layer, trips), not {chain!r}")
        layer, trips = chain[0], list(chain[1])
        self.require_numbers(trips, [layer])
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
                if not isinstance(number, numbers.Integral) or not 0 <= int(number) < count:
                    raise InputError(f"extensions: a {what} is a number from 0 to {count - 1}, not {number!r}")

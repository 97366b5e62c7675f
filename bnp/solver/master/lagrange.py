"""Pricing all layers at given duals, and the bound that this proves. Every lower bound of a master comes from here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Chain, Columns
from bnp.network.terms import block_term, first_leg_term
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp_pricing import EXACT, Prices, Resolution
from bnp_pricing.compiled import Floats

T = TypeVar("T")

SIDE_BY_SIDE_ARCS = 20_000  # smaller graphs are priced faster than a thread wakes
OUT_OF_MEMORY = Resolution(64, 8)  # in place of an exact pass that does not fit


class Line(NamedTuple):
    """A schedule with k more buses than the fixed ones costs at least base + k * slope."""

    base: float
    slope: float

    def at(self, buses: float) -> float:
        return self.base + buses * self.slope if buses else self.base


NO_LINE = Line(-np.inf, 0.0)


@dataclass(frozen=True)
class Round:
    """What a pricer found. To its users it is a sequence of chains."""

    columns: Columns  # of negative reduced cost
    trips: int  # in the instance
    proved: Line
    seen: Line  # from the cheapest column found: equal to `proved` after exact pricing, else a guess
    duals: Floats
    buses: tuple[float, float] = (0, 0)  # the fewest and the most that the problem allows

    @property
    def bound(self) -> float:
        """The Lagrangian bound at these duals."""
        return min(map(self.proved.at, self.buses))

    @cached_property
    def chains(self) -> list[Chain]:
        return self.columns.chains(self.trips)

    def __iter__(self) -> Iterator[Chain]:
        return iter(self.chains)


class Envelope:
    """For each number of buses, the highest bound that any line has given."""

    def __init__(self, problem: Problem, known: Floats | None = None) -> None:
        most = int(max(min(problem.fleet.most[TOTAL], len(problem.trips)), -1))
        self.buses = np.arange(most + 1)
        self.by_buses = np.where(self.buses < max(problem.fleet.least[TOTAL], bool(len(problem.trips))), np.inf, 0.0)
        if known is not None:
            self.by_buses = np.maximum(self.by_buses, known[: most + 1])
        else:
            self.add(_plain_line(problem))

    def add(self, line: Line) -> None:
        self.by_buses[1:] = np.fmax(self.by_buses[1:], line.base + self.buses[1:] * line.slope)
        self.by_buses[:1] = np.fmax(self.by_buses[:1], line.base)

    def raise_to(self, bound: float) -> None:
        """A bound that holds for any number of buses."""
        self.by_buses = np.maximum(self.by_buses, bound)

    @property
    def bound(self) -> float:
        return float(self.by_buses.min(initial=np.inf))


def _plain_line(problem: Problem) -> Line:
    """Each trip at its cheapest, and each bus at the lowest fixed cost."""
    tables = problem.tables
    trip_cost = np.min([np.where(rates.allowed, rates.trip_cost, np.inf) for rates in tables.rates.values()], axis=0)
    fixed = min((layer.bus.fixed_cost for layer in tables.layers), default=np.inf)
    return Line(problem.paid + float(trip_cost[problem.trips].sum()), fixed)


def no_duals(problem: Problem) -> Floats:
    return np.zeros(problem.tables.rows + len(problem.fleet.most) + len(problem.cuts))


class Duals:
    """Any vector of duals, projected, and as each layer's graph sees it.

    The total fleet is not relaxed but kept as the variable of a `Line`, so its dual bears on no bound.
    """

    def __init__(self, problem: Problem, values: Floats) -> None:
        self.problem, rows = problem, problem.rows
        self.values = values = rows.projected(values)
        self.total = float(values[rows.first_group + TOTAL])
        self._sums = problem.cuts.worth(values[rows.first_cut :])
        self._subset_rows = problem.cuts.subset_rows(values[rows.first_cut :])
        self.bus = values[rows.first_group : rows.first_cut] @ problem.fleet.members  # by layer: what a bus earns
        if self._sums is not None:
            self.bus += self._sums[:, block_term(problem.tables)]

    def prices(self, layer: int) -> Prices:
        problem, tables = self.problem, self.problem.tables
        by_row, surcharge = np.where(problem.closed_rows(layer), -np.inf, self.values[: tables.rows]), np.empty(0)
        if self._sums is not None:
            by_row[: block_term(tables)] += self._sums[layer, : block_term(tables)]
            surcharge = -self._sums[layer, first_leg_term(tables) + problem.graphs[layer].arcs.tag]
        return Prices(by_row, surcharge, self._subset_rows, room=problem.room)

    def line(self, cheapest: Floats) -> Line:
        """The Lagrangian bound, where no path of a layer's graph is under `cheapest` at these prices."""
        problem, values = self.problem, self.values.copy()
        values[problem.rows.first_group + TOTAL] = 0
        slopes = (cheapest - self.bus + self.total)[problem.fleet.room > 0]
        return Line(problem.paid + problem.rows.worth(values), float(slopes.min(initial=np.inf)))


def relaxed_line(problem: Problem, values: Floats) -> Line:
    """The bound when batteries and block lengths are ignored. It takes one pass over the arcs."""
    duals = Duals(problem, values)
    return duals.line(np.array([pricing.cheapest_relaxed(g, duals.prices(k)) for k, g in enumerate(problem.graphs)]))


def for_each_layer(problem: Problem, context: Context, function: Callable[[int], T]) -> list[T]:
    layers = range(len(problem.graphs))
    if context.threads is not None and len(layers) > 1 and problem.arcs > SIDE_BY_SIDE_ARCS:
        return list(context.threads.map(function, layers))
    return [function(layer) for layer in layers]


def price_layers(
    problem: Problem,
    values: Floats,
    context: Context,
    most: int,
    resolution: Resolution = EXACT,
    margin: float = 0.0,
    wide: bool = False,
) -> Round:
    """Up to `most` columns a layer whose reduced cost is under `margin`."""
    duals, rules = Duals(problem, values), problem.restrictions
    most = most if context.uses("many-columns") else 1
    resolution = resolution if context.uses("coarse-pricing") else EXACT
    below = np.where(problem.fleet.room > 0, duals.bus + margin, -np.inf)

    def price(layer: int) -> pricing.Priced | None:
        graph = problem.graphs[layer]
        if not len(graph.arcs.cost) or below[layer] == -np.inf:
            return None
        options = {"below": below[layer], "most": most, "spread_over": problem.tables.trips, "wide": wide, "tick": tick}
        try:
            return pricing.price(graph, duals.prices(layer), rules, resolution=resolution, **options)
        except pricing.TooManyLabels:  # the weaker bound of heuristic pricing still holds
            return pricing.price(graph, duals.prices(layer), rules, resolution=OUT_OF_MEMORY, **options)

    with context.budget.pricing() as tick:
        found = {layer: priced for layer, priced in enumerate(for_each_layer(problem, context, price)) if priced}
    proved, seen = np.full((2, len(below)), np.inf)
    for layer, (paths, bound) in found.items():
        proved[layer], seen[layer] = bound, max(paths.reduced_cost.min(initial=below[layer]), bound)
    columns = Columns.join(*(Columns.from_paths(layer, paths) for layer, (paths, _) in found.items()))
    line = duals.line(proved)
    buses = float(problem.fleet.least[TOTAL]), float(min(problem.fleet.most[TOTAL], len(problem.trips)))
    guess = duals.line(seen) if resolution.cells else line
    return Round(columns, problem.tables.trips, line, guess, duals.values, buses)

"""Pricing all layers at given duals, and the bound that this proves. Every lower bound comes from here.

Duals are one vector: a value for each row of the tables, then one for each group of the fleet.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Chain, Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Floats

T = TypeVar("T")

SIDE_BY_SIDE_ARCS = 20_000  # smaller graphs are priced faster than a thread wakes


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

    def __iter__(self) -> Iterator[Chain]:
        return iter(self.columns.chains(self.trips))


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
        self.by_buses[1:] = np.maximum(self.by_buses[1:], line.base + self.buses[1:] * line.slope)
        self.by_buses[:1] = np.maximum(self.by_buses[:1], line.base)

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
    return np.zeros(problem.tables.rows + len(problem.fleet.most))


def projected(problem: Problem, duals: Floats) -> Floats:
    """The nearest duals with the signs that the rows' senses allow."""
    tables, fleet = problem.tables, problem.fleet
    duals = duals.copy()
    by_row, by_group = duals[: tables.rows], duals[tables.rows :]
    by_row[tables.trips :] = np.minimum(by_row[tables.trips :], 0)
    by_row[(problem.capacity <= 0) | np.isinf(problem.capacity)] = 0
    by_group[np.where(by_group > 0, fleet.least <= 0, np.isinf(fleet.most))] = 0
    return duals


def layer_duals(problem: Problem, duals: Floats) -> Floats:
    """What a bus of each layer earns from the fleet's rows."""
    return duals[problem.tables.rows :] @ problem.fleet.members


def reduced_costs(problem: Problem, duals: Floats, columns: Columns) -> Floats:
    return columns.cost - columns.total(duals[: problem.tables.rows]) - layer_duals(problem, duals)[columns.layer]


def row_duals(problem: Problem, duals: Floats, layer: int) -> Floats:
    """The duals for one layer's graph, with its closed rows."""
    return np.where(problem.closed_rows(layer), -np.inf, duals[: problem.tables.rows])


def line(problem: Problem, duals: Floats, cheapest: Floats) -> Line:
    """The Lagrangian bound at projected duals, where no path of a layer's graph is under `cheapest`.

    The total fleet is not relaxed but kept as the line's variable, so its dual cancels.
    """
    rows, fleet = problem.tables.rows, problem.fleet
    priced = np.flatnonzero(duals[:rows])
    groups = duals[rows:].copy()
    groups[TOTAL] = 0
    sides = np.where(groups < 0, fleet.most, fleet.least)
    base = problem.paid + duals[priced] @ problem.capacity[priced] + groups @ sides
    slopes = (cheapest - groups @ fleet.members)[fleet.room > 0]
    return Line(float(base), float(slopes.min(initial=np.inf)))


def relaxed_line(problem: Problem, duals: Floats) -> Line:
    """The bound when batteries and block lengths are ignored. It takes one pass over the arcs."""
    duals = projected(problem, duals)
    cheapest = [pricing.cheapest_relaxed(g, row_duals(problem, duals, k)) for k, g in enumerate(problem.graphs)]
    return line(problem, duals, np.array(cheapest))


def for_each_layer(problem: Problem, context: Context, function: Callable[[int], T]) -> list[T]:
    layers = range(len(problem.graphs))
    if context.threads is not None and len(layers) > 1 and problem.arcs > SIDE_BY_SIDE_ARCS:
        return list(context.threads.map(function, layers))
    return [function(layer) for layer in layers]


def price_layers(
    problem: Problem, duals: Floats, context: Context, most: int, coarseness: float = 0.0, margin: float = 0.0
) -> Round:
    """Up to `most` columns a layer whose reduced cost is under `margin`."""
    duals, budget, rules = projected(problem, duals), context.budget, problem.restrictions
    most = 1 if "many-columns" in context.without else most
    coarseness = 0.0 if "coarse-pricing" in context.without else coarseness
    below = np.where(problem.fleet.room > 0, layer_duals(problem, duals) + margin, -np.inf)

    def price(layer: int) -> pricing.Priced:
        graph, prices, coarse = problem.graphs[layer], row_duals(problem, duals, layer), coarseness
        options = {"below": below[layer], "most": most, "spread_over": problem.tables.trips, "tick": tick}
        while True:
            try:
                return pricing.price(graph, prices, rules, coarseness=coarse, **options)
            except pricing.TooManyLabels:  # the weaker bound of heuristic pricing still holds
                coarse = max(2 * coarse, 0.01)

    with budget.pricing() as tick:
        found = for_each_layer(problem, context, price)
    columns = Columns.join(*(Columns.from_paths(layer, paths) for layer, (paths, _) in enumerate(found)))
    seen = below.copy()
    np.minimum.at(seen, columns.layer, columns.cost - columns.total(duals[: problem.tables.rows]))
    proved = line(problem, duals, np.array([bound for _, bound in found]))
    return Round(columns, problem.tables.trips, proved, line(problem, duals, seen) if coarseness else proved)

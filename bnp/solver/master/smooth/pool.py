"""Column generation with a first-order master.

Long blocks make the master LP dense, and the simplex method slow. This master needs one pass over its columns an
iteration. It is a proximal bundle method: climb the soft minimum over the pool near the last duals, then price.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import NO_LINE, Envelope, price_layers, projected, reduced_costs
from bnp.solver.master.smooth.ascent import FREE_FLEET, Point, ascend
from bnp.solver.master.smooth.steps import Steps
from bnp_pricing.compiled import Floats, Ints, kernel

COLUMNS_PER_TRIP = 6
MARGIN = 3.0  # columns within this many temperatures of the cheapest are worth having
NEGLIGIBLE = 16.0  # in temperatures


class Effort(NamedTuple):
    heat: float  # the temperature, in cost units
    coarseness: float  # of the pricing; only 0 gives a strong bound
    rounds: int  # at most
    precision: float  # stop when the value promises to rise by less than this a trip, in cost units


class PoolMaster:
    """Its parts are replaced, never changed, so a shallow copy can go its own way."""

    def __init__(self, problem: Problem, columns: Columns, point: Point, context: Context) -> None:
        self.context, self.columns, self.point, self.aim = context, columns, point, FREE_FLEET
        self.steps = Steps.first(context.scale.unit, len(point.duals))
        self.restrict(problem, 0)

    def restrict(self, problem: Problem, buses_fixed: int) -> None:
        """Go on with a part of the problem."""
        self.problem, self.columns = problem, self.columns.select(problem.allows(self.columns))
        duals = projected(problem, self.point.duals)
        duals[problem.tables.rows + TOTAL] = 0
        self.point = Point(duals, max(self.point.buses - buses_fixed, 1))
        self.aim = self.aim._replace(buses=self.aim.buses - buses_fixed)
        self.weights, self.line = np.zeros(0), NO_LINE
        if not len(self.columns):
            self.columns = price_layers(problem, duals, self.context, self._per_round, 0.05, math.inf).columns

    @property
    def _per_round(self) -> int:
        return 20 + len(self.problem.trips) // 2

    @property
    def value(self) -> float:
        """An estimate of the LP's value."""
        return self.line.at(self.point.buses)

    def support(self, least: float = 1e-3) -> tuple[Columns, Floats]:
        """A fractional schedule that nearly keeps every row: its columns and their weights."""
        used = np.flatnonzero(self.weights > least)
        return self.columns.select(used), self.weights[used]

    def run(self, effort: Effort, envelope: Envelope) -> None:
        """Climb and price in turn, raising `envelope` on the way. Stops early where the incumbent cannot be beaten."""
        coldest, problem = effort.heat * self.context.scale.unit, self.problem
        for _ in range(effort.rounds):
            if not len(self.columns) or self.context.is_cut_off(Envelope(problem, envelope.by_buses).bound):
                return
            temperature = self.steps.temperature(coldest)
            promise = self._round(temperature, effort.coarseness, envelope) / len(problem.trips)
            if promise < effort.precision / effort.heat * temperature and self.point.residual < 0.01 + effort.precision:
                if temperature == coldest:
                    return
                self.steps = self.steps._replace(length=self.steps.length / 4)

    def _round(self, temperature: float, coarseness: float, envelope: Envelope) -> float:
        """Returns by how much the value still promises to rise."""
        problem, columns, centre, budget = self.problem, self.columns, self.point, self.context.budget
        pool = columns.first, columns.rows, columns.layer, problem.fleet.members
        shares, steps = np.empty(len(columns)), self.steps._replace(length=max(self.steps.length, temperature))
        climbs = 0

        def soft_minimum(duals: Floats, temperature: float) -> tuple[float, Floats]:
            nonlocal climbs
            climbs += 1
            budget.check()
            if not columns.loads.size:
                return _soft_minimum(*pool, columns.cost, duals, temperature, shares)
            loads = slice(problem.tables.first_load_row, problem.tables.rows)
            value, usage = _soft_minimum(*pool, columns.cost - columns.loads @ duals[loads], duals, temperature, shares)
            usage[loads] = shares @ columns.loads
            return value, usage

        with budget.timing("master"):
            point = ascend(problem, soft_minimum, centre, temperature, steps, self.aim)
            reduced = reduced_costs(problem, point.duals, columns)
        budget.spend(5e-4 + climbs * (4e-5 + 3e-8 * len(problem.rows)) + (3e-8 + climbs * 1e-9) * len(columns.rows))
        margin = reduced.min() + MARGIN * temperature
        found = price_layers(problem, point.duals, self.context, self._per_round, coarseness, margin)
        envelope.add(found.proved)

        move, error = point.duals - centre.duals, point.buses * (reduced.min() - found.seen.slope)
        self.steps = steps.after(move, error, temperature, len(problem.trips), self.context.scale.dearest_block)
        keep = np.sort(np.argsort(reduced, kind="stable")[: 200 + COLUMNS_PER_TRIP * len(problem.trips)])
        kept = columns.select(keep)
        self.columns, self.weights = Columns.join(kept, found.columns.new_to(kept)), point.buses * shares[keep]
        self.point, self.line = point, found.seen
        return error + steps.gain(move)


@kernel
def _soft_minimum(
    first: Ints,
    rows: Ints,
    layer: Ints,
    members: Floats,
    cost: Floats,
    duals: Floats,
    temperature: float,
    shares: Floats,
) -> tuple[float, Floats]:
    """Like a `SoftMinimum`, and writes each column's share of one bus into `shares`."""
    groups, layers = members.shape
    first_group, by_layer, usage = len(duals) - groups, np.zeros(layers), np.zeros(len(duals))
    for group in range(groups):
        for index in range(layers):
            by_layer[index] += members[group, index] * duals[first_group + group]
    lowest = np.inf
    for column in range(len(cost)):
        reduced = cost[column] - by_layer[layer[column]]
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):  # unsigned: no wrap-around test
            reduced -= duals[np.uint32(rows[entry])]
        shares[column], lowest = reduced, min(lowest, reduced)
    total = 0.0
    for column in range(len(cost)):
        excess = (shares[column] - lowest) / temperature
        shares[column] = math.exp(-excess) if excess < NEGLIGIBLE else 0.0
        total += shares[column]
    by_layer[:] = 0.0
    for column in range(len(cost)):
        if shares[column] > 0:
            share = shares[column] = shares[column] / total
            by_layer[layer[column]] += share
            for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
                usage[np.uint32(rows[entry])] += share
    for group in range(groups):
        for index in range(layers):
            usage[first_group + group] += members[group, index] * by_layer[index]
    return lowest - temperature * math.log(total), usage

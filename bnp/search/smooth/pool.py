"""Column generation with a first-order master.

Long blocks make the master LP dense, and the simplex method slow. This master needs one pass over its columns an
iteration. It is a proximal bundle method: climb the soft minimum over the pool near the last duals, then price.
"""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.fleet import TOTAL
from bnp.search.lagrange import Envelope, Line, price_layers, projected, reduced_costs
from bnp.search.problem import Problem
from bnp.search.smooth.ascent import FREE_FLEET, Point, ascend
from pricing.compiled import Floats, Ints, kernel

P=lambda k,d: float(os.environ.get(k,d))

ITERATIONS = int(P("IT",70))
COLUMNS_PER_TRIP = P("KP",6)
USUAL_STEP = P("US",50)
SHORTEST_STEP = P("MS",1.0)  # in temperatures
LONGEST_STEP = P("LS",200.0)  # a longer one raises the temperature
MARGIN = 3.0  # columns within this many temperatures of the cheapest are worth having
NEGLIGIBLE = 16.0  # in temperatures


class Effort(NamedTuple):
    heat: float  # the temperature, in cost units
    coarseness: float  # of the pricing; only 0 gives a strong bound
    rounds: int  # at most
    precision: float  # stop when the value promises to rise by less than this a trip, in cost units


class PoolMaster:
    """After a round, `weights` is a nearly feasible fractional schedule over the first columns of `columns`."""

    def __init__(self, problem: Problem, columns: Columns, point: Point, context: Context) -> None:
        self.context, self.columns, self.point = context, columns, point
        self.step, self.aim = P("S0",.5)*context.scale.unit, FREE_FLEET
        self.iterations = 25
        self.reach, self.move = np.ones(len(point.duals)), np.zeros(len(point.duals))
        self.restrict(problem, 0)

    def restrict(self, problem: Problem, buses_fixed: int) -> None:
        """Go on with a part of the problem."""
        self.problem, self.columns = problem, self.columns.select(problem.allows(self.columns))
        duals = projected(problem, self.point.duals)
        duals[problem.tables.rows + TOTAL] = 0
        self.point = Point(duals, max(self.point.buses - buses_fixed, 1))
        self.aim = self.aim._replace(buses=self.aim.buses - buses_fixed)
        self.weights, self.line = np.zeros(0), Line(-math.inf, 0.0)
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
        used = np.flatnonzero(self.weights > least)
        return self.columns.select(used), self.weights[used]

    def run(self, effort: Effort, envelope: Envelope) -> None:
        """Price and climb, raising `envelope` on the way. Stops early where the incumbent cannot be beaten."""
        coldest, problem = effort.heat * self.context.scale.unit, self.problem
        for _ in range(effort.rounds):
            if not len(self.columns) or Envelope(problem, envelope.by_buses).bound >= self.context.incumbent.cutoff:
                return
            temperature = max(coldest, self.step / LONGEST_STEP)
            promise = self._round(temperature, effort.coarseness, envelope) / len(problem.trips)
            if promise < effort.precision / effort.heat * temperature and self.point.residual < P("G",0.01)+effort.precision:
                if temperature == coldest:
                    return
                self.step /= 4

    def _round(self, temperature: float, coarseness: float, envelope: Envelope) -> float:
        """Returns by how much the value still promises to rise."""
        problem, centre, budget = self.problem, self.point, self.context.budget
        self.step, shares = max(self.step, SHORTEST_STEP * temperature), np.empty(len(self.columns))
        columns, members = self.columns, problem.fleet.members

        def soft_minimum(duals: Floats, temperature: float) -> tuple[float, Floats]:
            budget.spend(4e-5 + 1.2e-9 * len(columns.rows) + 3e-8 * len(problem.rows))
            return _soft_minimum(
                columns.first, columns.rows, columns.layer, columns.cost, members, duals, temperature, shares
            )

        with budget.timing("master"):
            point = ascend(problem, soft_minimum, centre, self.aim, temperature, self.step, self.reach, self.iterations)
            reduced = reduced_costs(problem, point.duals, columns)
        margin = reduced.min() + MARGIN * temperature
        found = price_layers(problem, point.duals, self.context, self._per_round, coarseness, margin)
        envelope.add(found.proved)

        move = point.duals - centre.duals
        gain = float((move**2 / self.reach).sum()) / self.step
        steady = (move * self.move > 0) & (np.abs(move) > P("RT",0.08) * self.step)
        self.reach, self.move = np.clip(self.reach * np.where(steady, P("UP",1.6), P("DN",0.5)), 1, P("RM",50)), move
        error = point.buses * (reduced.min() - found.seen.slope)
        noise = P("NZ",1) * temperature * len(problem.trips)
        self.iterations = ITERATIONS if error < 3*noise else int(P("IF",25))
        if error < P("E1",3) * gain or (error < noise/2 and self.step < USUAL_STEP * temperature):
            self.step = min(1.4 * self.step, self.context.scale.dearest_block)
        elif error > max(P("E2",10) * gain, noise if self.step < USUAL_STEP * temperature else 0):
            self.step *= 0.8

        keep = np.sort(np.argsort(reduced, kind="stable")[: 200 + int(COLUMNS_PER_TRIP * len(problem.trips))])
        kept = columns.select(keep)
        self.columns, self.weights = Columns.join(kept, found.columns.new_to(kept)), point.buses * shares[keep]
        self.point, self.line = point, found.seen
        budget.spend(5e-4 + 3e-8 * len(columns.rows))
        if os.environ.get("V"): print(f"{budget.work:.1f} K {point.buses:.2f} val {self.value:.1f} env {envelope.bound:.1f} err {error:.1f} gain {gain:.1f} g {point.residual:.4f} step {self.step:.1f} +{len(found.columns)}", {k:round(v,1) for k,v in budget.seconds.items()})
        return error + gain


@kernel
def _soft_minimum(
    first: Ints, rows: Ints, layer: Ints, cost: Floats, members: Floats, duals: Floats, temperature: float, shares: Floats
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

"""Maximising the Lagrangian when the cheapest block is replaced by a soft minimum over blocks.

The function is then concave and smooth, and its gradient is each row's capacity less its expected use.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.smooth.lbfgs import minimise
from bnp.solver.master.smooth.steps import Steps
from bnp_pricing.compiled import Floats

# From duals and a temperature to the soft minimum of the reduced costs, and one bus's expected use of each row.
SoftMinimum = Callable[[Floats, float], tuple[float, Floats]]

FLEET_STIFFNESS = 30.0
LONGEST_STRIDE = 0.2  # of the fleet in one climb, as a share of it
RESIDUAL_TOLERANCE = 1e-2


class Point(NamedTuple):
    duals: Floats  # the total fleet's is 0
    buses: float
    residual: float = math.inf  # by how much a trip is run too often or too seldom, on average


class Aim(NamedTuple):
    """Use this many buses, or pay `penalty` for each one more."""

    buses: float = 0.0
    penalty: float = 0.0


FREE_FLEET = Aim()


def ascend(
    problem: Problem, soft_minimum: SoftMinimum, centre: Point, temperature: float, steps: Steps, aim: Aim = FREE_FLEET
) -> Point:
    """Climb from `centre`, to which springs tie the duals unless the steps are infinitely long.

    The number of buses moves, more stiffly, towards where one more bus gains nothing.
    """
    tables, fleet, tied = problem.tables, problem.fleet, math.isfinite(steps.length)
    rows = problem.rows[problem.capacity[problem.rows] > 0]
    groups = 1 + np.flatnonzero(np.isfinite(fleet.most[1:]))
    free = np.concatenate((rows, tables.rows + groups))
    capacity = np.concatenate((problem.capacity[rows], fleet.most[groups]))
    least, most = max(fleet.least[TOTAL], aim.buses, 1), min(fleet.most[TOTAL], len(problem.trips))
    stride = 0.5 + LONGEST_STRIDE * centre.buses if tied else math.inf
    lowest, highest = (min(max(centre.buses + change, least), most) for change in (-stride, stride))
    stiffness = FLEET_STIFFNESS * (steps.length if tied else temperature) / centre.buses
    duals, origin = np.zeros(len(centre.duals)), centre.duals[free] / temperature
    spring = temperature / (steps.length * steps.reach[free])

    def evaluate(scaled: Floats) -> tuple[float, Floats, float]:
        duals[free] = scaled * temperature
        cheapest, usage = soft_minimum(duals, temperature)
        buses = min(max(centre.buses - (cheapest + aim.penalty) / stiffness, lowest), highest)
        fleet_term = buses * cheapest + (buses - least) * aim.penalty + stiffness / 2 * (buses - centre.buses) ** 2
        return fleet_term / temperature, capacity - buses * usage[free], buses

    def loss(scaled: Floats) -> tuple[float, Floats]:
        fleet_term, spare, _ = evaluate(scaled)
        pull = spring * (scaled - origin)
        return float(((scaled - origin) * (pull / 2 - capacity)).sum()) - fleet_term, pull - spare

    upper = np.where(free < tables.trips, np.inf, 0.0)
    _, spare, buses = evaluate(minimise(loss, np.minimum(origin, upper), upper, steps.iterations, RESIDUAL_TOLERANCE))
    return Point(duals, buses, float(np.abs(spare[free < tables.trips]).mean()))

"""One climb of the Lagrangian function, with the cheapest block replaced by a soft minimum over blocks.

The function is then concave and smooth, and its gradient is each row's side less its expected use. Springs tie the
duals, the number of buses and the purchases to where they were. Duals are measured in temperatures from there.

Where a limit binds, the duals must travel a good part of a bus's price, and a pool is a poor guide over such a distance
in all directions but a few. So those few have soft springs of their own: the trips that are under way at one moment,
and the trends of the last climbs. A floor keeps a thin pool from paying for high duals with negative ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.lbfgs import Descent
from bnp_pricing.compiled import Floats, Ints, kernel

MOST_MOMENTS = 400
MOMENT_REACH = 10.0  # how much softer the spring of a moment's trips together is than each one's own
STIFFNESS = 30.0  # of the springs on the number of buses and on the purchases


class Point(NamedTuple):
    duals: Floats  # the total fleet's is 0
    buses: float
    bought: Floats  # by purchase
    residual: float = math.inf  # by how much a trip is run too often or too seldom, on average


class Aim(NamedTuple):
    """Use this many buses, or pay `penalty` for each one more; and use only a share of the grid that is left."""

    buses: float = 0.0
    penalty: float = 0.0
    share: float = 1.0


FREE_FLEET = Aim()


class Springs(NamedTuple):
    reach: float  # a row that is missed by 1 pulls its dual so many temperatures away; may be infinite
    trends: Floats  # (trends, open trips): directions in which the duals have been moving
    floor: Floats  # by open trip: a dual that is pushed under this is pushed back


class Climb(NamedTuple):
    """The rows of a climb begin with the open trips. The descent's coordinates are those rows, moments and trends."""

    centre: Floats
    lower: Floats
    upper: Floats
    variable: Ints
    weight: Floats
    spans: Ints  # (trips, 2): trip i is under way at the moments from spans[i, 0] to before spans[i, 1]
    floor: Floats
    moment_weight: float
    trends: Floats  # (trends, trips)
    temperature: float
    spring: float
    # The number of buses, and after it each purchase:
    price: Floats
    before: Floats
    stiffness: Floats
    least: Floats
    most: Floats
    # What an evaluation leaves:
    duals: Floats
    usage: Floats  # by one bus; after `loss`, what each row lacks
    amounts: Floats
    gradient: Floats


def prepare(
    problem: Problem, rows: Ints, centre: Point, temperature: float, springs: Springs, aim: Aim = FREE_FLEET
) -> tuple[Climb, Descent]:
    """A climb over `rows`."""
    reach, trends, floor = springs
    tables, fleet, sides, trips = problem.tables, problem.fleet, problem.rows, problem.trips
    least, most = max(fleet.least[TOTAL], aim.buses, 1), min(fleet.most[TOTAL], len(trips))
    stride = 0.5 + 0.2 * centre.buses if reach < math.inf else math.inf
    fewest, fullest = (min(max(centre.buses + change, least), most) for change in (-stride, stride))
    length = temperature * (reach if reach < math.inf else 1.0)

    times = np.column_stack((tables.departure[trips], tables.arrival[trips])) - tables.departure[trips].min()
    spacing = max(np.diff(times).mean() / 4, times.max() / MOST_MOMENTS)
    spans = np.ceil(times / spacing).astype(np.int64)
    moments, start, lower, upper = (
        int(spans.max()) + len(trends),
        centre.duals[rows],
        sides.lower[rows],
        sides.upper[rows],
    )
    share = np.where((rows >= tables.first_meter_row) & (rows < tables.first_call_row), aim.share, 1.0)
    climb = Climb(
        *(start, lower, share * upper, sides.variable[rows].astype(np.int64), share * sides.weight[rows], spans, floor),
        *(math.sqrt(MOMENT_REACH / centre.buses), trends, temperature, 1 / reach),
        price=np.append(aim.penalty, sides.price),
        before=np.append(centre.buses, centre.bought),
        stiffness=length * np.append(STIFFNESS / centre.buses, np.full(len(sides.price), STIFFNESS)),
        least=np.append(fewest, np.zeros(len(sides.price))),
        most=np.append(fullest, sides.most),
        duals=np.empty(len(rows)),
        usage=np.empty(len(rows)),
        amounts=np.empty(1 + len(sides.price)),
        gradient=np.empty(len(rows) + moments),
    )
    free = np.full(moments, np.inf)
    lowest = np.append(np.where(np.isfinite(upper), -np.inf, -start / temperature), -free)
    return climb, Descent.start(lowest, np.append(np.where(np.isfinite(lower), np.inf, -start / temperature), free))


def reached(problem: Problem, rows: Ints, climb: Climb) -> Point:
    """The point of the last evaluation."""
    duals = np.zeros(len(problem.rows))
    duals[rows] = np.where(np.abs(climb.duals) > 1e-9 * climb.temperature, climb.duals, 0.0)
    residual = float(np.abs(climb.usage[: len(climb.spans)]).mean())
    return Point(duals, float(climb.amounts[0]), climb.amounts[1:].copy(), residual)


@kernel
def place(climb: Climb, coordinates: Floats) -> None:
    """Write the duals that the coordinates stand for."""
    rows, temperature = len(climb.centre), climb.temperature
    until = np.zeros(len(coordinates) - rows - len(climb.trends) + 1)
    for moment in range(len(until) - 1):
        until[moment + 1] = until[moment] + temperature * climb.moment_weight * coordinates[rows + moment]
    for row in range(rows):
        climb.duals[row] = climb.centre[row] + temperature * coordinates[row]
    for trip in range(len(climb.spans)):
        climb.duals[trip] += until[climb.spans[trip, 1]] - until[climb.spans[trip, 0]]
    for k in range(len(climb.trends)):
        amount = temperature * coordinates[len(coordinates) - 1 - k]
        for trip in range(len(climb.spans)):
            climb.duals[trip] += amount * climb.trends[k, trip]


@kernel
def loss(climb: Climb, coordinates: Floats, cheapest: float) -> float:
    """Minus the function, given the soft minimum at the duals and one bus's usage. Writes the gradient."""
    rows, amounts, lack, gradient = len(climb.centre), climb.amounts, climb.usage, climb.gradient
    margins = climb.price.copy()
    margins[0] += cheapest
    for row in range(len(climb.spans), rows):
        if climb.variable[row] >= 0:
            margins[1 + climb.variable[row]] += climb.weight[row] * climb.duals[row]
    value = 0.0
    for k in range(len(margins)):
        amounts[k] = min(max(climb.before[k] - margins[k] / climb.stiffness[k], climb.least[k]), climb.most[k])
        value += amounts[k] * margins[k] + climb.stiffness[k] / 2 * (amounts[k] - climb.before[k]) ** 2
    for row in range(rows):
        used = amounts[0] * lack[row]
        if climb.variable[row] >= 0:
            used -= climb.weight[row] * amounts[1 + climb.variable[row]]
        side = climb.upper[row] if climb.upper[row] < np.inf else climb.lower[row]
        if climb.lower[row] > -np.inf and climb.duals[row] > 0:
            side = climb.lower[row]
        value += side * climb.duals[row]
        lack[row], gradient[row] = side - used, used - side
    for trip in range(len(climb.spans)):
        depth = max(climb.floor[trip] - climb.duals[trip], 0.0) / climb.temperature
        value -= climb.temperature * 0.1 * depth * depth
        gradient[trip] -= 0.2 * depth
    changes, running = np.zeros(len(coordinates) - rows - len(climb.trends) + 1), 0.0
    for trip in range(len(climb.spans)):
        changes[climb.spans[trip, 0]] += gradient[trip]
        changes[climb.spans[trip, 1]] -= gradient[trip]
    for moment in range(len(changes) - 1):
        running += changes[moment]
        gradient[rows + moment] = climb.moment_weight * running
    for k in range(len(climb.trends)):
        slope = 0.0
        for trip in range(len(climb.spans)):
            slope += gradient[trip] * climb.trends[k, trip]
        gradient[len(coordinates) - 1 - k] = slope
    stretch = 0.0
    for index in range(len(coordinates)):
        stretch += coordinates[index] ** 2
        gradient[index] += climb.spring * coordinates[index]
    return climb.spring * stretch / 2 - value / climb.temperature

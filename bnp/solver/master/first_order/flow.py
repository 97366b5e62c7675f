"""The range-free flow relaxation, solved in its dual by cooling a soft minimum over all paths."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.ascent import Climb, Point, Springs, loss, place, prepare, reached
from bnp.solver.master.first_order.lbfgs import advance
from bnp.solver.master.lagrange import Envelope, for_each_layer, no_duals, relaxed_line
from bnp_pricing.compiled import Floats
from bnp_pricing.soft import soft_cheapest

COOLING = 2.5


def flow_duals(problem: Problem, envelope: Envelope, context: Context, hottest: float) -> Iterator[tuple[float, Point]]:
    """Well-centred duals of the relaxation without batteries, at ever lower temperatures. Each raises `envelope`."""
    buses, temperature = max(problem.fleet.least[TOTAL], 1), hottest
    point = Point(no_duals(problem), buses, np.zeros(len(problem.rows.price)))
    groups = problem.rows.first_group + 1 + np.flatnonzero(np.isfinite(problem.fleet.most[1:]))
    rows, duals = np.concatenate((problem.trips, groups)), np.where(problem.capacity > 0, 0.0, -np.inf)
    springs = Springs(math.inf, np.empty((0, len(problem.trips))), np.full(len(problem.trips), -np.inf))
    members = problem.fleet.members[groups - problem.rows.first_group]

    def evaluate(climb: Climb, coordinates: Floats) -> float:
        place(climb, coordinates)
        duals[problem.trips], earnings = climb.duals[: len(problem.trips)], climb.duals[len(problem.trips) :] @ members
        cheapest, usage, shares = _soft_minimum(problem, context, duals, earnings, climb.temperature)
        climb.usage[:] = np.concatenate((usage, members @ shares))
        return loss(climb, coordinates, cheapest)

    while True:
        climb, descent = prepare(problem, rows, point, temperature, springs)
        for _ in range(context.tuning.climb_steps):
            if not advance(descent, evaluate(climb, descent.trial), climb.gradient, 0.01):
                break
        evaluate(climb, descent.point)
        point = reached(problem, rows, climb)
        envelope.add(relaxed_line(problem, point.duals))
        yield temperature, point
        temperature /= COOLING


def _soft_minimum(
    problem: Problem, context: Context, duals: Floats, earnings: Floats, temperature: float
) -> tuple[float, Floats, Floats]:
    """Its value, one bus's use of each open trip, and each layer's share."""
    usage = np.zeros((len(problem.graphs), problem.tables.first_meter_row))

    def cheapest(layer: int) -> float:
        graph = problem.graphs[layer]
        return soft_cheapest(graph.arcs, graph.forward.first, duals, temperature, usage[layer])

    with context.budget.timing("pricing"):
        values = np.array(for_each_layer(problem, context, cheapest)) - earnings
    context.budget.count(2.5 * problem.arcs)
    shares = np.exp((values.min() - values) / temperature)
    value, shares = values.min() - temperature * math.log(shares.sum()), shares / shares.sum()
    return value, shares @ usage[:, problem.trips], shares

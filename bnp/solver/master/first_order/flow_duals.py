"""First duals, from the relaxation without batteries, which is a network flow.

Over all paths p of the graphs without sessions, the soft minimum

    r_T(π) = -T log Σ_p exp(-(reduced cost of p) / T)

and its gradient take one pass over the arcs each way. The smoothed dual is maximised without a proximal term, at a
falling temperature T. Like an interior point method, this gives duals in the middle of the optimal face.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.range_free import without_charging
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.lbfgs import advance
from bnp.solver.master.first_order.smoothed_dual import (
    GRADIENT_TOLERANCE,
    Iterate,
    ProximalTerm,
    SmoothedDual,
    objective,
    write_duals,
)
from bnp.solver.master.lagrange import for_each_layer, range_free_bound, zero_duals
from bnp_pricing.compiled import Floats
from bnp_pricing.soft import soft_shortest_path

COOLING = 2.5  # by which a temperature is lower than the one before
STEPS_AN_ARC = 2.5  # the work of an evaluation


class _SoftMinimum(NamedTuple):
    value: float
    trip_usage: Floats  # by open trip: the probability that a bus runs it
    layer_shares: Floats


def flow_duals(
    problem: Problem, bounds: BoundsByFleetSize, context: Context, temperature: float
) -> Iterator[tuple[float, Iterate]]:
    """Yield ever lower temperatures from this one on, each with its duals. Each raises `bounds`."""
    trips = problem.trips
    groups = 1 + np.flatnonzero(np.isfinite(problem.fleet.most[1:]))  # those with a limit, but for the total fleet
    members = problem.fleet.members[groups]
    rows = np.concatenate((trips, problem.rows.first_group + groups))
    flow = without_charging(problem, context.budget)
    row_duals = np.where(problem.capacity > 0, 0.0, -np.inf)

    def evaluate(function: SmoothedDual, coordinates: Floats) -> float:
        write_duals(function, coordinates)
        row_duals[trips] = function.duals[: len(trips)]
        bus_duals = function.duals[len(trips) :] @ members
        soft = _soft_minimum(flow, context, row_duals, bus_duals, function.temperature)
        function.usage[:] = np.concatenate((soft.trip_usage, members @ soft.layer_shares))
        return objective(function, coordinates, soft.value)

    proximal = ProximalTerm.plain(problem, step_size=math.inf)
    iterate = Iterate.of(problem, zero_duals(problem), buses=max(problem.min_buses, 1))
    while True:
        function = SmoothedDual.of(problem, rows, iterate, temperature, proximal)
        optimiser = function.optimiser()
        for _ in range(context.tuning.climb_steps):
            value = evaluate(function, optimiser.trial)
            if not advance(optimiser, value, function.gradient, GRADIENT_TOLERANCE):
                break
        evaluate(function, optimiser.point)
        iterate = function.last_iterate(problem, rows)
        bounds.add(range_free_bound(problem, iterate.duals))
        yield temperature, iterate
        temperature /= COOLING


def _soft_minimum(
    problem: Problem, context: Context, row_duals: Floats, bus_duals: Floats, temperature: float
) -> _SoftMinimum:
    usage = np.zeros((len(problem.graphs), problem.tables.first_meter_row))

    def of_layer(layer: int) -> float:
        graph = problem.graphs[layer]
        return soft_shortest_path(graph.arcs, graph.forward.first, row_duals, temperature, usage[layer])

    with context.budget.timing("pricing"):
        values = np.array(for_each_layer(problem, context, of_layer)) - bus_duals
    context.budget.count(STEPS_AN_ARC * problem.arc_count)
    weights = np.exp((values.min() - values) / temperature)
    shares = weights / weights.sum()
    return _SoftMinimum(
        value=values.min() - temperature * math.log(weights.sum()),
        trip_usage=shares @ usage[:, problem.trips],
        layer_shares=shares,
    )

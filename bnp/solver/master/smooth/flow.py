"""The range-free flow relaxation, solved in its dual by cooling a soft minimum over all paths."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope, for_each_layer, layer_duals, no_duals, relaxed_line, row_duals
from bnp.solver.master.smooth.ascent import Point, ascend
from bnp.solver.master.smooth.steps import Steps
from bnp_pricing.compiled import Floats
from bnp_pricing.soft import soft_cheapest

HOTTEST, COLDEST = 10.0, 0.25  # in cost units
COOLING = 2.5
ITERATIONS = 50
SECONDS_PER_ARC = 1.5e-8


def flow_duals(problem: Problem, envelope: Envelope, context: Context) -> Point:
    """Well-centred duals of the relaxation without batteries. Its bound goes into `envelope` at every temperature.

    The duals are those of the last temperature that suits the blunt scale; colder ones only sharpen the bound.
    """
    unit = context.scale.unit
    point = start = Point(no_duals(problem), max(problem.fleet.least[TOTAL], 1))
    temperature = max(HOTTEST * unit, context.scale.dearest_block / 100)
    steps = Steps.first(math.inf, len(point.duals))._replace(iterations=ITERATIONS)
    while temperature >= COLDEST * unit / COOLING:
        point = ascend(problem, partial(_soft_minimum, problem, context), point, temperature, steps)
        envelope.add(relaxed_line(problem, point.duals))
        start = point if temperature >= COLDEST * context.scale.blunt.unit / COOLING else start
        temperature /= COOLING
    return start


def _soft_minimum(problem: Problem, context: Context, duals: Floats, temperature: float) -> tuple[float, Floats]:
    usage = np.zeros((len(problem.graphs), problem.tables.rows))

    def cheapest(layer: int) -> float:
        return soft_cheapest(problem.graphs[layer], row_duals(problem, duals, layer), temperature, usage[layer])

    with context.budget.timing("pricing"):
        values = np.array(for_each_layer(problem, context, cheapest)) - layer_duals(problem, duals)
    context.budget.spend(1e-4 + SECONDS_PER_ARC * problem.arcs)
    shares = np.exp((values.min() - values) / temperature)
    value, shares = values.min() - temperature * math.log(shares.sum()), shares / shares.sum()
    return value, np.concatenate(((shares[:, None] * usage).sum(axis=0), problem.fleet.members @ shares))

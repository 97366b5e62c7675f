"""The fleet's bound: the same root, with a bus at 1 and all else at 0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.ascent import Point
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.root import prove
from bnp.tolerances import cost_noise
from bnp_pricing import Graph
from bnp_pricing.compiled import Floats

TEMPERATURES = (1e-3, 3e-4, 1e-4)  # in buses


def fewest_buses(problem: Problem, columns: Columns, duals: Floats, enough: int, context: Context) -> int:
    """No schedule has fewer buses, whatever it costs. The search starts from an LP solution for the costs, and ends
    once it has proved `enough`, or all that it can."""
    known = int(problem.fleet.least[TOTAL])
    counting = replace(problem, graphs=tuple(map(_counting, problem.graphs)), paid=0.0)
    counting = replace(counting, purchases=problem.purchases.less(problem.purchases.unpaid))
    scale = CostScale(unit=1e-3, step=1.0, dearest_block=1.0, ceiling=len(problem.trips) + 1.0)
    context = replace(context.unrecorded, scale=scale, incumbent=Incumbent(counting, enough))
    duals = counting.rows.projected(duals)
    duals[counting.rows.first_group + TOTAL] = 0
    duals /= max(float(columns.total(duals).max(initial=0)), 1e-9)
    start = Point(duals, max(enough - 1, known), np.zeros(len(counting.rows.price)))
    master = Bundle(counting, replace(columns, cost=np.ones(len(columns))), start, TEMPERATURES[0], context)
    envelope = Envelope(counting, np.arange(len(problem.trips) + 1.0))
    for master.temperature in TEMPERATURES:
        master.approach(envelope, 80, master.temperature, 2.0 if master.temperature == TEMPERATURES[0] else 1.0)
        if master.point.buses > known + 0.01 or master.point.residual > 0.03:
            prove(master, envelope, 6, 3)
        possible = np.flatnonzero(envelope.by_buses <= envelope.buses + cost_noise(len(problem.trips)))
        known = int(possible[0]) if len(possible) else len(envelope.buses)
        if known >= enough or (master.point.buses < known + 0.01 and master.point.residual < 0.05):
            break
    return known


def _counting(graph: Graph) -> Graph:
    meters = graph.vehicle.meters._replace(price=np.zeros_like(graph.vehicle.meters.price))
    arcs = graph.arcs._replace(cost=(graph.arcs.tail == 0).astype(float))
    return graph._replace(arcs=arcs, vehicle=graph.vehicle._replace(meters=meters))

"""Compiling every kernel up front, once, and keeping that off the clock."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import lu_factor
from scipy.sparse import csc_array

import bnp_pricing as pricing
from bnp.budget import Budget
from bnp.model.instance import Instance
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.compiler import compile_apart
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.cuts import SubsetRow
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.first_order.flow import flow_duals
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.min_fleet import range_free_fleet
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import BASIC, LOWER, Start
from bnp.solver.master.vertex import Vertex
from bnp.solver.tree.parts import independent_parts
from bnp.solver.tree.subset_rows import subset_rows
from bnp.solver.tree.tableau import Tableau, rise
from bnp_pricing.completion import deadlines

_TOY = {
    "locations": [{"id": "A"}],
    "trips": [
        {"id": at, "origin": "A", "destination": "A", "departure": at, "arrival": at + 2, "km": at}
        for at in (1, 2, 4, 6)
    ],
    "deadheads": [],
    "vehicle_types": [{"id": "bus", "fixed_cost": 1, "max_block_minutes": 5, "cost_per_km": {"service": 1}}],
    "depots": [{"id": "A", "location": "A"}],
}


def compile_kernels(budget: Budget, warm_up: Callable[[], object] | None = None) -> None:
    """Have the search's kernels ready, or those that `warm_up` calls, which may be begun several times.

    Compiling postpones the deadline. Raises Stopped if the budget is interrupted meanwhile.
    """
    _claim_blas_buffers()
    compile_apart(warm_up or _run_every_kernel, budget)


@cache
def _claim_blas_buffers() -> None:
    """NumPy's and SciPy's OpenBLAS each take a buffer at first use. Later, a lack of memory would end the process."""
    np.linalg.inv(np.eye(2))
    lu_factor(np.eye(2))


@cache
def _run_every_kernel() -> None:
    budget = Budget()
    problem = Problem.of(Tables(Instance.model_validate(_TOY))).built(budget)
    context = Context(budget, CostScale.of(problem), Incumbent(problem), np.random.default_rng(0))
    range_free_fleet(problem, budget)
    independent_parts(problem)
    _, point = next(flow_duals(problem, Envelope(problem), context, 1.0))
    master = Bundle(problem, Columns.of(), point, 1.0, context)
    master.iterate(Envelope(problem))
    columns = master.support()[0]
    pricing.admitted(problem.restrictions, columns.first, columns.rows)
    pricing.relaxed_through(problem.graphs[0], pricing.Prices(point.duals))
    deadlines(problem.graphs[0], np.zeros(problem.arcs))
    list(subset_rows(Node(problem, context, columns, np.full(len(columns), 0.5), Start(columns, point.duals))))
    problem.cuts.plus(SubsetRow((0, 1, 2), (0, 1))).coefficients(columns)
    vertex = Vertex(csc_array(np.ones((1, 2))), np.array([BASIC, LOWER]), *np.zeros((4, 2)))
    rise(Tableau.of(vertex, 1), np.zeros(2, dtype=bool), np.zeros(2), 0.0, 0.0, 1, 1.0, 1.0)

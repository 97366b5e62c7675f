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
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.flow_duals import flow_duals
from bnp.solver.master.first_order.master import FirstOrderMaster
from bnp.solver.master.node import Node
from bnp.solver.master.vertex import Vertex
from bnp.solver.master.warm_start import BASIC, LOWER, WarmStart
from bnp.solver.presolve.decomposition import independent_parts
from bnp.solver.presolve.fleet_bounds import range_free_fleet
from bnp.solver.tree.subset_rows import subset_rows
from bnp.solver.tree.tableau import Tableau, dual_simplex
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
    """The values mean nothing. Only their types matter."""
    budget = Budget()
    problem = Problem.of(Tables(Instance.model_validate(_TOY))).with_graphs(budget)
    random = np.random.default_rng(0)
    context = Context(budget=budget, scale=CostScale.of(problem), incumbent=Incumbent(problem), random=random)
    range_free_fleet(problem, budget)
    independent_parts(problem)

    bounds = BoundsByFleetSize(problem)
    temperature, iterate = next(flow_duals(problem, bounds, context, temperature=1.0))
    master = FirstOrderMaster(problem, Columns.of(), iterate, temperature, context)
    master.step(bounds)
    columns, _ = master.support()
    pricing.admitted(problem.restrictions, columns.first, columns.rows)
    pricing.relaxed_through(problem.graphs[0], pricing.Prices(duals=iterate.duals))
    deadlines(problem.graphs[0], np.zeros(problem.arc_count))

    start = WarmStart(columns=columns, duals=iterate.duals)
    node = Node(problem=problem, context=context, support=columns, weights=np.full(len(columns), 0.5), start=start)
    list(subset_rows(node))
    problem.cuts.plus(SubsetRow(trips=(0, 1, 2), memory=(0, 1))).coefficients(columns)
    zeros = np.zeros(2)
    vertex = Vertex(
        matrix=csc_array(np.ones((1, 2))),
        status=np.array([BASIC, LOWER]),
        value=zeros,
        lower=zeros,
        upper=zeros,
        reduced_cost=zeros,
    )
    tableau = Tableau.of(vertex, width=1)
    dual_simplex(tableau, zeros > 0, zeros, least=0.0, most=0.0, max_pivots=1, max_gain=1.0, tie=1.0)

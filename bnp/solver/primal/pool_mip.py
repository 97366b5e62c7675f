"""The set-partitioning MIP over a fixed pool of columns, in SCIP."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem

MOST_WORK = 3.0
SECONDS_PER_PIVOT_AND_ENTRY = 8e-9


def pool_mip(problem: Problem, columns: Columns, context: Context) -> None:
    """Offer the best schedule that a short search finds among the columns, which must hold one."""
    budget = context.budget
    model, chosen = _model(problem, columns, context.incumbent.cost)
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    seconds = min(max(budget.deadline - time.monotonic(), 0), 1e9)
    most_pivots = int(MOST_WORK / (SECONDS_PER_PIVOT_AND_ENTRY * (len(columns.rows) + 5000)))
    model.setParams({"misc/catchctrlc": False, "limits/time": seconds, "limits/nodes": 500, "lp/iterlim": most_pivots})
    model.setParams(
        {"branching/pscost/priority": 100_000, "randomization/randomseedshift": int(context.random.integers(2**30))}
    )

    def watch(*_: Any) -> None:  # SCIP would swallow an exception, so it is asked to stop
        if model.getNLPIterations() > most_pivots or budget.reason:
            model.interruptSolve()

    model.attachEventHandlerCallback(watch, [SCIP_EVENTTYPE.LPSOLVED])
    model.optimize()
    if model.getNSols():
        context.incumbent.offer(columns.select(np.array([model.getVal(variable) > 0.5 for variable in chosen])))
    work = 3e-6 * len(columns.rows) + MOST_WORK * model.getNLPIterations() / most_pivots
    model.free()
    budget.spend(work)


def _model(problem: Problem, columns: Columns, cutoff: float) -> tuple[Any, list[Any]]:
    model = Model()
    chosen = [model.addVar(vtype="B", obj=cost) for cost in columns.cost.tolist()]
    users: dict[int, list[Any]] = {}
    for owner, row in zip(columns.spread(np.arange(len(columns))).tolist(), columns.rows.tolist()):
        users.setdefault(row, []).append(chosen[owner])
    for row, variables in users.items():
        if row < problem.tables.trips:
            model.addCons(quicksum(variables) == 1)
        elif problem.build_cost[row]:
            model.addCons(quicksum(variables) <= len(variables) * model.addVar(vtype="B", obj=problem.build_cost[row]))
        elif len(variables) > problem.capacity[row]:
            model.addCons(quicksum(variables) <= problem.capacity[row])
    for loads, capacity in zip(columns.loads.T.tolist(), problem.capacity[problem.tables.first_load_row :]):
        model.addCons(quicksum(load * variable for load, variable in zip(loads, chosen)) <= capacity)
    for members, most in zip(problem.fleet.members, problem.fleet.most):
        buses = model.addVar(vtype="I", ub=min(most, len(problem.trips)))
        model.addCons(quicksum(chosen[index] for index in np.flatnonzero(members[columns.layer])) == buses)
    model.setObjlimit(cutoff - problem.paid)
    return model, chosen

"""The set-partitioning MIP over a fixed pool of columns, in SCIP."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, ExprCons, Model, quicksum

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.purchases import NONE

MOST_WORK = 1.0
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
    model, rows, purchases = Model(), problem.rows, problem.purchases
    chosen = [model.addVar(vtype="B", obj=cost) for cost in columns.cost.tolist()]
    bought = [
        model.addVar(vtype="C" if station == NONE else "I", obj=price, ub=most)
        for station, price, most in zip(purchases.built_station, purchases.price.tolist(), purchases.unpaid.tolist())
    ]
    extended = rows.extended(columns)
    terms: dict[int, list[Any]] = {trip: [] for trip in problem.trips.tolist()}
    for owner, row, amount in zip(extended.owner.tolist(), extended.rows.tolist(), extended.amounts.tolist()):
        terms.setdefault(row, []).append(chosen[owner] if amount == 1 else amount * chosen[owner])
    for row, parts in terms.items():
        if rows.variable[row] != NONE:
            parts.append(-float(rows.weight[row]) * bought[rows.variable[row]])
        if rows.first_group <= row < rows.first_cut:  # a whole number to branch on
            sides = max(rows.lower[row], 0), min(rows.upper[row], len(problem.trips))
            model.addCons(quicksum(parts) == model.addVar(vtype="I", lb=sides[0], ub=sides[1]))
        elif np.isfinite(rows.lower[row]) or np.isfinite(rows.upper[row]):
            model.addCons(
                ExprCons(
                    quicksum(parts),
                    *(side[row] if np.isfinite(side[row]) else None for side in (rows.lower, rows.upper)),
                )
            )
    for purchase in purchases.open_stations(problem.capacity):
        if sessions := terms.get(problem.tables.trips + int(purchases.built_station[purchase])):
            model.addCons(quicksum(sessions) <= len(sessions) * bought[purchase])
    model.setObjlimit(cutoff - problem.paid)
    return model, chosen

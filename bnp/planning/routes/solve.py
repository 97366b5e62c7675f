"""`plan_routes`: solve the MIP at the problem's budgets, and at each budget of a sweep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

from bnp.errors import InputError
from bnp.model.fields import LARGEST_AMOUNT
from bnp.planning.routes.checker import check_routes
from bnp.planning.routes.diagnosis import obstacle
from bnp.planning.routes.plan import FrontierPoint, RoutesPlan
from bnp.planning.routes.problem import RoutesProblem
from bnp.planning.routes.search import Search, merit
from bnp.planning.search import Clock, gap_between, require_gap


def plan_routes(
    problem: RoutesProblem,
    *,
    time_limit: float | None = 60,
    gap: float = 0,
    sweep: Sequence[float] = (),
    swept: Literal["capital", "operating"] = "capital",
) -> RoutesPlan:
    """Choose the buses, stations, transformers and links of greatest value within both budgets.

    Ctrl-C or SIGTERM ends the search, like the time limit, with the best plan and bound so far.

    Args:
        problem: The routes, the buses and equipment on offer, and the budgets.
        time_limit: The most seconds for the search, at all budgets together. None means no limit.
        gap: The relative gap at which the search stops, as a fraction. By default it seeks a proof of optimality.
        sweep: Further amounts of one budget at which to solve, which give the plan its `frontier`. By default only the
            problem's own budgets are used.
        swept: Which budget the amounts of `sweep` replace, "capital" or "operating".

    Returns:
        A checked plan for the problem's own budgets with its bound, or a status and a reason that say why there is
        none.

    Raises:
        InputError: The time limit, the gap or an amount of the sweep is out of range, or `swept` names no budget.
    """
    clock = Clock(time_limit)
    require_gap(gap)
    if swept not in ("capital", "operating"):
        raise InputError(f"the swept budget must be 'capital' or 'operating', not {swept!r}")
    for budget in sweep:
        if not 0 <= budget <= LARGEST_AMOUNT:
            raise InputError(f"sweep: a budget must lie from 0 to {LARGEST_AMOUNT:g}, not {budget}")
    with clock.stopped_by_signals():
        return _sweep(problem, clock, gap, sweep, swept)


def _sweep(problem: RoutesProblem, clock: Clock, gap: float, sweep: Sequence[float], swept: str) -> RoutesPlan:
    own = getattr(problem, f"{swept}_budget")
    variants = {budget: problem.replace(**{f"{swept}_budget": float(budget)}) for budget in (own, *sorted(sweep))}
    plans: dict[float, RoutesPlan] = {}
    for budget, variant in variants.items():
        plans[budget] = _solve(variant, clock, clock.left / (len(variants) - len(plans)), gap)

    for budget, variant in variants.items():
        if plans[budget].status != "infeasible":  # a plan holds wherever it is affordable, a bound at smaller budgets
            found = [plan for plan in plans.values() if plan.value is not None]
            best = max((plan for plan in found if getattr(plan, f"{swept}_cost") <= budget), key=merit, default=None)
            bounds = [plan.upper_bound for amount, plan in plans.items() if amount >= budget]
            bound = min((bound for bound in bounds if bound is not None), default=math.inf)
            plans[budget] = _bounded(best or plans[budget], bound)
            check_routes(variant, plans[budget])
    frontier = [_point(variants[budget], plans[budget]) for budget in sorted(plans)] if len(sweep) else []
    return plans[own].replace(seconds=round(clock.elapsed, 3), swept=swept if frontier else None, frontier=frontier)


def _solve(problem: RoutesProblem, clock: Clock, seconds: float, gap: float) -> RoutesPlan:
    if reason := obstacle(problem):
        return RoutesPlan(status="infeasible", reason=reason)
    search = Search(problem, clock, seconds, gap)
    with clock.interruptible():
        search.run()
    return _bounded(search.best, search.bound)


def _bounded(plan: RoutesPlan, bound: float) -> RoutesPlan:
    value = plan.value or 0.0
    gap = gap_between(value, bound)
    return plan.replace(
        status="optimal" if gap == 0 else "feasible",
        upper_bound=(value if gap == 0 and bound < value else bound) if math.isfinite(bound) else None,
        gap=gap,
    )


def _point(problem: RoutesProblem, plan: RoutesPlan) -> FrontierPoint:
    return FrontierPoint(
        capital_budget=problem.capital_budget,
        operating_budget=problem.operating_budget,
        routes=tuple(route.id for route in plan.routes),
        **plan.model_dump(include={"status", "value", "upper_bound", "capital_cost", "operating_cost"}),
    )

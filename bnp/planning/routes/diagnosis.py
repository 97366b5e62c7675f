"""Naming the limit that makes a conversion problem infeasible.

Buying nothing is a plan unless the existing buses need more stations than exist, so only those are in question.
"""

from __future__ import annotations

from bnp.errors import IllegalSchedule
from bnp.planning.routes.checker import ROUNDING, Audit
from bnp.planning.routes.definitions import existing_demand, rounded
from bnp.planning.routes.plan import NewStations, RoutesPlan
from bnp.planning.routes.printed import printed_demand
from bnp.planning.routes.problem import RoutesProblem


def least_plan(problem: RoutesProblem) -> RoutesPlan:
    """No new bus, and only the stations that the existing buses lack. Every plan contains it."""
    lacking: dict[tuple[str, str], int] = {}
    for (site, name, _), demand in (existing_demand(problem) | printed_demand(problem)).items():
        count = rounded(demand - ROUNDING) - problem.site_by_id[site].stations[name].existing
        if count > lacking.get((site, name), 0):
            lacking[site, name] = count
    stations = tuple(NewStations(site=site, type=name, count=count) for (site, name), count in lacking.items())
    return RoutesPlan(status="feasible", stations=stations)


def obstacle(problem: RoutesProblem) -> str | None:
    """Why the problem has no plan; None if it has one."""
    plan = least_plan(problem)
    try:
        Audit(problem, plan)
    except IllegalSchedule as fault:
        lacking = ", ".join(f"{new.count} of type {new.type!r} at site {new.site!r}" for new in plan.stations)
        return f"the existing buses need more stations ({lacking}), but then: {fault}"
    return None

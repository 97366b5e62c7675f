"""`plan_depot`: search for a design, turn it into sessions and check them."""

from __future__ import annotations

import math

import numpy as np

from bnp.errors import InputError
from bnp.planning.depot.checker import Replay, check_depot
from bnp.planning.depot.day import Day
from bnp.planning.depot.diagnosis import obstacle
from bnp.planning.depot.mip import Design
from bnp.planning.depot.plan import BusPlan, DepotPlan, Load
from bnp.planning.depot.problem import DepotProblem
from bnp.planning.depot.search import Search
from bnp.planning.depot.sessions import sessions_of
from bnp.planning.depot.spread import in_few_sessions, on_arrival, usable_chargers
from bnp.planning.search import Clock, gap_between, require_gap

FINISHING_SHARE = 0.06  # of the time limit, kept for the sessions and the comparison


def plan_depot(problem: DepotProblem, *, time_limit: float | None = 60, gap: float = 0) -> DepotPlan:
    """Choose a depot's grid connection, chargers, batteries and charging sessions for the least daily cost.

    Ctrl-C or SIGTERM ends the search, like the time limit, with the best plan and bound so far.

    Args:
        problem: The depot's buses, the equipment on offer and the prices.
        time_limit: The most seconds for the search. None means no limit.
        gap: The relative gap at which the search stops, as a fraction. By default it seeks a proof of optimality.

    Returns:
        A checked plan with its bound, or a status and a reason that say why there is none.

    Raises:
        InputError: The problem has no buses, or the time limit or the gap is out of range.
    """
    clock = Clock(time_limit)
    require_gap(gap)
    if not problem.buses:
        raise InputError("buses: there are none; list them, or take them from a schedule")
    with clock.stopped_by_signals():
        return _solve(problem, clock, gap)


def _solve(problem: DepotProblem, clock: Clock, gap: float) -> DepotPlan:
    search = Search(problem, clock, reserve=FINISHING_SHARE * min(clock.limit, 600))
    with clock.interruptible():
        search.run(gap)
    if search.best:
        plan = _plan_of(problem, search.best, search.day, search.bound)
        check_depot(problem, plan)
    elif search.bound == math.inf:
        plan = DepotPlan(status="infeasible", reason=obstacle(problem, clock))
    else:
        cause = "interrupted" if clock.interrupted else "the time limit was reached"
        plan = DepotPlan(status="unknown", lower_bound=_finite(search.bound), reason=f"{cause} before a plan was found")
    return plan.replace(seconds=round(clock.elapsed, 3))


def _plan_of(problem: DepotProblem, design: Design, day: Day, bound: float) -> DepotPlan:
    names = [f"C{number:0{len(str(design.count))}d}" for number in range(1, design.count + 1)]
    minutes, usable = in_few_sessions(problem, design, day), usable_chargers(design, day)
    plan = DepotPlan(
        status="feasible",
        connection=design.connection.id,
        charger_type=design.charger.id,
        chargers=tuple(names),
        buses=tuple(
            BusPlan(id=bus.id, battery=battery.id, start_soc=round(soc, 9))
            for bus, battery, soc in zip(problem.buses, design.batteries, design.start_soc)
        ),
        sessions=tuple(sessions_of(problem, day, minutes, usable, names)),
    )
    replay = Replay(problem, plan)
    cost, hours = sum(replay.costs.values()), np.diff(day.cuts) / 60
    bound = min(bound, cost)
    gap = gap_between(cost, bound)

    kwh, early = _billed_kwh(design, day, minutes), on_arrival(problem, design, day)
    early_kwh = None if early is None else _billed_kwh(design, day, early)
    saving = None if early_kwh is None else float((early_kwh - kwh) @ day.prices)
    return plan.replace(
        status="optimal" if gap == 0 else "feasible",
        cost=cost,
        lower_bound=_finite(bound),
        gap=gap,
        cost_split=replay.costs,
        billed_kwh=replay.billed_kwh,
        stored_kwh=replay.stored_kwh,
        utilisation=float(minutes.sum() / 60 / (hours @ usable)) if any(usable) else 0.0,
        on_arrival_cost=None if saving is None else cost + saving,
        saving=saving,
        buses=replay.buses,
        load=[
            Load(
                start=start,
                end=end,
                price=day.prices[interval],
                limit_kw=design.connection.limit_at(start),
                kw=round(kwh[interval] / hours[interval], 4),
                on_arrival_kw=None if early_kwh is None else round(early_kwh[interval] / hours[interval], 4),
            )
            for interval, (start, end) in enumerate(day.intervals)
        ],
    )


def _billed_kwh(design: Design, day: Day, minutes: np.ndarray) -> np.ndarray:
    """The energy that is paid for in each interval."""
    rates = [battery.billed_at(design.charger) for battery in design.batteries]
    kwh = np.zeros(len(day.intervals))
    for slot, time in zip(day.slots, minutes):
        kwh[slot.interval] += rates[slot.bus] * max(time, 0) / 60
    return kwh


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None

"""Replaying a depot plan's sessions against (13) to (29) of the paper. Shares no code with the MIP."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from bnp.errors import IllegalSchedule
from bnp.model.fields import clock
from bnp.model.replay import require
from bnp.planning.depot.plan import BusPlan, DepotPlan, Session
from bnp.planning.depot.problem import DAY, DAYS_A_YEAR, Battery, Bus, Charger, Connection, DepotProblem, step_at
from bnp.planning.search import tolerance

MINUTE_TOLERANCE = 1e-4
SOC_TOLERANCE = 1e-5

T = TypeVar("T", Battery, Charger, Connection)


def check_depot(problem: DepotProblem, plan: DepotPlan) -> float:
    """Replay a depot plan's sessions against every rule, and recompute its cost.

    The lower bound is only tested against this plan.

    Args:
        problem: The problem that the plan is meant to solve.
        plan: The plan to check.

    Returns:
        The true daily cost of the plan.

    Raises:
        IllegalSchedule: There is no plan, it breaks a rule, or it contradicts the stated status, cost or bound.
    """
    require(plan.status in ("optimal", "feasible"), f"there is no plan (status {plan.status})")
    cost = sum(Replay(problem, plan).costs.values())
    slack, bound = tolerance(cost), plan.lower_bound
    require(plan.cost is not None and abs(plan.cost - cost) <= slack, f"states cost {plan.cost}, but it is {cost}")
    require(bound is None or bound <= cost + slack, f"lower_bound {bound} lies above the cost {cost}")
    if plan.status == "optimal":
        require(bound is not None and cost - bound <= 2 * slack, "claims to be optimal, but its gap is open")
    return cost


class Replay:
    """A day of the plan. Afterwards `costs` is its cost by part and `buses` holds each bus's SoC through the day."""

    def __init__(self, problem: DepotProblem, plan: DepotPlan) -> None:
        self.problem = problem
        self.connection = _find(problem.connections, plan.connection, "connection")
        self.charger = charger = _find(problem.chargers, plan.charger_type, "charger type")
        self.billed_kwh = self.stored_kwh = 0.0
        self.costs = {
            "connection": self.connection.annual_cost / DAYS_A_YEAR,
            "chargers": len(plan.chargers)
            * (charger.annual_capital_cost + charger.annual_operating_cost)
            / DAYS_A_YEAR,
            "wear": 0.0,
            "energy": 0.0,
        }
        self._check_chargers(plan)
        self._check_power(plan.sessions)

        chosen = {bus.id: bus for bus in plan.buses}
        listed = sorted(bus.id for bus in plan.buses)
        require(listed == sorted(bus.id for bus in problem.buses), "must list each bus exactly once")
        sessions = defaultdict(list)
        for session in sorted(plan.sessions, key=lambda session: session.start):
            require(session.bus in chosen, f"a session names the unknown bus {session.bus!r}")
            sessions[session.bus].append(session)
        self.buses = []
        for bus in problem.buses:
            try:
                self.buses.append(self._run(bus, chosen[bus.id], sessions[bus.id]))
            except IllegalSchedule as fault:
                raise IllegalSchedule(f"bus {bus.id!r}: {fault}") from None

    def _check_chargers(self, plan: DepotPlan) -> None:
        count, most = len(plan.chargers), self.charger.max_count
        require(most is None or count <= most, f"has {count} chargers; the limit is {most}")
        require(self._carries(self.connection.power_kw, count), f"the connection cannot carry {count} chargers")
        busy: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for session in plan.sessions:
            require(session.charger in plan.chargers, f"a session names the unknown charger {session.charger!r}")
            require(session.start <= session.end, f"a session of bus {session.bus!r} ends before it starts")
            busy[session.charger] += list(_by_day(session))
        for name, spans in busy.items():
            for (_, end), (start, _) in pairwise(sorted(spans)):
                require(start >= end - MINUTE_TOLERANCE, f"charger {name!r} has two buses at {clock(start)}")

    def _check_power(self, sessions: Sequence[Session]) -> None:
        spans = np.array([span for session in sessions for span in _by_day(session)]).reshape(-1, 2)
        for start, end in pairwise(sorted({*spans.flat, *(start for start, _ in self.connection.limits)})):
            if end - start > MINUTE_TOLERANCE:
                moment = (start + end) / 2
                running = int(np.sum((spans[:, 0] < moment) & (moment < spans[:, 1])))
                limit = self.connection.limit_at(moment)
                require(self._carries(limit, running), f"{running} chargers exceed {limit:g} kW at {clock(start)}")

    def _carries(self, kw: float, chargers: float) -> bool:
        return chargers <= kw / self.charger.power_kw + 1e-9

    def _run(self, bus: Bus, chosen: BusPlan, sessions: Sequence[Session]) -> BusPlan:
        battery = _find(self.problem.batteries_of(bus), chosen.battery, "battery")
        require(battery.fits(self.charger), f"battery {battery.id!r} cannot use charger {self.charger.id!r}")
        for one, other in pairwise(sessions):
            require(other.start >= one.end - MINUTE_TOLERANCE, f"is on two chargers at {clock(other.start)}")
        soc, departures, arrivals, waiting = chosen.start_soc, [], [], list(sessions)
        require(not self.problem.start_full or soc >= battery.soc_max - SOC_TOLERANCE, "does not start full")
        for outing, (arrival, departure) in zip(bus.outings, bus.stays):
            departures.append(_within(battery, soc, outing.departure))
            if rows := outing.soc_after.get(battery.id):
                covered = rows[0][0] - SOC_TOLERANCE <= soc <= rows[-1][0] + SOC_TOLERANCE
                require(covered, f"leaves at {clock(outing.departure)} with SoC {soc:.4f}, outside soc_after")
                soc = float(np.interp(soc, [before for before, _ in rows], [after for _, after in rows]))
            else:
                soc -= (outing.kwh or 0) / battery.capacity_kwh
            arrivals.append(_within(battery, soc, arrival))
            while waiting and waiting[0].end <= departure + MINUTE_TOLERANCE:
                session = waiting.pop(0)
                require(session.start >= arrival - MINUTE_TOLERANCE, f"is away at {clock(session.start)}")
                soc = self._charge(battery, soc, session)
        require(not waiting, "charges after it has left for the next day")
        require(
            abs(soc - chosen.start_soc) <= SOC_TOLERANCE, f"starts with SoC {chosen.start_soc}, but ends with {soc}"
        )
        if battery.price:
            depths, cycles = np.array(battery.cycle_life).T
            life_used = float(np.interp(1 - np.mean(arrivals), depths, 1 / cycles))
            self.costs["wear"] += battery.price * bus.cycles_per_day * life_used
        return chosen.replace(departure_soc=departures, arrival_soc=arrivals)

    def _charge(self, battery: Battery, soc: float, session: Session) -> float:
        billed, before, hours = battery.billed_at(self.charger), soc, (session.end - session.start) / 60
        self.billed_kwh += billed * hours
        for start, end in _by_day(session):
            changes = [moment for moment, _ in self.problem.prices if start < moment < end]
            for since, until in pairwise([start, *changes, end]):
                self.costs["energy"] += billed * (until - since) / 60 * step_at(self.problem.prices, since)
        for _, top, kw in battery.power_steps(self.charger):
            room = math.inf if top == 1 else max(0.0, top - soc)  # overcharging shows as a SoC above 1
            spent = min(hours, room * battery.capacity_kwh / kw)
            soc, hours = soc + spent * kw / battery.capacity_kwh, hours - spent
        self.stored_kwh += (soc - before) * battery.capacity_kwh
        return soc


def _find(table: Iterable[T], name: str | None, what: str) -> T:
    for entry in table:
        if entry.id == name:
            return entry
    raise IllegalSchedule(f"{what} {name!r} is not on offer")


def _within(battery: Battery, soc: float, moment: float) -> float:
    inside = battery.soc_min - SOC_TOLERANCE <= soc <= battery.soc_max + SOC_TOLERANCE
    require(inside, f"has SoC {soc:.4f} at {clock(moment)}, outside {battery.soc_min:g} to {battery.soc_max:g}")
    return round(soc, 6)


def _by_day(session: Session) -> Iterator[tuple[float, float]]:
    """A session's times of day: two spans if it runs over midnight."""
    start = session.start % DAY
    end = start + session.end - session.start
    yield start, min(end, DAY)
    if end > DAY:
        yield 0.0, end - DAY

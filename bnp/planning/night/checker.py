"""Checking a night by charging each bus along its curve, slot by slot. Shares no code with the search."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from bnp.errors import IllegalSchedule
from bnp.model.day import Day
from bnp.model.fields import clock
from bnp.model.instance import Instance
from bnp.model.replay import require
from bnp.model.result import Result
from bnp.model.schedule import booked_slots
from bnp.planning.night.plan import Bill, NightPlan, NightSession, NightSettings, SitePlan
from bnp.planning.night.sites import ELECTRICITY, Bus, Site, sites_of
from bnp.planning.search import tolerance
from bnp.tolerances import ENERGY_TOLERANCE, METER_TOLERANCE, TIME_TOLERANCE

FULL_TOLERANCE = 100 * ENERGY_TOLERANCE  # kWh; the schedule's own rule on the refill allows for rounding too


def check_night(instance: Instance, result: Result, plan: NightPlan) -> float:
    """Replay a night's charging against every rule, and recompute the bill.

    The lower bound is only tested against this plan.

    Args:
        instance: The instance for which the schedule was made.
        result: The result that holds the schedule.
        plan: The night to check, under its own `settings`.

    Returns:
        The true electricity bill of 24 hours.

    Raises:
        IllegalSchedule: There is no plan, the schedule or the plan breaks a rule, or a stated figure is wrong.
    """
    require(plan.status in ("optimal", "feasible"), f"there is no plan (status {plan.status})")
    cost = audit(Day(instance, result), plan)
    assert cost is not None
    return cost


def audit(day: Day, plan: NightPlan) -> float | None:
    """Check the sites that have a plan. Returns the bill if all of them have one."""
    sites = sites_of(day, plan.settings)
    stated, true = ([(site.kind, site.id) for site in some] for some in (plan.sites, sites))
    require(stated == true, "the plan's sites are not those of this schedule")
    for site, part in zip(sites, plan.sites):
        try:
            _check_site(site, part, plan.settings)
        except IllegalSchedule as fault:
            raise IllegalSchedule(f"{site.name}: {fault}") from None
    bills = [part.bill for part in plan.sites if part.bill]
    is_whole = len(bills) == len(sites)
    require(is_whole == (plan.status in ("optimal", "feasible")), f"the status {plan.status} does not fit its sites")
    if not is_whole:
        return None
    cost = float(sum(bill.total for bill in bills))
    _require_equal("cost", plan.cost, cost)
    others = sum(amount for part, amount in day.cost_split.items() if part not in ELECTRICITY)
    _require_equal("total_cost", plan.total_cost, others + cost)
    slack, bound = tolerance(cost), plan.lower_bound
    require(bound is None or bound <= cost + slack, f"lower_bound {bound} lies above the cost {cost}")
    if plan.status == "optimal":
        require(bound is not None and cost - bound <= 2 * slack, "claims to be optimal, but its gap is open")
    return cost


def check_sessions(site: Site, sessions: Sequence[NightSession], settings: NightSettings) -> list[float]:
    """The kWh that legal sessions draw in each slot of the day."""
    count, hours = len(site.prices), site.width / 60
    named = Counter(session.block for session in sessions)
    require(named == Counter(bus.block for bus in site.buses), "needs one session for each bus that is refilled here")
    buses, drawn, booked = {bus.block: bus for bus in site.buses}, [0.0] * count, [0] * count
    swap = math.ceil(settings.swap_minutes / site.width - 1e-9)
    for session in sessions:
        try:
            _check_times(buses[session.block], session, site.width, settings)
            for slot, kwh in _flows(buses[session.block], session, site.width):
                drawn[slot % count] += kwh
        except IllegalSchedule as fault:
            raise IllegalSchedule(f"block {session.block!r}: {fault}") from None
        slots = booked_slots(session.start, session.end, site.width)
        for slot in range(slots.start, slots.stop + swap):
            booked[slot % count] += 1
    for slot in range(count):
        when, plugs = f"in the slot from {clock(slot * site.width)}", booked[slot] + site.day_plugs[slot]
        if site.plugs is not None and booked[slot]:
            require(plugs <= site.plugs, f"{when}, {plugs} plugs are taken; there are {site.plugs}")
        if site.grid_kw is not None:
            fits = drawn[slot] <= max(0.0, site.grid_kw * hours - site.day_kwh[slot]) + METER_TOLERANCE
            load = (drawn[slot] + site.day_kwh[slot]) / hours
            require(fits, f"{when}, it draws {load:.6g} kW; its grid_kw is {site.grid_kw:g}")
    return drawn


def _check_times(bus: Bus, session: NightSession, width: float, settings: NightSettings) -> None:
    within = bus.arrival - TIME_TOLERANCE <= session.start <= session.end <= bus.departure + TIME_TOLERANCE
    require(within, f"is at the depot only from {clock(bus.arrival)} to {clock(bus.departure)}")
    for moment, own in ((session.start, bus.arrival), (session.end, bus.departure)):
        on_time = min(abs(moment - own), abs(math.remainder(moment, width))) <= TIME_TOLERANCE
        require(on_time, f"is moved at {clock(moment)}, which is no slot boundary")
    least = min(settings.min_session_minutes, bus.departure - bus.arrival)
    require(session.end - session.start >= least - 2 * TIME_TOLERANCE, f"its session is shorter than {least:g} minutes")


def _flows(bus: Bus, session: NightSession, width: float) -> Iterator[tuple[int, float]]:
    if bus.curve is None:
        raise IllegalSchedule("the power of its plug is not known")
    now, level, excess = session.start + bus.setup_minutes, bus.kwh, 0.0
    for start, end, kw in session.draws:
        in_order = now - TIME_TOLERANCE <= start <= end <= session.end + TIME_TOLERANCE
        require(in_order, f"the draw from {clock(start)} lies in the setup, in another draw or outside the session")
        for slot in range(math.floor(start / width), math.ceil(end / width)):
            minutes = max(0.0, min(end, (slot + 1) * width) - max(start, slot * width))
            most, level = bus.curve.charged(level, minutes), level + kw * minutes / 60
            excess += max(0.0, level - most)
            require(excess <= METER_TOLERANCE, f"cannot take {kw:.6g} kW at {clock(max(start, slot * width))}")
            yield slot, kw * minutes / 60
        now = end
    lack = bus.kwh + bus.need - level
    require(lack <= FULL_TOLERANCE, f"leaves {lack:.4g} kWh below soc_start")
    _require_equal("kwh", session.kwh, level - bus.kwh)


def _check_site(site: Site, part: SitePlan, settings: NightSettings) -> None:
    need = sum(bus.need for bus in site.buses)
    _require_equal("day_kwh", part.day_kwh, float(site.day_kwh.sum()))
    _require_equal("night_kwh", part.night_kwh, need)
    if part.bill:
        _check_bill(site, part.bill, need)
        for kw, kwh in zip(part.bill.night_kw, check_sessions(site, part.sessions, settings)):
            _require_equal("a night_kw of", kw, 60 * kwh / site.width)
    if part.on_arrival:
        _check_bill(site, part.on_arrival, need)


def _check_bill(site: Site, bill: Bill, need: float) -> None:
    require(len(bill.night_kw) == len(site.prices), f"night_kw needs {len(site.prices)} slots")
    night = [kw * site.width / 60 for kw in bill.night_kw]
    peak = max(60 * (one + other) / site.width for one, other in zip(night, site.day_kwh))
    _require_equal("day_energy", bill.day_energy, sum(kwh * price for kwh, price in zip(site.day_kwh, site.prices)))
    _require_equal("night_energy", bill.night_energy, sum(kwh * price for kwh, price in zip(night, site.prices)))
    _require_equal("peak_kw", bill.peak_kw, peak)
    _require_equal("demand", bill.demand, site.demand_charge * peak)
    adds_up = abs(need - sum(night) - bill.missing_kwh) <= FULL_TOLERANCE * (1 + len(site.buses))
    require(adds_up, f"night_kw and missing_kwh do not add up to the {need:.6g} kWh that the buses need")


def _require_equal(name: str, stated: float | None, true: float) -> None:
    require(stated is not None and abs(stated - true) <= tolerance(true), f"states {name} {stated}, not {true}")

"""A night plan in words, for the command and the report."""

from __future__ import annotations

from collections.abc import Iterator

from bnp.model.day import Day
from bnp.model.fields import clock
from bnp.planning.night.plan import NightPlan, SitePlan
from bnp.planning.night.sites import ELECTRICITY, Site, sites_of
from bnp.tolerances import METER_TOLERANCE, TIME_TOLERANCE


def against_arrival(plan: NightPlan) -> str:
    """Of a plan that has a cost."""
    if plan.on_arrival_cost is None or plan.cost is None:
        missing = sum(part.on_arrival.missing_kwh for part in plan.sites if part.on_arrival)
        return f"Charging on arrival would leave the buses {missing:,.1f} kWh short."
    saving = max(0.0, plan.on_arrival_cost - plan.cost)
    return f"Charging on arrival would cost {plan.on_arrival_cost:,.2f}, so the plan saves {saving:,.2f}."


def against_the_schedule(day: Day, plan: NightPlan) -> str:
    """Of a plan that has a cost."""
    counted = sum(day.cost_split.get(part, 0.0) for part in ELECTRICITY)
    return (
        f"The schedule's cost of {sum(day.cost_split.values()):,.2f} already holds {counted:,.2f} for electricity. "
        f"With this bill in its place, the day costs {plan.total_cost:,.2f}."
    )


def site_lines(day: Day, plan: NightPlan) -> Iterator[str]:
    """How the buses are plugged in at each site, and what of the instance the night leaves aside."""
    for site, part in zip(sites_of(day, plan.settings), plan.sites):
        if site.buses and part.bill:
            limit = "" if site.grid_kw is None else f" of {site.grid_kw:,.0f}"
            amounts = f"{part.night_kwh:,.0f} kWh overnight, peak {part.bill.peak_kw:,.0f}{limit} kW"
            yield f"At {site.name}: {amounts}; {_plugging(site, part)}."
        station = day.instance.station_by_id[site.id] if site.kind == "station" else None
        if station and site.buses and site.plugs is None and station.chargers is not None:
            yield (
                f"With overnight_kw each bus has a plug of its own, so the chargers of {site.name} limit only the "
                f"day. To share them at night, plan it with --plugs {station.chargers or 1}."
            )
        if station and site.buses and sum(one.location == station.location for one in day.instance.stations) > 1:
            yield f"Of the stations at its depot, a bus uses only the first that serves it at night: here {site.id!r}."
        if site.grid_kw is not None and site.day_kwh.max() > site.grid_kw * site.width / 60 + 2 * METER_TOLERANCE:
            when = clock(int(site.day_kwh.argmax()) * site.width)
            yield f"When the day repeats, its own sessions draw {site.day_kw.max():,.0f} kW at {site.name} at {when}."


def _plugging(site: Site, part: SitePlan) -> str:
    stays = {bus.block: bus.departure - bus.arrival for bus in site.buses}
    moved = sum(session.end - session.start < stays[session.block] - 2 * TIME_TOLERANCE for session in part.sessions)
    if not moved:
        return "the bus stays on its plug" if len(stays) == 1 else f"each of {len(stays):,} buses stays on its plug"
    shortest = min(session.end - session.start for session in part.sessions)
    return (
        f"{len(stays):,} buses have one session each on {site.plugs:,} plug{'s' * (site.plugs != 1)}, of "
        f"{shortest:,.0f} minutes or more, and {moved:,} must wait for a plug or give it up"
    )

"""The blocks together: chained into buses, within the limits on chargers, grid and fleet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from bnp.api import solve
from bnp.errors import IllegalSchedule
from bnp.evaluation.outcome import Together
from bnp.evaluation.parts import only, with_blocks_whole, without_links
from bnp.model.checker import check_blocks, fleet_counts, loads, overloads
from bnp.model.day import occupancy, sessions_by_station
from bnp.model.fields import clock
from bnp.model.instance import Instance
from bnp.model.replay import Replay
from bnp.model.result import Result
from bnp.model.schedule import Block


def exceeded_limits(instance: Instance, plans: Sequence[Block]) -> list[str]:
    """A line for each limit that the plans exceed together."""
    lines = []
    for name, sessions in sessions_by_station(instance, plans).items():
        booked, limit = occupancy(sessions, instance.rules.slot_minutes), instance.station_by_id[name].chargers
        if limit is not None and booked.peak > limit:
            when = clock(booked.times[booked.levels.index(booked.peak)])
            lines.append(f"station {name!r} has {booked.peak:g} buses at {when}; the limit is {limit}")
    if any(station.grid_kw is not None for station in instance.stations):
        unlinked = without_links(instance)
        lines += overloads(instance, loads(instance, [Replay(unlinked, plan) for plan in plans]))
    return lines + [
        f"{subject} has {buses} buses; the limit is {limit}"
        for buses, limit, subject in fleet_counts(instance, plans)
        if limit is not None and buses > limit
    ]


def chain(instance: Instance, plans: Sequence[Block], time_limit: float) -> Result:
    """The cheapest schedule found that keeps each plan's trips together and in order. Other trips are free.

    Its status and bounds speak only of such schedules.
    """
    linked = with_blocks_whole(instance, plans)
    try:
        apart = result_of(linked, plans)
    except IllegalSchedule:  # they exceed a limit, or leave trips over
        apart = None
    return solve(linked, time_limit=time_limit, start=apart)


def whether_they_fit(instance: Instance, plans: Sequence[Block], chained: Result, time_limit: float) -> Together:
    """For plans that exceed a limit. If `chained` failed, that may be the fault of trips which are in no plan."""
    trips = [instance.trip_by_id[trip] for plan in plans for trip in plan.trips]
    if not chained.blocks and len(trips) < len(instance.trips):
        chained = chain(only(instance, trips), plans, time_limit)
    return "rearranged" if chained.blocks else "impossible" if chained.status == "infeasible" else "unknown"


def named_after(plans: Sequence[Block], buses: Sequence[Block]) -> list[Block]:
    """Each bus with the names of the plans that it runs, such as `am+pm`."""
    starts, numbers = {plan.trips[0]: plan.id for plan in plans}, count(1)
    names = ("+".join(starts[trip] for trip in bus.trips if trip in starts) for bus in buses)
    return [bus.replace(id=name or f"extra {next(numbers)}") for bus, name in zip(buses, names)]


def result_of(instance: Instance, blocks: Sequence[Block]) -> Result:
    """A solution that claims nothing but its cost. Raises IllegalSchedule if the blocks are no legal schedule."""
    schedule = check_blocks(instance, blocks)
    return Result(
        status="feasible",
        cost=schedule.cost,
        vehicles=len(blocks),
        instance=instance.name,
        cost_split=schedule.cost_split,
        blocks=schedule.blocks,
    )

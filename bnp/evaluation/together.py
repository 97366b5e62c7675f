"""Whether blocks that each run alone also keep the charger and fleet limits together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from bnp.api import solve
from bnp.evaluation.outcome import Together
from bnp.evaluation.parts import one_bus_each
from bnp.model.checker import fleet_counts
from bnp.model.day import occupancy, sessions_by_station
from bnp.model.fields import clock
from bnp.model.instance import Instance
from bnp.model.schedule import Block


def exceeded_limits(instance: Instance, plans: Sequence[Block]) -> list[str]:
    """A line for each limit that the plans exceed together."""
    lines = []
    for name, sessions in sessions_by_station(instance, plans).items():
        booked, limit = occupancy(sessions, instance.rules.slot_minutes), instance.station_by_id[name].chargers
        if limit is not None and booked.peak > limit:
            when = clock(booked.times[booked.levels.index(booked.peak)])
            lines.append(f"station {name!r} has {booked.peak:g} buses at {when}; the limit is {limit}")
    return lines + [
        f"{subject} has {count} buses; the limit is {limit}"
        for count, limit, subject in fleet_counts(instance, plans)
        if limit is not None and count > limit
    ]


def fit_together(instance: Instance, plans: Sequence[Block], time_limit: float) -> tuple[Together, Sequence[Block]]:
    """Look for other charging and depots within the limits. Each block keeps its trips and its type of bus."""
    types = {plan.id: instance.type_by_id[plan.vehicle_type] for plan in plans}
    fleet = Counter(plan.vehicle_type for plan in plans)
    if any(bus.count is not None and fleet[bus.id] > bus.count for bus in instance.vehicle_types):
        return "impossible", plans
    duties = {plan.id: (types[plan.id], [instance.trip_by_id[trip] for trip in plan.trips]) for plan in plans}
    result = solve(one_bus_each(instance, duties), time_limit=time_limit)
    if result.status == "infeasible":
        return "impossible", plans
    found = [block.replace(id=block.vehicle_type, vehicle_type=types[block.vehicle_type].id) for block in result.blocks]
    # With a type for each block the solver cannot see a depot's limit on one of the real types.
    return ("rearranged", found) if found and not exceeded_limits(instance, found) else ("unknown", plans)

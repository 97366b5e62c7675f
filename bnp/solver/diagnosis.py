"""Saying why an instance has no schedule."""

from __future__ import annotations

from collections.abc import Iterator

from bnp.model.cost import leg_kwh
from bnp.model.instance import DistanceRates, Instance, TimeRates, Trip
from bnp.solver.core.problem import Problem

NO_PARTITION = "no set of legal blocks runs every trip exactly once"
FLEET_LIMITS = "the limits on buses by depot and type leave no schedule; without them there is one"
GRID_LIMITS = "the stations' grid_kw leaves no schedule; without those limits there is one"
CHARGER_LIMITS = "the stations have too few chargers; with more there is a schedule"


def impossible_trip(instance: Instance, problem: Problem) -> str | None:
    """The trouble with the first trip that is on no path of any layer; None if there is no such trip."""
    lost = problem.stranded_trips
    if not len(lost):
        return None
    # One trip that cannot be run may strand others, so a cause of its own is looked for first.
    causes = ((instance.trips[index], _cause(instance, problem, instance.trips[index])) for index in lost[:100])
    vague = "is in no legal block: no bus can reach it in time, run it and return within its battery and limits"
    trip, cause = next(((trip, cause) for trip, cause in causes if cause), (instance.trips[lost[0]], vague))
    return f"trip {trip.id!r} {cause}" + (f" ({len(lost)} trips cannot be run)" if len(lost) > 1 else "")


def _cause(instance: Instance, problem: Problem, trip: Trip) -> str | None:
    layers = [layer for layer in problem.tables.layers if trip.allows(layer.bus)]
    if not layers:
        return "may be run by no vehicle type of which a bus is allowed"
    buses = [layer.bus for layer in layers]
    ranges = [
        (leg_kwh(bus, trip), max(battery.start_kwh, battery.max_kwh) - battery.min_kwh)
        for bus in buses
        if (battery := bus.battery)
    ]
    if len(ranges) == len(buses) and not trip.dwells and all(need > usable for need, usable in ranges):
        need, usable = min(ranges, key=lambda pair: pair[0] - pair[1])
        return f"is beyond every bus's range: it needs {need:.4g} kWh, and the battery gives {usable:.4g}"
    if all(bus.max_block_minutes is not None and trip.minutes > bus.max_block_minutes for bus in buses):
        return f"lasts {trip.minutes:g} minutes, more than any bus's max_block_minutes"
    homes = {layer.depot.location for layer in layers}
    links = {(leg.origin, leg.destination) for legs in (instance.deadheads, instance.trips) for leg in legs}
    if trip.origin not in _reached(homes, links):
        return f"starts at {trip.origin!r}, and no depot reaches that stop: a deadhead is missing"
    if trip.destination not in _reached(homes, {(to, source) for source, to in links}):
        return f"ends at {trip.destination!r}, and no depot is reached from that stop: a deadhead is missing"
    return None


def _reached(places: set[str], links: set[tuple[str, str]]) -> set[str]:
    while new := {to for source, to in links if source in places} - places:
        places = places | new
    return places


def buses_allowed(problem: Problem) -> float:
    """At most so many buses fit the limits: in all, by type, by depot, or by layer."""
    layers, room = problem.tables.layers, problem.fleet.room

    def total(limits: list[tuple[str, int | None]]) -> float:
        rooms = {key: sum(n for (other, _), n in zip(limits, room) if other == key) for key, _ in limits}
        return sum(rooms[key] if limit is None else min(limit, rooms[key]) for key, limit in dict(limits).items())

    by_type, by_depot = [(b.id, b.count) for _, b, _ in layers], [(d.id, d.capacity) for d, _, _ in layers]
    return min(total(by_type), total(by_depot))


def too_few_buses(needed: int, allowed: float) -> str:
    return f"at least {needed} buses are needed and {allowed:.0f} allowed"


def limits_buses(instance: Instance) -> bool:
    by_depot = any(depot.capacity is not None or depot.capacity_by_type for depot in instance.depots)
    return by_depot or any(bus.count is not None for bus in instance.vehicle_types)


def counting_buses(instance: Instance) -> Instance:
    """The instance without limits on the fleet, in which a bus costs 1 and nothing else costs anything."""
    rates = {"fixed_cost": 1, "cost_per_km": DistanceRates(), "cost_per_hour": TimeRates()}
    return instance.replace(
        vehicle_types=[bus.replace(count=None, **rates) for bus in instance.vehicle_types],
        depots=[depot.replace(capacity=None, capacity_by_type={}) for depot in instance.depots],
        stations=[
            station.replace(build_cost=0, demand_charge=0, tariff=[(0, 0)] * bool(station.is_metered))
            for station in instance.stations
        ],
        rules=instance.rules.replace(energy_price=0, charge_cost=0, line_change_cost=0),
    )


def relaxations(instance: Instance) -> Iterator[tuple[Instance, str]]:
    """For each kind of limit that blocks share: the instance without it, and what to say if that has a schedule."""

    def without(field: str, cause: str) -> Iterator[tuple[Instance, str]]:
        if any(getattr(station, field) is not None for station in instance.stations):
            yield instance.replace(stations=[station.replace(**{field: None}) for station in instance.stations]), cause

    yield from without("grid_kw", GRID_LIMITS)
    if limits_buses(instance):
        yield counting_buses(instance), FLEET_LIMITS
    yield from without("chargers", CHARGER_LIMITS)

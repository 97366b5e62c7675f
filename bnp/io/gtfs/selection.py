"""Which of a feed's trips to import: by route, then by date. A trip is taken whole or not at all."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bnp.errors import InputError, suggestion
from bnp.io.gtfs.calendar import Calendar, describe_days
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.notes import Notes

# Bus and trolleybus, and of the extended types: coach, bus and trolleybus services.
BUS_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 900)])


class FeedTrip(NamedTuple):
    id: str
    route: str
    service: str
    block: str
    shape: str


def select(
    feed: Feed,
    date: dt.date | None,
    routes: Sequence[str],
    route_types: Collection[int] | None,
    runs: Mapping[str, int],
    notes: Notes,
) -> tuple[dt.date, list[FeedTrip]]:
    """The date, the busiest if none is given, and its trips. `runs` says how often each trip is driven in a day."""
    calendar = Calendar(feed)
    taken, type_of = _routes(feed, routes, BUS_TYPES if route_types is None else route_types)
    table = feed.table("trips.txt", ["trip_id", "route_id", "service_id"], ["block_id", "shape_id"])
    trips = [FeedTrip(*row) for row in table.to_numpy().tolist()]

    for stray in sorted(runs.keys() - {trip.id for trip in trips}):
        notes.add("dropped trips of stop_times.txt that are not in trips.txt", stray)

    weight: Counter[str] = Counter()
    for trip in trips:
        if trip.route in taken and trip.service not in calendar.services:
            notes.add("dropped trips whose service_id is in no calendar", trip.id)
        elif trip.route in taken:
            weight[trip.service] += runs.get(trip.id, 0)
    busy = calendar.trips_by_day(weight)
    if not busy:
        own = [trip for trip in trips if trip.route in taken]
        if not own:
            raise InputError(f"{feed.place('trips.txt')}: has no trip on the routes to take")
        if not any(runs.get(trip.id) for trip in own):
            raise InputError(f"{feed.place('stop_times.txt')}: has two stops for no trip, such as {own[0].id!r}")
        raise InputError(f"{feed.path}: the calendars give no date to any trip's service, such as {own[0].service!r}")
    date = date or dt.date.fromordinal(max(busy, key=busy.__getitem__))
    if date.toordinal() not in busy:
        listed = describe_days(list(busy), date)
        raise InputError(
            f"{feed.path}: no trip of these routes runs on {date} ({date:%A}); there is service on {listed}"
        )

    running = {service for service in calendar.services if calendar.runs(service, date)}
    chosen: dict[str, FeedTrip] = {}
    for trip in (trip for trip in trips if trip.service in running):
        if trip.route not in type_of:
            notes.add("dropped trips whose route_id is not in routes.txt", trip.id)
        elif trip.route not in taken:
            reason = "on routes that were not asked for" if routes else f"of route_type {type_of[trip.route]}"
            notes.add(f"left out trips {reason}", trip.id)
        elif not trip.id or trip.id in chosen:
            notes.add("dropped rows of trips.txt with a blank or repeated trip_id", trip.id)
        else:
            chosen[trip.id] = trip
    return date, list(chosen.values())


def _routes(feed: Feed, asked: Sequence[str], types: Collection[int]) -> tuple[set[str], dict[str, str]]:
    """The ids of the routes to take, and every route's type. A route that is asked for may be of any type."""
    rows = feed.table("routes.txt", ["route_id", "route_type"], ["route_short_name"]).to_numpy().tolist()
    type_of = {route: kind for route, kind, _ in rows}
    usual = {route for route, kind in type_of.items() if kind.isdecimal() and int(kind) in types}
    if not asked and not usual:
        raise InputError(
            f"{feed.place('routes.txt')}: has no route of the types to take (by default buses and trolleybuses), "
            f"only of route_type {', '.join(sorted(set(type_of.values()))) or 'none'}; "
            "name routes with --routes, or set route_types under [gtfs] in a scenario"
        )
    names = type_of.keys() | {name for _, _, name in rows if name}
    taken: set[str] = set()
    for name in (part.strip() for item in asked for part in ([item] if item in names else item.split(","))):
        if name not in names:
            hint = suggestion(name, sorted(names)) or f"; the ids begin {', '.join(list(type_of)[:20])}"
            raise InputError(f"{feed.place('routes.txt')}: has no route_id or route_short_name {name!r}{hint}")
        called = {route for route, _, short_name in rows if short_name == name}
        taken |= {name} if name in type_of else (called & usual) or called
    return taken or usual, type_of

"""Which of a feed's trips to import: by route, then by date. A trip is taken whole or not at all."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bnp.errors import InputError
from bnp.io.gtfs.busiest import Departure, Overlaps, busiest_day
from bnp.io.gtfs.calendar import Calendar, describe_days
from bnp.io.gtfs.calls import StopTimes
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.frequencies import Frequencies
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.routes import BUS_TYPES, read_routes, routes_to_take

FILE = "trips.txt"


class FeedTrip(NamedTuple):
    id: str
    route: str
    service: str
    block: str
    shape: str
    line: str = ""  # its route's short name, or else its id


def select(
    feed: Feed,
    date: dt.date | None,
    asked: Sequence[str],
    route_types: Collection[int] | None,
    stop_times: StopTimes,
    frequencies: Frequencies,
    notes: Notes,
) -> tuple[dt.date, list[FeedTrip]]:
    """The date, the busiest if none is given, and its trips on the routes that are `asked` for."""
    calendar, routes = Calendar(feed), read_routes(feed)
    taken = routes_to_take(feed, routes, asked, BUS_TYPES if route_types is None else route_types, notes)
    table = feed.table(FILE, ["trip_id", "route_id", "service_id"], ["block_id", "shape_id"])
    lines = {route.id: route.short_name or route.id for route in routes.values()}
    trips = [FeedTrip._make([*row, lines.get(row[1], "")]) for row in table.to_numpy().tolist()]
    known = {trip.id for trip in trips} | feed.unreadable(FILE, "trip_id")
    for name, named in (("stop_times.txt", stop_times.lengths), ("frequencies.txt", frequencies.windows)):
        for stray in sorted(set(named) - known):
            notes.add(f"dropped trips of {name} that are not in trips.txt", stray)

    own = [trip for trip in trips if trip.route in taken]
    calendar.require_readable({trip.service for trip in own if trip.id not in stop_times.on_demand})
    for trip in own:
        if trip.service not in calendar.services:
            notes.add("dropped trips whose service_id is in no calendar", trip.id)
    drivable = [trip for trip in own if stop_times.lengths.get(trip.id, 0) > 1 and trip.id not in stop_times.on_demand]
    if not drivable:
        feed.require_readable(FILE, route_id=taken)
        feed.require_readable("stop_times.txt", trip_id={trip.id for trip in own})
        if not own and (lost := next((trip.route for trip in trips if trip.route not in routes), None)) is not None:
            raise InputError(f"{feed.place(FILE)}: has no trip on the routes to take; routes.txt has no {lost!r}")
        raise InputError(_why_none(feed, own, stop_times))
    date = _date(feed, date, calendar, drivable, {} if date else stop_times.signatures(), frequencies, notes)

    running = {service for service in calendar.services if calendar.runs(service, date)}
    feed.require_readable(FILE, route_id=taken, service_id=running)
    chosen: dict[str, FeedTrip] = {}
    for trip in (trip for trip in trips if trip.service in running):
        if trip.route not in routes:
            notes.add("dropped trips whose route_id is not in routes.txt", trip.id)
        elif trip.route not in taken:
            reason = "on routes that were not asked for" if asked else f"of route_type {routes[trip.route].kind_text}"
            notes.add(f"left out trips {reason}", trip.id)
        elif trip.id in stop_times.on_demand:
            notes.add("left out on-demand trips, which have pickup windows in place of a timetable", trip.id)
        elif not trip.id or trip.id in chosen:
            notes.add("dropped rows of trips.txt with a blank or repeated trip_id", trip.id)
        else:
            chosen[trip.id] = trip
            if trip.id in stop_times.flexible:
                notes.add("kept trips that also make on-demand detours, which add no km", trip.id)
    if len(agencies := {routes[trip.route].agency for trip in chosen.values()} - {""}) > 1:
        for agency in sorted(agencies):
            notes.name("took the routes of several agencies as one fleet's; choose with --routes", repr(agency))
    return date, list(chosen.values())


def _why_none(feed: Feed, trips: Sequence[FeedTrip], stop_times: StopTimes) -> str:
    if not trips:
        return f"{feed.place(FILE)}: has no trip on the routes to take"
    if on_demand := [trip.id for trip in trips if trip.id in stop_times.on_demand]:
        cause = "they have pickup windows in place of a timetable, so there is nothing to schedule"
        return f"{feed.place('stop_times.txt')}: has only on-demand trips, such as {on_demand[0]!r}; {cause}"
    return f"{feed.place('stop_times.txt')}: has two stops for no trip, such as {trips[0].id!r}"


def _date(
    feed: Feed,
    date: dt.date | None,
    calendar: Calendar,
    trips: Sequence[FeedTrip],
    signatures: Mapping[str, int],
    frequencies: Frequencies,
    notes: Notes,
) -> dt.date:
    departures, weight = [], Counter[str]()
    for trip in (trip for trip in trips if trip.service in calendar.services):
        signature = (signatures.get(trip.id, trip.id), *frequencies.windows.get(trip.id, ()))
        departures.append(Departure(trip.service, trip.line, signature, frequencies.runs(trip.id)))
        weight[trip.service] += departures[-1].runs
    busy, overlaps = calendar.trips_by_day(weight), Overlaps(calendar, departures)
    if not busy:
        raise InputError(f"{feed.path}: the calendars give no date to any trip's service, such as {trips[0].service!r}")
    if date is None:
        date, fullest = busiest_day(busy, overlaps), max(busy, key=busy.__getitem__)
        if busy[fullest] > busy[date.toordinal()]:
            notes.name(
                "passed over days on which calendars overlap and trips double", str(dt.date.fromordinal(fullest))
            )
    elif date.toordinal() not in busy:
        listed = describe_days(list(busy), date)
        raise InputError(
            f"{feed.path}: no trip of these routes runs on {date} ({date:%A}); there is service on {listed}"
        )
    for old, new in overlaps.handed_over(date):
        notes.name("warning: kept services that overlap as one ends and the other begins", f"{old!r} and {new!r}")
    return date

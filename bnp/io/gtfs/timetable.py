"""One day of a feed as trips from stop to stop."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bnp.errors import InputError
from bnp.io.gtfs.calls import Calls, StopTimes
from bnp.io.gtfs.courses import Course, Survey
from bnp.io.gtfs.distance import Lengths, read_shapes, stated_unit
from bnp.io.gtfs.dwells import Halt, halts_of
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.frequencies import Frequencies
from bnp.io.gtfs.ids import run_id
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.selection import FeedTrip, select
from bnp.io.gtfs.spans import SHORTEST_TRIP, span
from bnp.io.gtfs.speeds import USUAL_KMH, name_implausible, usual_speed
from bnp.io.gtfs.stops import read_stops
from bnp.io.gtfs.times import minutes_at
from bnp.io.places import point_of
from bnp.model.instance import Location, Trip


@dataclass(frozen=True)
class Timetable:
    date: dt.date
    stops: dict[str, Location]
    published: set[str]  # the trip_ids that were taken
    trips: list[Trip] = field(default_factory=list)  # their ends are stop ids
    km_sources: Counter[str] = field(default_factory=Counter)
    halts: dict[str, list[Halt]] = field(default_factory=dict)  # by trip, if they were asked for
    instants: set[str] = field(default_factory=set)  # the trips that have no duration in the feed


def read_timetable(
    feed: Feed,
    date: dt.date | None,
    routes: Sequence[str],
    route_types: Collection[int] | None,
    notes: Notes,
    with_halts: bool = False,
) -> Timetable:
    stop_times, frequencies = StopTimes(feed), Frequencies(feed)
    date, chosen = select(feed, date, routes, route_types, stop_times, frequencies, notes)
    ids = {trip.id for trip in chosen}
    calls, starts = stop_times.calls(ids), frequencies.departures(ids)
    for trip in chosen:
        if stop_times.lengths.get(trip.id, 0) < 2:
            notes.add("dropped trips with fewer than two stops", trip.id)
    chosen = [trip for trip in chosen if stop_times.lengths.get(trip.id, 0) > 1]

    stops = read_stops(feed, {stop for own in calls.values() for stop in own.stops}, notes)
    shapes = read_shapes(feed, {trip.shape for trip in chosen} - {""})
    points = {name: point for name, stop in stops.items() if (point := point_of(stop))}
    survey = Survey([(trip.shape, calls[trip.id]) for trip in chosen], points, shapes, notes)
    stops |= {name: stops[name].replace(lat=lat, lon=lon) for name, (lat, lon) in survey.moved.items()}

    timetable = Timetable(date, stops, ids)
    usable = list(_usable(chosen, calls, survey, notes))
    unit = stated_unit([lengths for *_, lengths in usable])
    seen: set[object] = set()
    for trip, course, times, lengths in usable:
        km, source = lengths.best(unit, times[1] - times[0], trip.id, notes)
        halts = _halts(calls[trip.id], course, times, source) if with_halts else []
        for run in _runs(trip, course, times, km, starts.get(trip.id), notes):
            timetable.trips.append(run)
            timetable.km_sources[source] += 1
            if halts:
                timetable.halts[run.id] = halts
            if times[0] == times[1]:
                timetable.instants.add(run.id)
            if (signature := (trip.line, calls[trip.id].stops, run.departure, run.arrival)) in seen:
                notes.add("kept trips that are identical to another in route, stops and times", run.id)
            seen.add(signature)
    if not timetable.trips:
        raise InputError("\n".join([f"{feed.path}: no trip on {date} can be used", *notes.lines()]))
    timetable.trips.sort(key=lambda trip: (trip.departure, trip.arrival, trip.id))
    name_implausible(timetable.trips, notes)
    return timetable


def _usable(
    trips: Sequence[FeedTrip], calls: Mapping[str, Calls], survey: Survey, notes: Notes
) -> Iterator[tuple[FeedTrip, Course, tuple[int, int], Lengths]]:
    """The trips that can be placed on the map and in the day."""
    courses = {pattern: survey.course(pattern) for pattern in survey.typical}
    kmh = usual_speed(
        (course.km_at_stop[-1], own.seconds)
        for pattern, own in survey.typical.items()
        if (course := courses[pattern]) and {0, len(own.stops) - 1} <= own.times.keys()
    )
    for trip in trips:
        own = calls[trip.id]
        course = courses[trip.shape, own.stops]
        if course is None:
            notes.add("dropped trips with fewer than two stops that have coordinates in stops.txt", trip.id)
        elif times := span(trip.id, own, course.km_at_stop, kmh or USUAL_KMH, notes):
            _note_repairs(trip, course, survey.shapes, notes)
            if own.is_booked:
                notes.add("kept on-demand trips that have a timetable, though they run only if booked", trip.id)
            yield trip, course, times, Lengths.of(course.km_at_stop, course.on_shape, own.stated)


def _halts(calls: Calls, course: Course, times: tuple[int, int], km_source: str) -> list[Halt]:
    """They are placed by shape_dist_traveled where that gave the trip's length and is whole, else by straight lines."""
    is_stated = km_source.startswith("shape_dist") and (np.diff(calls.stated) >= 0).all()
    along = (calls.stated - calls.stated[0]).tolist() if is_stated else course.km_at_stop
    return list(halts_of(calls.stops, calls.arrivals, calls.departures, along, times[0]))


def _note_repairs(trip: FeedTrip, course: Course, shapes: Collection[str], notes: Notes) -> None:
    if not course.is_whole:
        notes.add("repaired trips that call at a stop without coordinates, measured by their other stops", trip.id)
    if trip.shape and trip.shape not in shapes:
        notes.add("repaired trips whose shape_id is not in shapes.txt, measured without a shape", trip.id)
    elif trip.shape and course.on_shape is None:
        notes.add("repaired trips whose shape does not pass their stops, measured without it", trip.id)


def _runs(
    trip: FeedTrip, course: Course, times: tuple[int, int], km: float, starts: list[int] | None, notes: Notes
) -> Iterator[Trip]:
    """The trip, or one for each of its `starts` in frequencies.txt, where its own times give only its duration."""
    duration, block = times[1] - times[0] or SHORTEST_TRIP, trip.block
    if km == 0:
        notes.add("kept trips of 0 km, which use no energy", trip.id)
    if starts:
        notes.add("made trips from frequencies.txt", run_id(trip.id, starts[0]), len(starts))
        if block and any(later < earlier + duration for earlier, later in pairwise(starts)):
            notes.add("dropped the block_id of trips in frequencies.txt whose runs overlap", trip.id)
            block = ""
    for start in starts or times[:1]:
        yield Trip(
            id=run_id(trip.id, start) if starts else trip.id,
            origin=course.ends[0],
            destination=course.ends[1],
            departure=minutes_at(start),
            arrival=minutes_at(start + duration),
            km=round(km, 3),
            route=trip.route,
            block=block or None,
        )

"""Linked trips: transfers.txt says with types 4 and 5 that one vehicle runs one trip and then another."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from bnp.io.deadheads import Legs
from bnp.io.geo import straight_km
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.ids import gtfs_trip_id
from bnp.io.gtfs.notes import Notes
from bnp.io.places import point_of
from bnp.model.instance import Location, Rules, Trip

FILE = "transfers.txt"
LINK_TYPES = frozenset(["4", "5"])
SAME_PLACE_KM = 1  # linked trips whose ends lie this close meet, though the timetable leaves no time to drive there
NOISE = 1e-9  # minutes

Link = tuple[str, str]


def read_links(feed: Feed, trips: Collection[str]) -> list[Link]:
    """The pairs of `trip_id`s of which at least one is among `trips`."""
    columns = ["from_trip_id", "to_trip_id", "transfer_type"]
    if FILE not in feed or not set(columns) <= set(feed.header(FILE)):
        return []
    links = [(one, other) for _, one, other, kind in feed.rows(FILE, columns) if kind in LINK_TYPES]
    feed.require_readable(FILE, from_trip_id=trips, to_trip_id=trips, transfer_type=LINK_TYPES)
    return [link for link in dict.fromkeys(links) if link[0] in trips or link[1] in trips]


def with_links(
    trips: Sequence[Trip], links: Sequence[Link], legs: Legs, places: Mapping[str, Location], rules: Rules, notes: Notes
) -> list[Trip]:
    """The trips with their `next_trip`. Buses neither couple nor part, so of rival links the shortest wait stands."""
    linked: dict[str, Trip] = {}
    followers: set[str] = set()
    for one, other in sorted(_pairs(trips, links, notes), key=lambda pair: pair[1].departure - pair[0].arrival):
        if one.id in linked or other.id in followers:
            notes.add(
                "left out links that would join or part buses, keeping the shortest wait", _text(one.id, other.id)
            )
        elif leader := _leading(one, other, legs, places, rules, notes):
            notes.add("linked trips that transfers.txt puts on one bus", _text(one.id, other.id))
            linked[one.id] = leader.replace(next_trip=other.id)
            followers.add(other.id)
    return [linked.get(trip.id, trip) for trip in trips]


def _pairs(trips: Sequence[Trip], links: Sequence[Link], notes: Notes) -> Iterator[tuple[Trip, Trip]]:
    """The links within this day. A run of a trip in frequencies.txt goes on as the other's next run."""
    named = {name for link in links for name in link}
    runs = defaultdict(list)
    for trip in trips:
        runs[gtfs_trip_id(trip.id, named)].append(trip)
    inside = [link for link in links if link[0] in runs and link[1] in runs]
    leaders, followers = {first for first, _ in inside}, {second for _, second in inside}
    for first, second in links:
        if first not in runs or second not in runs:
            if first not in leaders and second not in followers:  # else it is that trip's link on other days
                notes.add("left out links with a trip that is not imported", _text(first, second))
            continue
        for one in runs[first]:
            onward = bisect_left(runs[second], one.arrival, key=lambda trip: trip.departure)
            if onward < len(runs[second]):
                yield one, runs[second][onward]
            else:
                what = "left out links to a trip that has already left, as one of the next service day has"
                notes.add(what, _text(one.id, second))


def _leading(
    one: Trip, other: Trip, legs: Legs, places: Mapping[str, Location], rules: Rules, notes: Notes
) -> Trip | None:
    """`one` as it must be for its bus to go on as `other`; None if no bus can."""
    link, wait = _text(one.id, other.id), other.departure - one.arrival + NOISE
    if not rules.interlining and one.route != other.route:
        notes.add("left out links between two routes, since interlining is off", link)
        return None
    leg = legs.get((one.destination, other.origin))
    if leg is not None and leg.minutes <= wait:
        wait -= leg.minutes
    elif one.destination != other.origin:
        km = float(straight_km(*(point_of(places[end]) or () for end in (one.destination, other.origin))))
        if km > SAME_PLACE_KM:
            notes.add("left out links for which no deadhead is quick enough", link)
            return None
        notes.add("repaired linked trips with no time for a short deadhead, made to end where the next starts", link)
        one = one.replace(destination=other.origin, km=round(one.km + (leg.km if leg else km), 3))
    if wait < rules.min_layover_minutes:
        notes.add("repaired linked trips with no time for the layover, given layover_minutes 0", link)
        one = one.replace(layover_minutes=0)
    return one


def as_one(trips: Sequence[Trip], legs: Legs) -> Iterator[Trip]:
    """Each chain of linked trips as a single trip, with the name of its first."""
    by_id, followers = {trip.id: trip for trip in trips}, {trip.next_trip for trip in trips}
    for first in (trip for trip in trips if trip.id not in followers):
        last, km = first, first.km
        while last.next_trip is not None:
            leg, last = legs.get((last.destination, by_id[last.next_trip].origin)), by_id[last.next_trip]
            km += last.km + (leg.km if leg else 0)
        yield first if last is first else first.replace(destination=last.destination, arrival=last.arrival, km=km)


def _text(one: str, other: str) -> str:
    return f"{one} to {other}"

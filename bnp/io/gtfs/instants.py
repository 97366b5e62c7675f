"""Trips that have no duration in the feed. Each needs one, and gets it where that costs no connection."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise

from bnp.io.deadheads import Legs
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.spans import SHORTEST_TRIP
from bnp.io.gtfs.times import minutes_at
from bnp.model.instance import Trip


def with_durations(
    trips: Sequence[Trip],
    instants: Collection[str],
    links: Iterable[tuple[str, str]],
    legs: Legs,
    layovers: Iterable[float],
    notes: Notes,
) -> list[Trip]:
    """The minute after an instant if that is free, else the one before, else a second, if need be of earlier trips.

    A connection that is possible with one of the `layovers` stays so.
    """
    if not instants:
        return list(trips)
    start = {trip.id: round(60 * trip.departure) for trip in trips}
    end = {trip.id: start[trip.id] if trip.id in instants else round(60 * trip.arrival) for trip in trips}
    trips = sorted(trips, key=lambda trip: (start[trip.id], end[trip.id]))
    before: defaultdict[str, dict[str, int]] = defaultdict(dict)  # the seconds needed between two trips, by the later
    after: defaultdict[str, dict[str, int]] = defaultdict(dict)
    connections = (_connections(trips, start, end, links, round(60 * minutes)) for minutes in layovers)
    for one, other, layover in chain.from_iterable(connections):
        leg = legs.get((one.destination, other.origin))
        needed = layover + (round(60 * leg.minutes) if leg else 0)
        if (one.id in instants or other.id in instants) and end[one.id] + needed <= start[other.id]:
            before[other.id][one.id] = after[one.id][other.id] = max(needed, after[one.id].get(other.id, 0))

    for name in (trip.id for trip in trips if trip.id in instants):
        room_after = min((start[one] - gap - end[name] for one, gap in after[name].items()), default=SHORTEST_TRIP)
        room_before = min((start[name] - gap - end[one] for one, gap in before[name].items()), default=SHORTEST_TRIP)
        seconds = SHORTEST_TRIP if max(room_after, room_before) >= SHORTEST_TRIP else 1
        notes.add(f"repaired trips of zero duration, made one {'second' if seconds == 1 else 'minute'} long", name)
        if room_after >= seconds:
            end[name] += seconds
            continue
        start[name] -= seconds
        pushing = [name]
        for later in pushing:
            for earlier, gap in before[later].items():
                if end[earlier] + gap > start[later]:
                    notes.add("repaired trips just before one of zero duration, made to arrive a second early", earlier)
                    end[earlier] = start[later] - gap
                    start[earlier] = min(start[earlier], end[earlier] - 1)
                    pushing.append(earlier)
    timed = [trip.replace(departure=minutes_at(start[trip.id]), arrival=minutes_at(end[trip.id])) for trip in trips]
    return sorted(timed, key=lambda trip: (trip.departure, trip.arrival, trip.id))


def _connections(
    trips: Sequence[Trip],
    start: Mapping[str, int],
    end: Mapping[str, int],
    links: Iterable[tuple[str, str]],
    layover: int,
) -> Iterator[tuple[Trip, Trip, int]]:
    """Trips that may follow each other, with their layover: linked, in one block, or tightly at one terminal."""
    position = {trip.id: index for index, trip in enumerate(trips)}
    for first, second in links:
        if position.get(first, len(trips)) < position.get(second, 0):
            yield trips[position[first]], trips[position[second]], 0
    blocks, leaving = defaultdict(list), defaultdict(list)
    for trip in trips:
        blocks[trip.block].append(trip)
        leaving[trip.origin].append(trip)
    yield from ((one, other, layover) for block, own in blocks.items() if block for one, other in pairwise(own))
    for trip in trips:
        ready, others = end[trip.id] + layover, leaving[trip.destination]
        low, high = (
            bisect_left(others, ready + wait, key=lambda other: start[other.id]) for wait in (0, SHORTEST_TRIP)
        )
        yield from ((trip, other, layover) for other in others[low:high] if position[trip.id] < position[other.id])

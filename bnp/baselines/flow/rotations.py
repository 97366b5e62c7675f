"""The buses of one layer as chains of drives, which can be cut and joined again wherever buses stand together."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from bnp.baselines.blocks.plan import EPS
from bnp.baselines.blocks.ways import Ways
from bnp.model.instance import Depot, Trip


class Place(NamedTuple):
    location: str
    depot: str | None = None  # parking at a depot is not the same as waiting at its location


@dataclass(eq=False, slots=True)
class Drive:
    """A trip or a deadhead. A night, before the first or after the last, lacks its origin or its destination."""

    origin: Place | None
    destination: Place | None
    start: float
    end: float
    ready: float  # when the bus may drive on
    kwh: float = 0.0
    km: float = 0.0
    trip: Trip | None = None
    next: Drive | None = None


class Node(NamedTuple):
    """A group of arrivals at a place and the departures that follow it. Buses may also wait through it."""

    place: Place
    time: float
    arrivals: list[Drive]


class Rotation(NamedTuple):
    depot: str
    trips: list[Trip]
    km: float


class Rotations:
    def __init__(self, ways: Ways, days: Iterable[Sequence[Trip | Depot]]) -> None:
        self.ways = ways
        self.first = [self._chain(day) for day in days]

    def chains(self) -> Iterator[list[Drive]]:
        for drive in self.first:
            chain = [drive]
            while following := chain[-1].next:
                chain.append(following)
            yield chain

    def __iter__(self) -> Iterator[Rotation]:
        for chain in self.chains():
            home, trips = chain[0].destination, [drive.trip for drive in chain if drive.trip]
            if home and home.depot is not None and trips:
                yield Rotation(home.depot, trips, sum(drive.km for drive in chain))

    def nodes(self) -> list[Node]:
        """In order of time. Depots have none if buses may not return to them during the day."""
        events: dict[Place, list[tuple[float, Drive | None]]] = defaultdict(list)
        for drive, following in (pair for chain in self.chains() for pair in pairwise(chain)):
            if (place := drive.destination) and (place.depot is None or self.ways.rules.depot_returns):
                events[place] += [(drive.ready - 2 * EPS, drive), (following.start, None)]
        nodes = []
        for place, timeline in events.items():
            arrivals: list[Drive] = []
            for _, arrival in sorted(timeline, key=lambda event: event[0]):
                if arrival:
                    arrivals.append(arrival)
                elif arrivals:
                    nodes.append(Node(place, arrivals[-1].ready - 2 * EPS, arrivals))
                    arrivals = []
        return sorted(nodes, key=lambda node: node.time)

    def _chain(self, day: Sequence[Trip | Depot]) -> Drive:
        """A deadhead starts as early as it may, but one from a depot as late."""
        chain = [Drive(None, _place(day[0]), -math.inf, -math.inf, -math.inf)]
        for after in day[1:]:
            here, there = chain[-1].destination, _place(after)
            assert here is not None
            if here != there:
                leg = self.ways.instance.deadhead_between.get((here.location, there.location))
                minutes, km = (leg.minutes, leg.km) if leg else (0.0, 0.0)
                start = after.departure - minutes if here.depot and isinstance(after, Trip) else chain[-1].ready
                kwh = priced.kwh if (priced := self.ways.leg(here.location, there.location)) else 0.0
                chain.append(Drive(here, there, start, start + minutes, start + minutes, kwh, km))
            if isinstance(after, Trip):
                ready, kwh = after.arrival + self.ways.rules.min_layover_minutes, self.ways.service(after).kwh
                times = after.departure, after.arrival, ready
                chain.append(Drive(there, Place(after.destination), *times, kwh, after.km, after))
        chain.append(Drive(chain[-1].destination, None, math.inf, math.inf, math.inf))
        for drive, following in pairwise(chain):
            drive.next = following
        return chain[0]


def _place(visit: Trip | Depot) -> Place:
    return Place(visit.origin) if isinstance(visit, Trip) else Place(visit.location, visit.id)

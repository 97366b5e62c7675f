"""The arcs of the compact model: every way from a trip, or the depot, to a later trip, or the depot."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from bnp.model.cost import leg_cost, leg_kwh
from bnp.model.instance import Deadhead, Depot, Instance, Station, Trip, VehicleType
from bnp.model.timing import aligned_down, aligned_up
from bnp.tolerances import FULL_LEEWAY

EPS = 1e-7  # minutes or kWh: the noise of arithmetic
DEPOT = -1  # as a tail or a head
STRAIGHT, PARK = -1, -2  # as a stop


class Link(NamedTuple):
    """A gap in a block, and the trip that follows it. Trips are numbered by departure."""

    tail: int
    head: int
    stop: int  # a station's number, STRAIGHT or PARK
    there: Deadhead | None  # ends when the stop opens
    onward: Deadhead | None  # starts when it closes
    opens: float
    closes: float
    cost: float
    kwh_before: float  # the stop
    kwh_after: float  # the stop, with the head's
    minutes: float  # that it adds to the block
    plugs_in: float  # a session's earliest start, with all that the checker forgives
    unplugs: float  # and its latest end

    @property
    def charges(self) -> bool:
        return self.stop >= 0


class Way(NamedTuple):
    stop: int
    there: Deadhead | None
    onward: Deadhead | None

    @property
    def leeway(self) -> float:
        """By how many minutes the way may be too long for its gap."""
        activities = (self.there is not None) + (self.onward is not None) + (self.stop >= 0)
        return FULL_LEEWAY.connection + activities * FULL_LEEWAY.activity


def is_limited(instance: Instance, station: Station) -> bool:
    """Whether a slot can be overbooked. A block has at most one session more than it has trips."""
    return station.chargers is not None and station.chargers < 2 * len(instance.trips)


def shortest_session(instance: Instance, station: Station) -> float:
    rules = instance.rules
    return (rules.fixed_charge_minutes or 0.0) if rules.charging == "fixed" else station.setup_minutes


class Layer:
    """The buses of one type at one depot. Each kWh that they use costs `discount` less than the instance says."""

    def __init__(self, instance: Instance, trips: list[Trip], depot: Depot, bus: VehicleType, discount: float) -> None:
        self.instance, self.rules, self.trips, self.depot, self.bus = instance, instance.rules, trips, depot, bus
        self.home, self.price = depot.location, instance.rules.energy_price - discount
        self.allowed = [number for number, trip in enumerate(trips) if trip.allows(bus)]
        self._leaving: dict[str, list[int]] = defaultdict(list)
        for number in self.allowed:
            self._leaving[trips[number].origin].append(number)
        rounding = {"slot_minutes": self.rules.slot_minutes, "leeway": FULL_LEEWAY.alignment}
        self._aligned_down = cache(lambda moment: float(aligned_down(moment, **rounding)))
        self._aligned_up = cache(lambda moment: float(aligned_up(moment, **rounding)))
        self._departures = [trip.departure for trip in trips]
        self._place = {k: station.location for k, station in enumerate(instance.stations) if station.serves(bus)}
        self._shortest = {k: shortest_session(instance, instance.stations[k]) for k in self._place}
        if self.rules.depot_returns:
            self._place[PARK], self._shortest[PARK] = self.home, 0.0

    def count_after(self, tail: int) -> int:
        """How many links lead from this trip to others."""
        return sum(len(heads) for _, heads in self._onward(tail))

    def links_after(self, tail: int) -> Iterator[Link]:
        trip = self.trips[tail]
        for way, heads in self._onward(tail):
            opens = self._reached(trip, way)
            for head in heads:
                closes = opens if way.stop == STRAIGHT else self._departures[head] - _minutes(way.onward)
                yield self._link(tail, head, way, opens, closes)
        for way in self._outer_ways(trip.destination, self.home):
            opens = self._reached(trip, way)
            ready = self._ready(trip, way)
            for closes in [opens] if way.stop == STRAIGHT else self._boundaries(way, ready, math.inf):
                yield self._link(tail, DEPOT, way, opens, closes)

    def pull_outs(self, head: int) -> Iterator[Link]:
        trip = self.trips[head]
        for way in self._outer_ways(self.home, trip.origin):
            closes = trip.departure - _minutes(way.onward)
            latest = closes - self._shortest.get(way.stop, 0.0)
            for opens in [closes] if way.stop == STRAIGHT else self._boundaries(way, -math.inf, latest):
                yield self._link(DEPOT, head, way, opens, closes)

    def _onward(self, tail: int) -> Iterator[tuple[Way, list[int]]]:
        """Each way on from a trip, and the trips for which it is in time."""
        trip = self.trips[tail]
        for origin, heads in self._leaving.items():
            if heads[-1] > tail and self._departures[heads[-1]] >= trip.arrival - FULL_LEEWAY.gap:
                for way in self._ways(trip.destination, origin):
                    earliest = self._ready(trip, way) + _minutes(way.onward) - way.leeway
                    yield way, heads[bisect_left(heads, bisect_left(self._departures, earliest, tail + 1)) :]

    def _ways(self, origin: str, destination: str) -> Iterator[Way]:
        legs = self.instance.deadhead_between
        if (leg := legs.get((origin, destination))) or origin == destination:
            yield Way(STRAIGHT, leg, None)
        for stop, place in self._place.items():
            there, onward = legs.get((origin, place)), legs.get((place, destination))
            if (there or place == origin) and (onward or place == destination):
                yield Way(stop, there, onward)

    def _outer_ways(self, origin: str, destination: str) -> Iterator[Way]:
        return (way for way in self._ways(origin, destination) if self._place.get(way.stop) != self.home)

    def _reached(self, trip: Trip, way: Way) -> float:
        return trip.arrival + (self.rules.min_layover_minutes + way.there.minutes if way.there else 0.0)

    def _ready(self, trip: Trip, way: Way) -> float:
        """When the bus may drive on, at the earliest."""
        rested = trip.arrival + self.rules.min_layover_minutes
        return max(rested, self._reached(trip, way) + self._shortest.get(way.stop, 0.0))

    def _boundaries(self, way: Way, earliest: float, latest: float) -> Iterator[float]:
        """When a session outside the trips may begin or end; one limit is infinite. The shortest stay comes first."""
        width, (opens, closes) = self.rules.slot_minutes, self.instance.horizon
        first = math.ceil(max(earliest - way.leeway, opens - FULL_LEEWAY.activity) / width)
        last = math.floor(min(latest + way.leeway, closes + FULL_LEEWAY.activity) / width)
        slots = range(first, last + 1) if latest == math.inf else range(last, first - 1, -1)
        if not self.bus.cost_per_hour.waiting and self.bus.max_block_minutes is None:
            slots = slots[-1:]  # time is free, so the longest stay is the best
        return (slot * width for slot in slots)

    def _link(self, tail: int, head: int, way: Way, opens: float, closes: float) -> Link:
        bus, (stop, there, onward) = self.bus, way
        trip = self.trips[head] if head != DEPOT else None
        begins = self.trips[tail].arrival if tail != DEPOT else opens - _minutes(there)
        ends = trip.departure if trip else closes + _minutes(onward)
        before = leg_kwh(bus, there) if there else 0.0
        after = sum(leg_kwh(bus, leg) for leg in (onward, trip) if leg)
        cost = sum(leg_cost(bus, leg) for leg in (there, onward, trip) if leg) + self.price * (before + after)
        if stop >= 0:
            cost += self.rules.charge_cost
        if self._place.get(stop) != self.home:
            cost += (ends - begins - _minutes(there) - _minutes(onward)) / 60 * bus.cost_per_hour.waiting
        minutes = (trip.arrival if trip else ends) - begins
        if DEPOT in (tail, head) and (there or onward):  # the first and last deadhead may be listed shorter
            minutes -= FULL_LEEWAY.activity
        plugs_in, unplugs = self._session_window(stop, opens, closes) if stop >= 0 else (opens, closes)
        return Link(tail, head, stop, there, onward, opens, closes, cost, before, after, minutes, plugs_in, unplugs)

    def _session_window(self, stop: int, opens: float, closes: float) -> tuple[float, float]:
        """Long enough for the shortest session, which may start so early that it ends on a slot boundary."""
        shortest = self._shortest[stop]
        start = min(self._aligned_down(opens), self._aligned_down(opens + shortest) - shortest)
        return start, max(self._aligned_up(closes), start + shortest)


def _minutes(leg: Deadhead | None) -> float:
    return leg.minutes if leg else 0.0

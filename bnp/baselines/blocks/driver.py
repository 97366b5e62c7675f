"""Driving a bus through its day, one step at a time, under every rule that concerns a single block."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator
from typing import NamedTuple

from bnp.baselines.blocks.bookings import Bookings, Held
from bnp.baselines.blocks.plan import EPS, PARK, Plan, Stop, boundary_after, boundary_before
from bnp.baselines.blocks.ways import STAY, Detour, Way, Ways
from bnp.model.instance import Depot, Instance, Trip, VehicleType

OUTER_STATIONS = 4  # how many are tried before the first trip and after the last
OUTER_SHARES = (0.0, 0.25, 0.5, 1.0)  # of the time to a full battery, tried before the first trip
OUTER_QUEUES = (15.0, 60.0, 240.0)  # minutes more, where chargers may be taken


class State(NamedTuple):
    """A bus after a gap, or after a trip if `trip` is set. `earlier` leads back to the start of its day."""

    cost: float
    kwh: float
    start: float  # of the block
    sessions: int = 0
    held: Held = ()
    earlier: State | None = None
    stop: Stop | None = None
    trip: Trip | None = None
    dwells: tuple[int, ...] = ()
    way: Way | None = None

    def day(self) -> list[State]:
        """All states up to this one. Gaps and trips take turns."""
        states = [self]
        while earlier := states[-1].earlier:
            states.append(earlier)
        return states[::-1]


class Driver:
    """Each step returns the new state, or nothing if it would break a rule. No step books a charger."""

    def __init__(self, instance: Instance, depot: Depot, bus: VehicleType) -> None:
        self.instance, self.rules, self.depot, self.bus = instance, instance.rules, depot, bus
        self.ways, self.home = Ways(instance, depot, bus), depot.location
        self.start_kwh = bus.battery.start_kwh if bus.battery else 0.0
        self.floor = (bus.battery.min_kwh if bus.battery else 0.0) - EPS
        self.most_minutes = math.inf if bus.max_block_minutes is None else bus.max_block_minutes + EPS
        self.most_sessions = math.inf if bus.max_sessions is None else bus.max_sessions

    def pull_out(self, trip: Trip) -> State | None:
        leg = self.ways.leg(self.home, trip.origin)
        if leg is None or self.start_kwh - leg.kwh < self.floor:
            return None
        return State(self.bus.fixed_cost + leg.cost, self.start_kwh - leg.kwh, trip.departure - leg.minutes)

    def charging_pull_outs(
        self, trip: Trip, bookings: Bookings, stations: Container[str] | None = None
    ) -> Iterator[State]:
        """By way of a station, with sessions of several lengths."""
        width = self.rules.slot_minutes
        earliest = boundary_after(self.instance.horizon[0], width)
        for plug, there, onward in self.ways.outer(self.home, trip.origin, stations, OUTER_STATIONS):
            kwh, closes = self.start_kwh - there.kwh, trip.departure - onward.minutes
            shortest, longest = plug.length(kwh, 0.0), plug.length(kwh, math.inf)
            lengths = [shortest + share * (longest - shortest) for share in OUTER_SHARES]
            lengths += [longest + minutes for minutes in OUTER_QUEUES if plug.station in bookings.chargers]
            for opens in sorted({max(earliest, boundary_before(closes - length, width)) for length in lengths}):
                way = Way(there.cost + onward.cost, there.kwh, False, plug, onward.kwh, opens, closes)
                state = self.cross(State(self.bus.fixed_cost, self.start_kwh, 0.0), way, bookings)
                if state and state.stop:
                    reached = boundary_before(state.stop.start, width)
                    cost = state.cost + self.rules.charge_cost + self.ways.waiting * (closes - reached)
                    yield state._replace(cost=cost, start=reached - there.minutes, earlier=None)

    def cross(self, state: State, way: Way, bookings: Bookings, target: float = math.inf) -> State | None:
        """Through a gap. A session goes on until the battery holds `target`, or for as long as it can."""
        kwh, plug = state.kwh - way.kwh, way.plug
        if kwh < self.floor:
            return None
        if plug is None:
            stop = PARK if way.parks else None
            return State(state.cost + way.cost, kwh, state.start, state.sessions, state.held, state, stop, way=way)
        if state.sessions >= self.most_sessions:
            return None
        session = plug.session(kwh, bookings.free_spans(plug.station, way.opens, way.closes, state.held), target)
        if session is None or session[2] - way.onward_kwh < self.floor:
            return None
        stop = Stop(plug.station, session[0], session[1])
        held = bookings.holding(state.held, plug.station, stop.start, stop.end)
        kwh = session[2] - way.onward_kwh
        return State(state.cost + way.cost, kwh, state.start, state.sessions + 1, held, state, stop, way=way)

    def run(self, state: State, trip: Trip, bookings: Bookings, dwells: tuple[int, ...] = ()) -> State | None:
        """Through a trip, charging at those of `dwells` at which that is possible and gains something."""
        leg, kwh, held = self.ways.service(trip), state.kwh, state.held
        used: tuple[int, ...] = ()
        for number in dwells:
            dwell = trip.dwells[number]
            plug, span = self.ways.plugs.get(dwell.station), (dwell.arrival, dwell.departure)
            level = kwh - leg.kwh * trip.share_until(dwell)
            if plug is None or level < self.floor or state.sessions + len(used) >= self.most_sessions:
                continue
            gain = plug.charged(level, dwell.departure - dwell.arrival) - level
            if gain > EPS and span in bookings.free_spans(dwell.station, *span, held):
                kwh, used, held = kwh + gain, (*used, number), bookings.holding(held, dwell.station, *span)
        if kwh - leg.kwh < self.floor or trip.arrival - state.start > self.most_minutes:
            return None
        cost = state.cost + leg.cost + len(used) * self.rules.charge_cost
        return State(cost, kwh - leg.kwh, state.start, state.sessions + len(used), held, state, None, trip, used)

    def pull_in(self, state: State, bookings: Bookings, stations: Container[str] | None = None) -> State | None:
        """Home after the last trip: straight if that is possible, or else by the cheapest way of a station."""
        assert state.trip is not None
        leg = self.ways.leg(state.trip.destination, self.home)
        if leg and state.kwh - leg.kwh >= self.floor:
            rest = 0.0 if leg is STAY else self.rules.min_layover_minutes
            if state.trip.arrival + rest + leg.minutes - state.start <= self.most_minutes:
                return self.cross(state, Way(leg.cost + self.ways.waiting * rest, leg.kwh), bookings)
        detours = self.ways.outer(state.trip.destination, self.home, stations, OUTER_STATIONS)
        ends = (self._charging_pull_in(state, state.trip, detour, bookings) for detour in detours)
        return min(filter(None, ends), key=lambda end: end.cost, default=None)

    def plan_of(self, last: State) -> Plan:
        """The block that ends in a state from `pull_in`."""
        states = last.day()
        trips = tuple(state.trip for state in states if state.trip)
        stops, dwells = tuple(state.stop for state in states[::2]), tuple(state.dwells for state in states[1::2])
        return Plan(self.depot, self.bus, trips, stops, dwells, last.cost)

    def _charging_pull_in(self, state: State, trip: Trip, detour: Detour, bookings: Bookings) -> State | None:
        plug, there, onward = detour
        width, rested = self.rules.slot_minutes, trip.arrival + self.rules.min_layover_minutes
        opens = trip.arrival if there is STAY else rested + there.minutes
        closes = boundary_before(min(self.instance.horizon[1], state.start + self.most_minutes - onward.minutes), width)
        way = Way(there.cost + onward.cost + self.rules.charge_cost, there.kwh, False, plug, onward.kwh, opens, closes)
        end = self.cross(state, way, bookings, target=self.floor + EPS + onward.kwh)
        if end is None or end.stop is None or closes < rested - EPS:
            return None
        standing = boundary_after(max(end.stop.end, rested), width) - trip.arrival - there.minutes
        return end._replace(cost=end.cost + self.ways.waiting * standing)

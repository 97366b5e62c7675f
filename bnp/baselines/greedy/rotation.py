"""One bus of the concurrent scheduler: adding a trip, and going back to add sessions (Olsen's AddPC)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from bnp.baselines.blocks import Bookings, Builder
from bnp.baselines.blocks.driver import State
from bnp.baselines.blocks.plan import EPS
from bnp.baselines.blocks.ways import Way
from bnp.model.instance import Trip

MOST_STATIONS = 3  # tried in each gap, by the length of the detour


class Rotation:
    """A block that grows. It is legal at all times, its way home included, and its sessions are booked."""

    def __init__(self, builder: Builder, bookings: Bookings, end: State) -> None:
        self.builder, self.ways, self.bookings = builder, builder.ways, bookings
        self.dwells_are_free = not builder.rules.charge_cost and builder.bus.max_sessions is None
        self._fuller: list[State] | None = None  # `last` with one more session, with two more, and so on
        self._become(end)

    def adopt(self, end: State) -> None:
        self.bookings.release(self.plan)
        self._become(end)

    def least_rise(self, trip: Trip) -> float:
        """What the trip adds to the cost if the bus has charge enough; infinite if it cannot be there in time."""
        if not trip.allows(self.builder.bus):
            return math.inf
        ways = self.ways.plain(self.trip, trip) or self._charging(self.trip, trip)
        return ways[0].cost + self.ways.service(trip).cost if ways else math.inf

    def rise(self, end: State) -> float:
        """The way home is left out, since a later trip may replace it."""
        assert end.earlier is not None
        return end.earlier.cost - self.last.cost

    def with_trip(self, trip: Trip) -> State | None:
        """The end of the day with one more trip, and with as few more sessions as backtracking needs."""
        ways = (self.ways.plain(self.trip, trip), self._charging(self.trip, trip))
        if self._is_hopeless(trip, *ways):
            return None
        with self._unbooked():
            if end := self._append(self.last, trip, *ways):
                return end
            end = self._backtrack(trip, *ways)
            if end and self.bookings.chargers and not self.bookings.has_room_for(self.builder.plan_of(end)):
                self._fuller = None  # other buses have taken its chargers since
                end = self._backtrack(trip, *ways)
            return end

    def replanned_with(self, trip: Trip) -> State | None:
        with self._unbooked():
            return self.builder.drive((*self.plan.trips, trip), self.bookings)

    def _become(self, end: State) -> None:
        assert end.earlier is not None
        self.last, self.plan = end.earlier, self.builder.plan_of(end)
        self.trip = self.plan.trips[-1]
        self._fuller = None
        self.bookings.book(self.plan)

    @contextmanager
    def _unbooked(self) -> Iterator[None]:
        if self.bookings.chargers:
            self.bookings.release(self.plan)
        yield
        if self.bookings.chargers:
            self.bookings.book(self.plan)

    def _charging(self, before: Trip, after: Trip) -> list[Way]:
        return list(islice(self.ways.charging(before, after), MOST_STATIONS))

    def _is_hopeless(self, trip: Trip, plain: list[Way], charging: list[Way]) -> bool:
        """A quick test for the many buses that lack the charge even after all backtracking, with every charger free."""
        if self._fuller is None or trip.dwells:
            return False
        kwh, floor = (self._fuller[-1] if self._fuller else self.last).kwh, self.builder.floor
        need = floor + self.ways.service(trip).kwh + self.ways.kwh_to_station(trip.destination) - EPS
        for way in (*plain, *charging):
            level = kwh - way.kwh
            if way.plug and level >= floor:
                session = way.plug.session(level, [(way.opens, way.closes)], math.inf)
                level = session[2] - way.onward_kwh if session else -math.inf
            if level >= need:
                return False
        return True

    def _append(self, last: State, trip: Trip, plain: list[Way], charging: list[Way]) -> State | None:
        """Without a session if the charge suffices to reach a station afterwards, and else with one just before."""
        every = tuple(range(len(trip.dwells)))
        reserve = self.builder.floor + self.ways.kwh_to_station(trip.destination)
        for ways in (plain, charging):
            for dwells in ((), every) if every and not self.dwells_are_free else (every,):
                crossed = filter(None, (self.builder.cross(last, way, self.bookings) for way in ways))
                ran = filter(None, (self.builder.run(state, trip, self.bookings, dwells) for state in crossed))
                safe = (state for state in ran if state.kwh >= reserve)
                if ends := [end for state in safe if (end := self.builder.pull_in(state, self.bookings))]:
                    return min(ends, key=lambda end: end.cost)
        return None

    def _backtrack(self, trip: Trip, plain: list[Way], charging: list[Way]) -> State | None:
        if self._fuller is None:
            self._fuller, last = [], self.last
            while more := self._with_one_more_session(last):
                self._fuller.append(last := more)
        counted = self.builder.bus.max_sessions is not None
        if not self._fuller or not (counted or self._append(self._fuller[-1], trip, plain, charging)):
            return None
        return next(filter(None, (self._append(last, trip, plain, charging) for last in self._fuller)), None)

    def _with_one_more_session(self, last: State) -> State | None:
        """Insert the session with the greatest intake. One that leaves the bus no fuller in the end is taken back."""
        day = last.day()
        for _, index, changed in sorted(self._possibilities(day), key=lambda possibility: -possibility[0]):
            if (end := self._redrive(changed, day[index + 1 :])) and end.kwh > last.kwh + EPS:
                return end
        return None

    def _possibilities(self, day: list[State]) -> Iterator[tuple[float, int, State]]:
        """Each unused chance to charge since the battery was last full: its net intake, its step and the new state."""
        for index in range(len(day) - 1, 0, -1):
            before, state = day[index - 1], day[index]
            changes: list[State | None] = []
            if state.trip and len(state.dwells) < len(state.trip.dwells):
                changes = [self.builder.run(before, state.trip, self.bookings, tuple(range(len(state.trip.dwells))))]
            elif state.way and state.way.plug:
                if state.kwh + state.way.onward_kwh >= state.way.plug.full - EPS:
                    return
            elif before.trip and (after := day[index + 1].trip):
                changes = [self.builder.cross(before, way, self.bookings) for way in self._charging(before.trip, after)]
            yield from ((new.kwh - state.kwh, index, new) for new in changes if new and new.kwh > state.kwh + EPS)

    def _redrive(self, start: State, rest: list[State]) -> State | None:
        state: State | None = start
        for step in rest:
            if state and step.trip:
                state = self.builder.run(state, step.trip, self.bookings, step.dwells)
            elif state and step.way:
                state = self.builder.cross(state, step.way, self.bookings)
        return state

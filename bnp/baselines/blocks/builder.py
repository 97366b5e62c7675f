"""Choosing where a given sequence of trips parks and charges."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from itertools import islice, pairwise

from bnp.baselines.blocks.bookings import Bookings
from bnp.baselines.blocks.driver import Driver, State
from bnp.baselines.blocks.plan import EPS, Plan
from bnp.baselines.blocks.ways import Way
from bnp.model.instance import Trip

MOST_STATES = 6  # kept after each trip
MOST_STATIONS = 3  # tried in each gap


class Builder(Driver):
    """A small labelling pass along the trips. It is a heuristic: a block that it does not find may still exist."""

    def plan(
        self, trips: Sequence[Trip], bookings: Bookings, stations: Container[str] | None = None, detours: bool = True
    ) -> Plan | None:
        """A cheap legal block for trips in order of departure. It fits beside `bookings`, but is not booked.

        The bus charges only at `stations`, if given. Without `detours`, only where it would stand anyway.
        """
        end = self.drive(trips, bookings, stations, detours)
        return self.plan_of(end) if end else None

    def drive(
        self, trips: Sequence[Trip], bookings: Bookings, stations: Container[str] | None = None, detours: bool = True
    ) -> State | None:
        """The last state of that block."""
        if not all(trip.allows(self.bus) for trip in trips):
            return None
        gaps = [self.ways.plain(before, after) for before, after in pairwise(trips)]
        enough, outer = self._enough(trips, gaps), stations if detours else ()

        def finish(states: list[State]) -> State | None:
            for index, trip in enumerate(trips):
                if index:
                    ways = gaps[index - 1] + self._charging(trips[index - 1], trip, stations, detours)
                    states = self._across(states, ways, bookings, enough[index])
                states = self._through(states, trip, bookings, stations, enough[index])
                if not states:
                    return None
                states = self._best(states, enough[index] - self.ways.service(trip).kwh)
            ends = (self.pull_in(state, bookings, outer) for state in states)
            return min(filter(None, ends), key=lambda end: end.cost, default=None)

        first = self.pull_out(trips[0])
        end = finish([first]) if first else None
        if end is None:
            starts = self.charging_pull_outs(trips[0], bookings, outer)
            end = finish([state for state in starts if first is None or state.kwh > first.kwh])
        return end

    def _enough(self, trips: Sequence[Trip], gaps: list[list[Way]]) -> list[float]:
        """At the start of each trip, the charge that takes the bus home by the cheapest ways without a session."""
        home = self.ways.leg(trips[-1].destination, self.home)
        onward = [ways[0].kwh if ways else math.inf for ways in gaps] + [home.kwh if home else math.inf]
        levels = [self.floor + EPS]
        for trip, kwh in zip(reversed(trips), reversed(onward)):
            levels.append(levels[-1] + kwh + self.ways.service(trip).kwh)
        return levels[:0:-1]

    def _charging(self, before: Trip, after: Trip, stations: Container[str] | None, detours: bool) -> list[Way]:
        ways: Iterable[Way] = self.ways.charging(before, after, stations)
        if not detours:
            parks = any(way.parks for way in self.ways.plain(before, after)[:1])
            places = (before.destination, after.origin, self.home if parks else None)
            ways = (way for way in ways if way.plug and way.plug.location in places)
        return list(islice(ways, MOST_STATIONS))

    def _across(self, states: list[State], ways: list[Way], bookings: Bookings, enough: float) -> list[State]:
        reached = []
        for state in states:
            settled = math.inf  # the cost of a way after which the bus needs no more charge
            for way in ways:
                if way.cost < settled and (new := self.cross(state, way, bookings, enough + way.onward_kwh)):
                    reached.append(new)
                    settled = way.cost if new.kwh >= enough - EPS else settled
        return reached

    def _through(
        self, states: list[State], trip: Trip, bookings: Bookings, stations: Container[str] | None, enough: float
    ) -> list[State]:
        """The bus charges at no dwell, at one, or at all."""
        usable = tuple(n for n, dwell in enumerate(trip.dwells) if stations is None or dwell.station in stations)
        choices = [(), *((number,) for number in usable), *[usable] * (len(usable) > 1)]
        runs = (
            self.run(state, trip, bookings, dwells)
            for state in states
            for dwells in (choices if state.kwh < enough - EPS else choices[:1])
        )
        return [state for state in runs if state]

    def _best(self, states: list[State], enough: float) -> list[State]:
        """The states that no other beats, thinned out to a few from the cheapest to the fullest."""
        timed, counted = self.most_minutes < math.inf, self.most_sessions < math.inf
        kept: list[State] = []
        for state in sorted(states, key=lambda state: (round(state.cost, 6), -state.kwh, state.sessions)):
            useful = min(state.kwh, enough) - EPS
            for other in kept:
                later, fewer = not timed or other.start >= state.start, not counted or other.sessions <= state.sessions
                if other.kwh >= useful and later and fewer:
                    break
            else:
                kept.append(state)
        if len(kept) <= MOST_STATES:
            return kept
        kept.sort(key=lambda state: state.kwh)
        return [kept[round(step * (len(kept) - 1) / (MOST_STATES - 1))] for step in range(MOST_STATES)]

"""The part of a graph in which a bus parks or charges between two drives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bnp.network.draft import Draft, Phase, Timeline, expand
from bnp.network.tables import EPS, STAY
from bnp_pricing.compiled import Flags, Floats, Ints


class Entries(NamedTuple):
    """Ways to a stop: leave `tail` at `start`, drive `leg`, be there `at`, and do not drive on before `rested`."""

    tail: Ints
    leg: Ints
    start: Floats
    at: Floats
    rested: Floats

    def select(self, which: Flags | Ints) -> Entries:
        return Entries._make(field[which] for field in self)


class Exits(NamedTuple):
    """Ways from a stop: leave `at`, drive `leg`, and reach `head` at `end`."""

    head: Ints
    leg: Ints
    at: Floats
    end: Floats

    def select(self, which: Flags | Ints) -> Exits:
        return Exits._make(field[which] for field in self)


def add_parking(draft: Draft, entries: Entries, exits: Exits) -> None:
    stop = _Stop(draft, exits, draft.tables.park_row, paid=False)
    stop.wait(stop.done)
    stop.enter(entries, stop.done, entries.rested)
    stop.leave()


def add_station(draft: Draft, index: int, entries: Entries, exits: Exits) -> None:
    if len(entries.tail) and len(exits.head):
        station = _Station(draft, index, exits)
        if draft.tables.stations[index].chargers is None:
            station.add_unlimited(entries)
        else:
            station.add_limited(entries)


class _Stop:
    """A timeline with a node wherever a bus may leave. The arcs that leave carry the stop's row."""

    def __init__(self, draft: Draft, exits: Exits, row: int, paid: bool) -> None:
        self.draft, self.exits, self.row, self.paid = draft, exits, row, paid
        self.done = draft.timeline(exits.at, Phase.DONE)

    def wait(self, timeline: Timeline, **fields: Any) -> None:
        self.draft.arcs(timeline.nodes[:-1], timeline.nodes[1:], paid=self.paid, **fields)

    def enter(self, entries: Entries, timeline: Timeline, ready: Floats, **fields: Any) -> None:
        """Lead each entry to the timeline's first node from `ready` on. A field may be one value an entry."""
        found, head = timeline.first_from(ready)

        def pick(value: Any) -> Any:
            return tuple(map(pick, value)) if isinstance(value, tuple) else value[found] if np.ndim(value) else value

        fields = {name: pick(value) for name, value in (fields | {"leg": entries.leg, "start": entries.start}).items()}
        self.draft.arcs(entries.tail[found], head, paid=self.paid, **fields)

    def leave(self, **fields: Any) -> None:
        tail, rows = self.done.nodes[np.searchsorted(self.done.times, self.exits.at)], (self.row, self.row + 1)
        self.draft.arcs(tail, self.exits.head, leg=self.exits.leg, end=self.exits.end, rows=rows, paid=False, **fields)


class _Station(_Stop):
    """Energy is paid for when it is used, so a bus always charges for as long as its session may last."""

    def __init__(self, draft: Draft, index: int, exits: Exits) -> None:
        tables, rules = draft.tables, draft.tables.rules
        super().__init__(draft, exits, tables.trips + index, paid=tables.station_place[index] != draft.layer.home)
        self.index, self.width, self.session_cost = index, rules.slot_minutes, rules.charge_cost
        self.setup = tables.stations[index].setup_minutes
        self.fixed = rules.fixed_charge_minutes if rules.charging == "fixed" else None
        self.need = draft.rates.full_level if rules.charging == "full" else 0.0

    def add_unlimited(self, entries: Entries) -> None:
        """A bus stays plugged in until it leaves."""
        if self.fixed is None:
            self.wait(self.done, charge_minutes=np.diff(self.done.times), curve=self.index)
            ready = _next_time(self.done, np.maximum(entries.at + self.setup, entries.rested))
            self._session(entries, self.done, ready, ready - entries.at - self.setup)
        else:
            self.wait(self.done)
            self._session(entries, self.done, np.maximum(entries.at + self.fixed, entries.rested), np.inf)
        self.leave(need=self.need - self.draft.rates.leg_use[self.exits.leg], cost=self.session_cost)

    def add_limited(self, entries: Entries) -> None:
        """A session starts on arrival or on a slot boundary: any other start books as much and gives less."""
        self.wait(self.done)
        self.leave(cost=self.session_cost)
        grid = self.draft.tables.boundaries(entries.at.min(), self.done.times[-1])
        queue = self.draft.timeline(grid, Phase.QUEUEING)
        self.wait(queue)
        self.enter(entries, queue, entries.rested)

        # The shared timelines forget when a bus may drive again, so sessions that start in a layover get own arcs.
        owner, boundary = self._boundaries_between(entries.at + 2 * EPS, entries.rested)
        resting = entries.select(owner)._replace(at=boundary)
        queued = Entries(queue.nodes, np.full(len(grid), STAY), grid, grid, grid)
        starts = Entries._make(map(np.concatenate, zip(entries, resting, queued)))
        if self.fixed is not None:
            rows = self._slots(starts.at, starts.at + self.fixed) if self.fixed > EPS else (0, 0)
            self._session(starts, self.done, np.maximum(starts.at + self.fixed, starts.rested), np.inf, rows=rows)
            return

        # At a plugged-in node, every slot that has begun is booked.
        plugged = self.draft.timeline(np.concatenate((grid, self.done.times)), Phase.PLUGGED_IN)
        begun = self._slots(plugged.times, plugged.times)[1]
        self.wait(plugged, charge_minutes=np.diff(plugged.times), curve=self.index, rows=(begun[:-1], begun[1:]))
        ready = _next_time(plugged, np.maximum(starts.at + self.setup, starts.rested))
        self._session(starts, plugged, ready, ready - starts.at - self.setup, rows=self._slots(starts.at, ready))
        unplugging = Entries(plugged.nodes, np.full(len(plugged.nodes), STAY), *3 * [plugged.times])
        self.enter(unplugging, self.done, plugged.times, need=self.need)

        owner, end = self._boundaries_between(starts.at + self.setup, starts.rested)
        short = starts.select(owner)
        rows = self._slots(short.at, end)
        self._session(short, self.done, short.rested, end - short.at - self.setup, rows=rows, need=self.need)
        if self.setup <= EPS:  # a session of no length books no slot
            self.enter(entries, self.done, entries.rested, need=self.need)

    def _session(
        self, entries: Entries, timeline: Timeline, ready: Floats, minutes: Floats | float, **fields: Any
    ) -> None:
        self.enter(entries, timeline, ready, charge_minutes=minutes, curve=self.index, **fields)

    def _slots(self, start: Floats, end: Floats) -> tuple[Any, Any]:
        zero = self.draft.tables.slot_zero_row[self.index]
        return zero + np.floor((start + EPS) / self.width), zero + np.ceil((end - EPS) / self.width)

    def _boundaries_between(self, earliest: Floats, before: Floats) -> tuple[Ints, Floats]:
        """All pairs (i, boundary) with earliest[i] <= boundary < before[i]."""
        first, last = (np.ceil((moment - EPS) / self.width).astype(int) for moment in (earliest, before))
        owner, step = expand(last - first)
        return owner, (first[owner] + step) * float(self.width)


def _next_time(timeline: Timeline, moments: Floats) -> Floats:
    """The time of the first node from each moment on; the moment itself where there is none."""
    times = moments.copy()
    found, nodes = timeline.first_from(moments)
    times[found] = timeline.times[nodes - timeline.nodes[0]]
    return times

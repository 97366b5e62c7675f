"""The part of a graph in which a bus parks or charges between two drives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bnp.network.draft import Draft, Phase, Timeline
from bnp.network.tables import EPS, STAY
from bnp_pricing import NO_ROW
from bnp_pricing.compiled import Flags, Floats, Ints


class Entries(NamedTuple):
    """Ways to a stop: leave `tail` at `start`, drive `leg`, be there `at`, and do not drive on before `ready`."""

    tail: Ints
    lane: Ints
    leg: Ints
    start: Floats
    at: Floats
    ready: Floats
    cost: Floats
    side_row: Ints

    @classmethod
    def of(cls, *fields: Any) -> Entries:
        return cls._make(np.broadcast_arrays(*fields))

    def select(self, which: Flags | Ints) -> Entries:
        return Entries._make(field[which] for field in self)

    def plus(self, *others: Entries) -> Entries:
        return Entries._make(map(np.concatenate, zip(self, *others)))


class Exits(NamedTuple):
    """Ways from a stop: leave `at`, drive `leg`, and reach `head` at `end`."""

    head: Ints
    lane: Ints
    leg: Ints
    at: Floats
    end: Floats

    @classmethod
    def of(cls, *fields: Any) -> Exits:
        return cls._make(np.broadcast_arrays(*fields))

    def select(self, which: Flags | Ints) -> Exits:
        return Exits._make(field[which] for field in self)

    def plus(self, other: Exits) -> Exits:
        return Exits._make(map(np.concatenate, zip(self, other)))


def add_parking(draft: Draft, entries: Entries, exits: Exits) -> None:
    stop = _Stop(draft, exits, draft.tables.park_row, paid=False)
    stop.wait(stop.done)
    stop.enter(entries, stop.done, entries.ready)
    stop.leave()


def add_station(draft: Draft, index: int, entries: Entries, exits: Exits) -> None:
    if not (len(entries.tail) and len(exits.head)):
        return
    lanes = 1 + max(entries.lane.max(), exits.lane.max())
    opens, closes = np.full(lanes, np.inf), np.full(lanes, -np.inf)
    np.minimum.at(opens, entries.lane, entries.ready - EPS)
    np.maximum.at(closes, exits.lane, exits.at)
    entries = entries.select(entries.ready - EPS <= closes[entries.lane])
    exits = exits.select(exits.at >= opens[exits.lane])
    if len(entries.tail) and len(exits.head):
        station = _Station(draft, index, exits)
        if index in draft.tables.slot_zero_row:
            station.add_slotted(entries)
        else:
            station.add_unlimited(entries)


def metering(draft: Draft, station: int, flows_from: Floats) -> dict[str, Any]:
    """The fields of the arcs on which a station's energy flows from these moments on."""
    tables, width = draft.tables, draft.tables.rules.slot_minutes
    if station not in tables.meter_zero_row:
        return {}
    slot = np.floor((flows_from + 1e-9) / width)
    meter = tables.meter_zero_row[station] - tables.first_meter_row + slot
    return {"meter": meter, "meter_minutes": (slot + 1) * width - flows_from}


class _Stop:
    """A timeline with a node wherever a bus may leave. The arcs that leave carry the stop's row."""

    def __init__(self, draft: Draft, exits: Exits, row: int, paid: bool) -> None:
        self.draft, self.exits, self.row, self.paid = draft, exits, row, paid
        self.done = draft.timeline(exits.lane, exits.at, Phase.DONE)

    def wait(self, timeline: Timeline, **fields: Any) -> None:
        """A field may have a value for each of the timeline's steps."""
        self.draft.arcs(timeline.nodes[timeline.steps], timeline.nodes[timeline.steps + 1], paid=self.paid, **fields)

    def enter(self, entries: Entries, timeline: Timeline, ready: Floats, tolerance: float = EPS, **fields: Any) -> None:
        """Lead each entry to the timeline's first node from `ready` on. A field may have a value for each entry."""
        found, position = timeline.first_from(entries.lane, ready, tolerance)
        fields |= {"leg": entries.leg, "start": entries.start, "cost": entries.cost, "side_row": entries.side_row}
        fields = {name: value[found] if np.ndim(value) else value for name, value in fields.items()}
        self.draft.arcs(entries.tail[found], timeline.nodes[position], paid=self.paid, **fields)

    def leave(self, **fields: Any) -> None:
        exits, rows = self.exits, {"first_row": self.row, "last_row": self.row + 1}
        tail = self.done.node_at(exits.lane, exits.at)
        self.draft.arcs(tail, exits.head, leg=exits.leg, end=exits.end, paid=False, **rows, **fields)


class _Station(_Stop):
    def __init__(self, draft: Draft, index: int, exits: Exits) -> None:
        tables, rules = draft.tables, draft.tables.rules
        super().__init__(draft, exits, tables.trips + index, paid=tables.station_place[index] != draft.layer.home)
        self.index, self.width, self.session_cost = index, rules.slot_minutes, rules.charge_cost
        self.setup, self.metered = tables.stations[index].setup_minutes, tables.stations[index].is_metered
        self.fixed = rules.fixed_charge_minutes if rules.charging == "fixed" else None
        self.full = draft.rates.nearly_full(index, EPS / 2)
        self.need = self.full if rules.charging == "full" else 0.0

    def add_unlimited(self, entries: Entries) -> None:
        """A bus stays plugged in until it leaves. Energy is paid for when it is used, so that is never worse."""
        done = self.done
        if self.fixed is None:
            self.wait(done, charge_minutes=np.diff(done.times)[done.steps], curve=self.index)
            end = _next_time(done, entries.lane, np.maximum(entries.at + self.setup, entries.ready))
            self.enter(entries, done, end, 0.0, charge_minutes=end - entries.at - self.setup, curve=self.index)
        else:
            self.wait(done)
            end = np.maximum(entries.at + self.fixed, entries.ready)
            self.enter(entries, done, end, charge_minutes=np.inf, curve=self.index)
        self.leave(need=self.need - self.draft.rates.leg_use[self.exits.leg], cost=self.session_cost)

    def add_slotted(self, entries: Entries) -> None:
        """A bus queues, is plugged in, and is done. Being plugged in books the slots."""
        self.wait(self.done)
        self.leave(cost=self.session_cost)
        lanes, first = np.unique(self.done.lanes, return_index=True)
        opens = np.full(len(lanes), np.inf)
        np.minimum.at(opens, np.searchsorted(lanes, entries.lane), entries.at)
        owner, grid = self._boundaries_between(opens, self.done.times[np.roll(first, -1) - 1] + 2 * EPS)
        queue = self.draft.timeline(lanes[owner], grid, Phase.QUEUEING)
        self.wait(queue)
        self.enter(entries, queue, entries.ready)
        starts = self._starts(entries, queue)
        if self.fixed is None:
            self._add_plugged_in(entries, starts, queue)
        else:
            end = starts.at + self.fixed
            slots = self._slots(starts.at, end) if self.fixed > EPS else {}
            self.enter(
                starts, self.done, np.maximum(end, starts.ready), charge_minutes=np.inf, curve=self.index, **slots
            )

    def _starts(self, entries: Entries, queue: Timeline) -> Entries:
        """A session starts on a slot boundary, or on arrival: any other start books as much and gives less.

        The queue forgets when a bus may drive again, so sessions that start before that get arcs of their own.
        """
        owner, boundary = self._boundaries_between(entries.at + 2 * EPS * (not self.metered), entries.ready)
        times = queue.times
        queued = Entries.of(queue.nodes, queue.lanes, STAY, times, times, times + 0.999 * EPS, 0.0, NO_ROW)
        on_boundaries = entries.select(owner)._replace(at=boundary).plus(queued)
        return on_boundaries if self.metered else entries.plus(on_boundaries)

    def _add_plugged_in(self, entries: Entries, starts: Entries, queue: Timeline) -> None:
        """At a plugged-in node, every slot that has begun is booked."""
        keys = np.concatenate((queue.keys, self.done.keys))
        plugged = self.draft.timeline(keys.real, keys.imag, Phase.PLUGGED_IN)
        times, steps = plugged.times, plugged.steps
        begun = self._slots(times, times)["last_row"]
        flow = self._flow(times[steps], times[steps + 1])
        self.wait(plugged, first_row=begun[steps], last_row=begun[steps + 1], **flow)
        end = _next_time(plugged, starts.lane, np.maximum(starts.at + self.setup, starts.ready))
        self.enter(starts, plugged, end, 0.0, **self._slots(starts.at, end), **self._flow(starts.at + self.setup, end))
        within_slot = self.metered & (np.abs(times - self.width * np.round(times / self.width)) > EPS)
        unplugging = Entries.of(plugged.nodes, plugged.lanes, STAY, times, times, times, 0.0, NO_ROW)
        self.enter(unplugging, self.done, times, 0.0, need=np.where(within_slot, self.full, self.need))

        owner, end = self._boundaries_between(starts.at + self.setup, starts.ready)
        short = starts.select(owner)
        fields = self._slots(short.at, end) | self._flow(short.at + self.setup, end)
        self.enter(short, self.done, short.ready, need=self.need, **fields)
        if self.setup <= EPS and not self.metered:  # a session of no length books no slot
            self.enter(entries, self.done, entries.ready, need=self.need)

    def _flow(self, start: Floats, end: Floats) -> dict[str, Any]:
        return {"charge_minutes": end - start, "curve": self.index} | metering(self.draft, self.index, start)

    def _slots(self, start: Floats, end: Floats) -> dict[str, Any]:
        zero = self.draft.tables.slot_zero_row[self.index]
        first = zero + np.floor((start + EPS) / self.width)
        return {"first_row": first, "last_row": zero + np.ceil((end - EPS) / self.width)}

    def _boundaries_between(self, earliest: Floats, before: Floats) -> tuple[Ints, Floats]:
        """All pairs (i, boundary) with earliest[i] <= boundary < before[i]."""
        first, last = (np.ceil((moment - EPS) / self.width).astype(int) for moment in (earliest, before))
        owner, step = self.draft.pairs(last - first)
        return owner, (first[owner] + step) * float(self.width)


def _next_time(timeline: Timeline, lanes: Ints, moments: Floats) -> Floats:
    """The time of the first node from each moment on; the moment itself where there is none."""
    times = moments.copy()
    found, position = timeline.first_from(lanes, moments)
    times[found] = timeline.times[position]
    return times

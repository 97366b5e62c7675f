"""The part of a graph in which a bus parks or charges between two drives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bnp.model.timing import aligned_down, aligned_up
from bnp.network.draft import Draft, Phase, Timeline
from bnp.network.tables import STAY
from bnp.tolerances import TIME_NOISE
from bnp_pricing import NO_ROW
from bnp_pricing.compiled import Flags, Floats, Ints
from bnp_pricing.tolerances import SHORTEST_FLOW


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
    stop.enter(entries, stop.done, entries.ready - stop.leeway(entries))
    stop.leave()


def add_station(draft: Draft, index: int, entries: Entries, exits: Exits) -> None:
    """A bus may charge from its arrival until it leaves, where both moments are aligned as the checker aligns them."""
    if not (len(entries.tail) and len(exits.head)):
        return
    leeway = draft.tables.leeway
    width = draft.tables.rules.slot_minutes
    entries = entries._replace(at=aligned_down(entries.at, width, leeway.alignment))
    exits = exits._replace(at=aligned_up(exits.at, width, leeway.alignment))
    lanes = 1 + max(entries.lane.max(), exits.lane.max())
    opens = np.full(lanes, np.inf)
    closes = np.full(lanes, -np.inf)
    np.minimum.at(opens, entries.lane, entries.ready - leeway.gap)
    np.maximum.at(closes, exits.lane, exits.at)
    entries = entries.select(entries.ready - leeway.gap <= closes[entries.lane])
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
    slot = np.floor((flows_from + SHORTEST_FLOW) / width)
    meter = tables.meter_zero_row[station] - tables.first_meter_row + slot
    return {"meter": meter, "meter_minutes": (slot + 1) * width - flows_from}


class _Stop:
    """A timeline with a node wherever a bus may leave. The arcs that leave carry the stop's row."""

    def __init__(self, draft: Draft, exits: Exits, row: int, paid: bool) -> None:
        self.draft, self.exits, self.row, self.paid = draft, exits, row, paid
        self.done = draft.timeline(exits.lane, exits.at, Phase.DONE)

    def leeway(self, entries: Entries) -> Floats:
        """By how much each entry may be too late for an exit. The exits share a timeline, so the widest counts."""
        tables = self.draft.tables
        onward = tables.leg_leeway[self.exits.leg].max(initial=0.0)
        return tables.leeway.connection + tables.leg_leeway[entries.leg] + onward

    def wait(self, timeline: Timeline, **fields: Any) -> None:
        """A field may have a value for each of the timeline's steps."""
        self.draft.arcs(timeline.nodes[timeline.steps], timeline.nodes[timeline.steps + 1], paid=self.paid, **fields)

    def enter(self, entries: Entries, timeline: Timeline, ready: Floats, **fields: Any) -> None:
        """Lead each entry to the timeline's first node from `ready` on. A field may have a value for each entry."""
        found, position = timeline.first_from(entries.lane, ready)
        fields |= {"leg": entries.leg, "start": entries.start, "cost": entries.cost, "side_row": entries.side_row}
        fields = {name: value[found] if np.ndim(value) else value for name, value in fields.items()}
        self.draft.arcs(entries.tail[found], timeline.nodes[position], paid=self.paid, **fields)

    def leave(self, **fields: Any) -> None:
        exits, rows = self.exits, {"first_row": self.row, "last_row": self.row + 1}
        tail = self.done.node_at(exits.lane, exits.at)
        self.draft.arcs(tail, exits.head, leg=exits.leg, end=exits.end, paid=self.paid, **rows, **fields)


class _Station(_Stop):
    def __init__(self, draft: Draft, index: int, exits: Exits) -> None:
        tables, rules = draft.tables, draft.tables.rules
        super().__init__(draft, exits, tables.trips + index, paid=tables.station_place[index] != draft.layer.home)
        self.index, self.width, self.session_cost = index, rules.slot_minutes, rules.charge_cost
        self.setup, self.metered = tables.stations[index].setup_minutes, tables.stations[index].is_metered
        self.fixed = rules.fixed_charge_minutes if rules.charging == "fixed" else None
        self.instant = tables.leeway.minutes  # a session books no slot that it overlaps by no more
        self.need = draft.rates.nearly_full(index) if rules.charging == "full" else 0.0
        self.need_within_slot = max(self.need, draft.rates.full_level - tables.leeway.meter_kwh)

    def earliest_end(self, entries: Entries, minutes: float) -> Floats:
        """The earliest exit that each entry can take after a session of this length."""
        session_end = entries.at + minutes - self.draft.tables.leeway.activity
        ready = entries.ready - self.draft.tables.leeway.activity * (entries.leg != STAY)
        return np.maximum(session_end, ready) - self.leeway(entries)

    def add_unlimited(self, entries: Entries) -> None:
        """A bus stays plugged in until it leaves. Energy is paid for when it is used, so that is never worse."""
        done = self.done
        if self.fixed is None:
            self.wait(done, charge_minutes=np.diff(done.times)[done.steps], curve=self.index)
            end = _next_time(done, entries.lane, self.earliest_end(entries, self.setup))
            self.enter(entries, done, end, charge_minutes=end - entries.at - self.setup, curve=self.index)
        else:
            self.wait(done)
            self.enter(entries, done, self.earliest_end(entries, self.fixed), charge_minutes=np.inf, curve=self.index)
        self.leave(need=self.need - self.draft.rates.leg_use[self.exits.leg], cost=self.session_cost)

    def add_slotted(self, entries: Entries) -> None:
        """A bus queues, is plugged in, and is done. Being plugged in books the slots."""
        self.wait(self.done)
        self.leave(cost=self.session_cost)
        lanes, first = np.unique(self.done.lanes, return_index=True)
        opens = np.full(len(lanes), np.inf)
        np.minimum.at(opens, np.searchsorted(lanes, entries.lane), entries.at)
        closes = self.done.times[np.roll(first, -1) - 1]
        owner, grid = self._boundaries_between(opens, closes + 2 * self.instant)
        queue = self.draft.timeline(lanes[owner], grid, Phase.QUEUEING)
        self.wait(queue)
        self.enter(entries, queue, entries.ready - self.instant)
        starts = self._starts(entries, queue)
        if self.fixed is None:
            self._add_plugged_in(entries, starts, queue)
        else:
            self._add_fixed_sessions(starts, self.fixed)

    def _starts(self, entries: Entries, queue: Timeline) -> Entries:
        """A session starts on a slot boundary, or on arrival: any other start books as much and gives less.

        The queue forgets when a bus may drive again, so sessions that start before that get arcs of their own.
        """
        owner, boundary = self._boundaries_between(entries.at + 2 * self.instant * (not self.metered), entries.ready)
        times = queue.times
        queued = Entries.of(queue.nodes, queue.lanes, STAY, times, times, times, 0.0, NO_ROW)
        on_boundaries = entries.select(owner)._replace(at=boundary).plus(queued)
        return on_boundaries if self.metered else entries.plus(on_boundaries)

    def _add_fixed_sessions(self, starts: Entries, minutes: float) -> None:
        """A session may be listed early and short, and so stay out of a slot into which it would just reach."""
        leeway = self.draft.tables.leeway
        slots = self._slots(starts.at, starts.at + minutes - leeway.alignment) if minutes > leeway.activity else {}
        end = self.earliest_end(starts, minutes)
        self.enter(starts, self.done, end, charge_minutes=np.inf, curve=self.index, **slots)

    def _add_plugged_in(self, entries: Entries, starts: Entries, queue: Timeline) -> None:
        """At a plugged-in node, every slot that has begun is booked."""
        keys = np.concatenate((queue.keys, self.done.keys))
        plugged = self.draft.timeline(keys.real, keys.imag, Phase.PLUGGED_IN)
        times, steps = plugged.times, plugged.steps
        begun = self._slots(times, times)["last_row"]
        flow = self._flow(times[steps], times[steps + 1])
        self.wait(plugged, first_row=begun[steps], last_row=begun[steps + 1], **flow)

        on_time = _next_time(plugged, starts.lane, np.maximum(starts.at + self.setup, starts.ready) - TIME_NOISE)
        forgiven = _next_time(plugged, starts.lane, self.earliest_end(starts, self.setup))
        is_squeezed = (forgiven < on_time) & plugged.first_from(starts.lane, forgiven)[0]
        plugging = starts.plus(starts.select(is_squeezed))
        end = np.concatenate((on_time, forgiven[is_squeezed]))
        self.enter(plugging, plugged, end, **self._session(plugging.at, end))

        within_slot = self.metered & (np.abs(times - self.width * np.round(times / self.width)) > TIME_NOISE)
        unplugging = Entries.of(plugged.nodes, plugged.lanes, STAY, times, times, times, 0.0, NO_ROW)
        self.enter(unplugging, self.done, times, need=np.where(within_slot, self.need_within_slot, self.need))

        leeway = self.draft.tables.leeway
        owner, end = self._boundaries_between(starts.at + self.setup - leeway.alignment, starts.ready)
        short = starts.select(owner)
        self.enter(short, self.done, self.earliest_end(short, 0.0), need=self.need, **self._session(short.at, end))
        if self.setup <= leeway.activity and not self.metered:  # a session of no length books no slot
            self.enter(entries, self.done, self.earliest_end(entries, 0.0), need=self.need)

    def _session(self, start: Floats, end: Floats) -> dict[str, Any]:
        return self._slots(start, end) | self._flow(start + self.setup, end)

    def _flow(self, start: Floats, end: Floats) -> dict[str, Any]:
        return {"charge_minutes": end - start, "curve": self.index} | metering(self.draft, self.index, start)

    def _slots(self, start: Floats, end: Floats) -> dict[str, Any]:
        zero = self.draft.tables.slot_zero_row[self.index]
        first = zero + np.floor((start + self.instant) / self.width)
        return {"first_row": first, "last_row": zero + np.ceil((end - self.instant) / self.width)}

    def _boundaries_between(self, earliest: Floats, before: Floats) -> tuple[Ints, Floats]:
        """All pairs (i, boundary) with earliest[i] <= boundary < before[i]."""
        first, last = (np.ceil((moment - self.instant) / self.width).astype(int) for moment in (earliest, before))
        owner, step = self.draft.pairs(last - first)
        return owner, (first[owner] + step) * float(self.width)


def _next_time(timeline: Timeline, lanes: Ints, moments: Floats) -> Floats:
    """The time of the first node from each moment on; the moment itself where there is none."""
    times = moments.copy()
    found, position = timeline.first_from(lanes, moments)
    times[found] = timeline.times[position]
    return times

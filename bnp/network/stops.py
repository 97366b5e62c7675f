"""Stops, at which a bus parks or charges between two drives. This module has what both share, and parking.

The builder lists the entries to a stop and the exits from it. The stop joins them through one or more timelines.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnp.network.draft import Draft, Phase, Timeline
from bnp.network.tables import STAY
from bnp_pricing import NO_ROW
from bnp_pricing.compiled import Flags, Floats, Ints


class Entries(NamedTuple):
    """The drives to a stop. Each field has a value for each of them."""

    tail: Ints  # the node that the bus comes from
    lane: Ints
    leg: Ints
    start: Floats  # when it leaves that node
    at: Floats  # when it is at the stop, and may begin to charge
    ready: Floats  # when it may drive on, at the earliest
    cost: Floats  # on top of the cost of driving and standing
    side_row: Ints  # the linking row that the drive touches, or NO_ROW

    @classmethod
    def of(
        cls,
        *,
        tail: ArrayLike,
        lane: ArrayLike,
        leg: ArrayLike,
        start: ArrayLike,
        at: ArrayLike,
        ready: ArrayLike,
        cost: ArrayLike = 0.0,
        side_row: ArrayLike = NO_ROW,
    ) -> Entries:
        """Entries in which a field that is given as one value has that value throughout."""
        fields = _broadcast(
            tail=tail, lane=lane, leg=leg, start=start, at=at, ready=ready, cost=cost, side_row=side_row
        )
        return cls(**fields)

    @classmethod
    def from_timeline(cls, timeline: Timeline) -> Entries:
        """An entry from each node of one of the stop's own timelines. It takes no time and costs nothing."""
        times = timeline.times
        return cls.of(tail=timeline.nodes, lane=timeline.lanes, leg=STAY, start=times, at=times, ready=times)

    def select(self, which: Flags | Ints) -> Entries:
        return Entries._make(field[which] for field in self)

    def plus(self, other: Entries) -> Entries:
        return Entries._make(np.concatenate(fields) for fields in zip(self, other))


class Exits(NamedTuple):
    """The drives from a stop. Each field has a value for each of them."""

    head: Ints  # the node that the bus goes to
    lane: Ints
    leg: Ints
    at: Floats  # when it leaves the stop
    end: Floats  # when it reaches that node

    @classmethod
    def of(cls, *, head: ArrayLike, lane: ArrayLike, leg: ArrayLike, at: ArrayLike, end: ArrayLike) -> Exits:
        """Exits in which a field that is given as one value has that value throughout."""
        return cls(**_broadcast(head=head, lane=lane, leg=leg, at=at, end=end))

    def select(self, which: Flags | Ints) -> Exits:
        return Exits._make(field[which] for field in self)

    def plus(self, other: Exits) -> Exits:
        return Exits._make(np.concatenate(fields) for fields in zip(self, other))


def _broadcast(**fields: ArrayLike) -> dict[str, Any]:
    """The same fields as arrays of one length."""
    arrays = np.broadcast_arrays(*fields.values())
    return dict(zip(fields, arrays))


class Stop:
    """Adds the nodes and arcs of one stop.

    Every stop has the timeline `done`, with a node at each time at which an exit leaves. The arcs of the exits touch
    the stop's `row`. Standing at the stop costs money if it is `paid`.
    """

    def __init__(self, draft: Draft, exits: Exits, row: int, paid: bool) -> None:
        self.draft = draft
        self.tables = draft.tables
        self.exits = exits
        self.row = row
        self.paid = paid
        self.done = draft.add_timeline(exits.lane, exits.at, Phase.DONE)

    def allowed_lateness(self, entries: Entries) -> Floats:
        """By how many minutes each entry may be too late for an exit, within what the checker forgives.

        The exits share a timeline, so the widest leeway among them applies to all.
        """
        tables = self.tables
        exit_leeway = tables.leg_leeway[self.exits.leg].max(initial=0.0)
        return tables.leeway.connection + tables.leg_leeway[entries.leg] + exit_leeway

    def add_waiting_arcs(self, timeline: Timeline, **fields: Any) -> None:
        """Let buses stand on one of the stop's timelines. A field may have a value for each of its `steps`."""
        self.draft.add_waiting_arcs(timeline, paid=self.paid, **fields)

    def add_entry_arcs(self, entries: Entries, timeline: Timeline, earliest: Floats, **fields: Any) -> None:
        """Lead each entry to the timeline's first node at or after `earliest`, if its lane has one.

        A field may have a value for each entry.
        """
        found, position = timeline.first_from(entries.lane, earliest)
        found_fields = {name: value[found] if np.ndim(value) else value for name, value in fields.items()}
        self.draft.add_arcs(
            tail=entries.tail[found],
            head=timeline.nodes[position],
            leg=entries.leg[found],
            start=entries.start[found],
            cost=entries.cost[found],
            side_row=entries.side_row[found],
            paid=self.paid,
            **found_fields,
        )

    def add_exit_arcs(self, **fields: Any) -> None:
        """Add an arc for each exit. A field may have a value for each of them."""
        exits = self.exits
        self.draft.add_arcs(
            tail=self.done.node_at(exits.lane, exits.at),
            head=exits.head,
            leg=exits.leg,
            end=exits.end,
            paid=self.paid,
            first_row=self.row,
            last_row=self.row + 1,
            **fields,
        )


def add_parking(draft: Draft, entries: Entries, exits: Exits) -> None:
    """Let a bus park at its depot between two trips, where standing is free."""
    stop = Stop(draft, exits, row=draft.tables.park_row, paid=False)
    stop.add_waiting_arcs(stop.done)
    stop.add_entry_arcs(entries, stop.done, earliest=entries.ready - stop.allowed_lateness(entries))
    stop.add_exit_arcs()

"""A layer's graph while it is being built: timelines of nodes, and arcs that price their own driving and standing."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnp.network.amounts import Items, resource_arrays
from bnp.network.tables import EPS, STAY, Layer, Tables
from bnp_pricing import Arcs, Graph, build_graph
from bnp_pricing.compiled import Flags, Floats, Ints

SOURCE, SINK = 0, 1


class Phase(IntEnum):
    """The order of the nodes of one moment."""

    ARRIVED = 0
    QUEUEING = 1
    PLUGGED_IN = 2
    DONE = 3
    DEPARTING = 4


class Timeline(NamedTuple):
    times: Floats
    nodes: Ints

    def first_from(self, moments: Floats) -> tuple[Flags, Ints]:
        """Which moments have a node at or after them, and for those the first such node."""
        index = np.searchsorted(self.times, moments - EPS)
        found = index < len(self.times)
        return found, self.nodes[index[found]]


class Draft:
    def __init__(self, tables: Tables, layer: Layer) -> None:
        self.tables, self.layer, self.rates = tables, layer, tables.rates[layer.bus.id]
        self.time = np.array([-np.inf, np.inf])
        self._rank = [self.time]
        self._batches: list[dict[str, Any]] = []

    def nodes(self, times: Floats, phase: Phase) -> Ints:
        first = len(self.time)
        self.time = np.concatenate((self.time, times))
        self._rank.append(times + 3 * EPS * phase)  # an arc may lead back in time by EPS, but only to a later phase
        return np.arange(first, len(self.time))

    def timeline(self, moments: Floats, phase: Phase) -> Timeline:
        times = np.unique(moments)
        return Timeline(times, self.nodes(times, phase))

    def arcs(
        self,
        tail: Ints,
        head: Ints,
        *,
        leg: ArrayLike = STAY,
        paid: bool = True,
        start: Floats | None = None,
        end: Floats | None = None,
        rows: tuple[ArrayLike, ArrayLike] = (0, 0),
        cost: ArrayLike = 0.0,
        use: ArrayLike = 0.0,
        charge_minutes: ArrayLike = 0.0,
        curve: ArrayLike = 0,
        need: ArrayLike = 0.0,
    ) -> None:
        """Add arcs on which a bus drives `leg` and stands, `paid` or not, for the rest of the time.

        `cost` and `use` come on top of that. `start` and `end` replace the times of the source and the sink.
        """
        start, end = self.time[tail] if start is None else start, self.time[head] if end is None else end
        self._batches.append(
            {"tail": tail, "head": head, "leg": leg, "paid": paid, "start": start, "end": end, "cost": cost, "use": use}
            | {
                "charge_minutes": charge_minutes,
                "curve": curve,
                "need": need,
                "first_row": rows[0],
                "last_row": rows[1],
            }
        )

    def _field(self, name: str, dtype: type = float) -> Any:
        values: Any = np.empty(sum(len(batch["tail"]) for batch in self._batches), dtype=dtype)
        done = 0
        for batch in self._batches:
            values[done : done + len(batch["tail"])] = batch[name]
            done += len(batch["tail"])
        return values

    def finish(self) -> Graph:
        bus, rates, field = self.layer.bus, self.rates, self._field
        tail, leg, start, end = field("tail", int), field("leg", int), field("start"), field("end")
        minutes = np.maximum(end - start, 0)
        standing = np.maximum(minutes - self.tables.leg_minutes[leg], 0) * field("paid")
        cost = field("cost") + rates.leg_cost[leg] + standing / 60 * bus.cost_per_hour.waiting
        order = np.argsort(np.concatenate(self._rank), kind="stable")
        number = np.argsort(order).astype(np.int32)
        first_row, last_row = field("first_row", np.int32), field("last_row", np.int32)
        row = np.where(first_row < last_row, np.minimum(first_row, self.tables.park_row), self.tables.park_row)
        items = Items(self.tables.layers.index(self.layer), row, leg, tail == SOURCE)
        timed = bus.max_block_minutes is not None
        limits, resources, kinds = resource_arrays(self.tables.resources, items)
        if timed:
            limits, resources = np.append(bus.max_block_minutes or 0.0, limits), np.column_stack((minutes, resources))
        arcs = Arcs(
            tail=number[tail],
            head=number[field("head", int)],
            cost=cost + bus.fixed_cost * (tail == SOURCE),
            use=field("use") + rates.leg_use[leg],
            charge_minutes=field("charge_minutes"),
            curve=field("curve", np.int32),
            need=np.maximum(field("need"), 0),
            first_row=first_row,
            last_row=last_row,
            resources=resources,
            kinds=kinds,
            loads=self.tables.loads.on(items),
            stamp=np.where(tail == SOURCE, start, end),
        )
        return build_graph(arcs, self.time[order], rates.start_level, rates.curves, limits, timed)


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, k) with k < counts[i]."""
    counts = np.maximum(counts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]

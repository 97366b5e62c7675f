"""A layer's graph while it is being built: timelines of nodes, and arcs that price their own driving and standing."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnp.network.amounts import Items, resource_arrays
from bnp.network.arrays import expand
from bnp.network.layers import Layer
from bnp.network.tables import STAY, Tables, require_few_arcs
from bnp.tolerances import FULL_LEEWAY
from bnp_pricing import NO_ROW, Arcs, Graph, build_graph
from bnp_pricing.compiled import Flags, Floats, Ints

SOURCE, SINK = 0, 1
# An arc may lead back in time by what is forgiven, but only to a later phase. Each phase is sorted this much later.
PHASE_MINUTES = FULL_LEEWAY.gap + FULL_LEEWAY.minutes


class Phase(IntEnum):
    """The order of the nodes of one moment."""

    ARRIVED = 0
    RESTED = 1
    QUEUEING = 2
    PLUGGED_IN = 3
    DONE = 4
    WAITING = 5
    DEPARTING = 6


class Timeline(NamedTuple):
    """Nodes by lane, and within a lane by time. A bus stays in its lane."""

    keys: Any  # lane + 1j * time, since complex numbers sort by their real part first
    nodes: Ints

    @property
    def lanes(self) -> Ints:
        return self.keys.real.astype(int)

    @property
    def times(self) -> Floats:
        return self.keys.imag

    @property
    def steps(self) -> Ints:
        """The positions that have a next one in their lane."""
        return np.flatnonzero(self.keys.real[:-1] == self.keys.real[1:])

    def first_from(self, lanes: Ints, moments: Floats) -> tuple[Flags, Ints]:
        """Which moments have a node at or after them in their lane, and for those the first such node's position."""
        position = np.searchsorted(self.keys, lanes + 1j * moments)
        found = np.append(self.keys.real, -1)[position] == lanes
        return found, position[found]

    def node_at(self, lanes: Ints, moments: Floats) -> Ints:
        return self.nodes[np.searchsorted(self.keys, lanes + 1j * moments)]


class Draft:
    def __init__(self, tables: Tables, layer: Layer) -> None:
        self.tables, self.layer, self.rates = tables, layer, tables.rates[layer.bus.id]
        self.number = tables.layers.index(layer)
        self._times = [np.array([-np.inf, np.inf])]
        self._ranks = self._times.copy()
        self._batches: list[dict[str, Any]] = []
        self._nodes, self._arcs = 2, 0

    def nodes(self, times: Floats, phase: Phase) -> Ints:
        self._times.append(times)
        self._ranks.append(times + PHASE_MINUTES * phase)
        self._nodes += len(times)
        return np.arange(self._nodes - len(times), self._nodes)

    def timeline(self, lanes: Ints, moments: Floats, phase: Phase) -> Timeline:
        keys = np.unique(lanes + 1j * moments)
        return Timeline(keys, self.nodes(keys.imag, phase))

    def arcs(self, tail: Ints, head: Ints, **fields: ArrayLike) -> None:
        """Add arcs on which a bus drives `leg` and stands, `paid` or not, for the rest of the time.

        `cost` and `use` come on top of that. `start` and `end` replace the times of the source and the sink. The other
        fields are those of `Arcs`.
        """
        self._arcs += len(tail)
        self._batches.append(fields | {"tail": tail, "head": head})

    def pairs(self, counts: Ints) -> tuple[Ints, Ints]:
        """`expand`, for as many arcs as the memory holds."""
        require_few_arcs(len(self.tables.layers) * (self._arcs + int(np.maximum(counts, 0).sum())))
        return expand(counts)

    def _field(self, name: str, default: ArrayLike = 0.0, dtype: type = float) -> Any:
        values: Any = np.full(self._arcs, default, dtype=dtype)
        done = 0
        for batch in self._batches:
            if name in batch:
                values[done : done + len(batch["tail"])] = batch[name]
            done += len(batch["tail"])
        return values

    def finish(self) -> Graph:
        tables, bus, rates, field = self.tables, self.layer.bus, self.rates, self._field
        time, vehicle = np.concatenate(self._times), tables.vehicles[self.number]
        tail, head, leg = field("tail", 0, int), field("head", 0, int), field("leg", STAY, np.int32)
        start, end = field("start", time[tail]), field("end", time[head])
        standing = (end - start - tables.leg_minutes[leg]) * field("paid", 1.0)
        cost = field("cost") + rates.leg_cost[leg] + standing / 60 * bus.cost_per_hour.waiting
        order = np.argsort(np.concatenate(self._ranks), kind="stable")
        number = np.empty(len(order), dtype=np.int32)
        number[order] = np.arange(len(order))
        first_row, last_row = field("first_row", 0, np.int32), field("last_row", 0, np.int32)
        row = np.where(first_row < last_row, np.minimum(first_row, tables.park_row), tables.park_row)
        limits, resources, kinds = resource_arrays(tables.resources, Items(self.number, row, leg, tail == SOURCE))
        is_outer = (tail == SOURCE) | (head == SINK)
        minutes = end - start - tables.leg_leeway[leg] * is_outer  # the first and last deadhead may be listed shorter
        arcs = Arcs(
            tail=number[tail],
            head=number[head],
            cost=cost + bus.fixed_cost * (tail == SOURCE),
            use=field("use") + rates.leg_use[leg],
            charge_minutes=field("charge_minutes"),
            curve=field("curve", 0, np.int32),
            need=np.maximum(field("need"), 0),
            first_row=first_row,
            last_row=last_row,
            side_row=field("side_row", NO_ROW, np.int32),
            meter=field("meter", NO_ROW, np.int32),
            meter_minutes=field("meter_minutes"),
            resources=np.column_stack((minutes, resources)) if vehicle.timed else resources,
            kinds=kinds,
            stamp=np.where(tail == SOURCE, start, end),
            tag=leg,
        )
        return build_graph(arcs, time[order], vehicle._replace(limits=np.append(vehicle.limits, limits)))

"""What is left to decide: the whole instance, a node of the tree, the rest of a dive, or a neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

import bnp_pricing as pricing
from bnp.budget import Budget
from bnp.network.builder import build_layer
from bnp.network.columns import Columns
from bnp.network.tables import NO_TRIP, Tables
from bnp.solver.core.cuts import Cuts, Inequality
from bnp.solver.core.fleet import TOTAL, Fleet
from bnp.solver.core.gap_rules import GapRules
from bnp.solver.core.purchases import Purchases
from bnp.solver.core.rows import Rows
from bnp.tolerances import ROW_NOISE
from bnp_pricing.compiled import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose columns that run each open trip once, within the capacity of the other rows and the fleet's limits."""

    tables: Tables
    capacity: Floats  # by row: 1 for an open trip, the free chargers of a slot, 0 for a row that is closed
    purchases: Purchases
    fleet: Fleet
    cuts: Cuts
    next_trip: Ints  # by trip: the one that must follow it, or NO_TRIP
    graphs: tuple[pricing.Graph, ...] = ()
    fixed: Columns = field(default_factory=Columns.of)  # blocks that are decided
    paid: float = 0.0  # for those blocks, and for purchases
    barred: tuple[tuple[int, int], ...] = ()  # (layer, trip)
    gap_rules: GapRules = field(default_factory=GapRules)

    @classmethod
    def of(cls, tables: Tables) -> Problem:
        """The whole instance. It has no graphs until it is `built`."""
        return cls(tables, tables.capacity, Purchases.of(tables), Fleet.of(tables), Cuts.of(tables), tables.next_trip)

    def built(self, budget: Budget, possible: Flags | None = None) -> Problem:
        """The same problem with graphs made for its open trips and stations alone.

        `possible` is the `graph_trips` of a wider problem, by default of this one's present graphs.
        """
        if possible is None:
            possible = (
                self.graph_trips if self.graphs else np.ones((len(self.tables.layers), self.tables.trips), dtype=bool)
            )
        graphs, closed = [], np.flatnonzero(self.capacity[self.tables.trips : self.tables.park_row] <= 0).tolist()
        for layer, room, flags in zip(self.tables.layers, self.fleet.room, possible):
            graphs.append(
                build_layer(self.tables, layer, self.trips[flags[self.trips] & (room > 0)], closed, self.next_trip)
            )
            budget.count(calls=8 + 24 * bool(len(graphs[-1].arcs.cost)), steps=80 * len(graphs[-1].arcs.cost))
        return replace(self, graphs=tuple(graphs))

    def fixing(self, columns: Columns) -> Problem:
        """What is left once these columns are chosen."""
        usage = columns.usage(self.tables.rows)
        bought = self.purchases.needed(usage, self.capacity)
        capacity = self.capacity - usage
        capacity[np.abs(capacity) < ROW_NOISE] = 0
        return replace(
            self,
            capacity=capacity,
            purchases=self.purchases.less(bought),
            fleet=self.fleet.less(np.bincount(columns.layer, minlength=len(self.tables.layers)).astype(float)),
            fixed=Columns.join(self.fixed, columns),
            paid=self.paid + float(columns.cost.sum() + self.purchases.price @ bought),
        )

    def closing(self, rows: Ints | Flags | int) -> Problem:
        capacity = self.capacity.copy()
        capacity[rows] = 0
        return replace(self, capacity=capacity)

    def building(self, stations: Ints) -> Problem:
        """These stations are paid for, used or not."""
        return self.buying(np.where(np.isin(self.purchases.built_station, stations), self.purchases.unpaid, 0))

    def buying(self, amounts: Floats) -> Problem:
        return replace(
            self, purchases=self.purchases.less(amounts), paid=self.paid + float(self.purchases.price @ amounts)
        )

    def capping(self, peak: int, most: float) -> Problem:
        """No more than `most` of this purchase can still be made."""
        purchases, is_peak = self.purchases, np.arange(len(self.purchases.price)) == peak
        cut = max(purchases.unpaid[peak] - most, 0)
        purchases = replace(purchases.less(cut * is_peak), unlimited=purchases.unlimited & ~is_peak)
        return replace(self, purchases=purchases, capacity=(self.capacity - cut * (purchases.variable == peak)).clip(0))

    def linking(self, before: Ints, after: Ints) -> Problem:
        """Each trip `after` is the next after its `before`. The graphs keep to that once they are `built` again."""
        next_trip = self.next_trip.copy()
        next_trip[before] = after
        return replace(self, next_trip=next_trip)

    def barring(self, layers: Iterable[int], trips: Iterable[int]) -> Problem:
        return replace(self, barred=self.barred + tuple(product(layers, trips)))

    def with_buses(self, least: float = 0, most: float = math.inf, group: int = TOTAL) -> Problem:
        return replace(self, fleet=self.fleet.within(group, least, most))

    def with_cuts(self, *cuts: Inequality) -> Problem:
        return replace(self, cuts=self.cuts.plus(*cuts))

    def cost_with(self, columns: Columns) -> float:
        bought = self.purchases.needed(columns.usage(self.tables.rows), self.capacity)
        return self.paid + float(columns.cost.sum() + self.purchases.price @ bought)

    def has_room_for(self, columns: Columns) -> bool:
        """Whether the columns together keep the limits of the instance and of the user. Cuts are not asked."""
        buses = self.fleet.members[:, columns.layer].sum(axis=1)
        rows_hold = (columns.usage(self.tables.rows) <= self.room).all()
        sums_hold = not self.tables.own_rows or (self.own_loads(columns).sum(axis=0) <= self.own_room).all()
        return bool(rows_hold and sums_hold and (buses <= self.fleet.most).all())

    def own_loads(self, columns: Columns) -> Floats:
        """By (column, row of the user's)."""
        own = len(self.tables.own_rows)
        return self.cuts.coefficients(columns)[:, :own] if own else np.zeros((len(columns), 0))

    @cached_property
    def room(self) -> Floats:
        """By row: the most that columns may add. Pricing and the tests of columns both go by this."""
        return self.capacity + ROW_NOISE

    @property
    def own_room(self) -> Floats:
        return self.cut_sides[1, : len(self.tables.own_rows)] + ROW_NOISE

    def allows(self, columns: Columns) -> Flags:
        """For each column, whether it fits by itself, and keeps to the branching decisions."""
        allowed = self.fleet.room[columns.layer] > 0
        allowed[columns.owner[columns.amounts > self.room[columns.rows]]] = False
        for layer in {layer for layer, _ in self.barred}:
            allowed &= (columns.layer != layer) | (columns.total(self.closed_rows(layer).astype(float)) == 0)
        if self.next_trip is not self.tables.next_trip:
            owner, before, after = columns.handovers(self.tables.trips)
            is_follower = np.append(np.isin(np.arange(self.tables.trips), self.next_trip), False)
            wanted = np.append(self.next_trip, NO_TRIP)[before]
            allowed[owner[np.where(wanted == NO_TRIP, is_follower[after], wanted != after)]] = False
        if any(self.gap_rules):
            allowed &= pricing.admitted(self.restrictions, columns.first, columns.rows)
        return allowed

    def closed_rows(self, layer: int) -> Flags:
        closed = self.capacity <= 0
        closed[[trip for other, trip in self.barred if other == layer]] = True
        return closed

    @cached_property
    def cut_sides(self) -> Floats:
        """The least and the most that is left of each cut."""
        return self.cuts.sides - self.cuts.coefficients(self.fixed).sum(axis=0) if len(self.cuts) else self.cuts.sides

    @cached_property
    def rows(self) -> Rows:
        return Rows.of(self.tables, self.capacity, self.purchases, self.fleet, self.cuts, self.cut_sides)

    @cached_property
    def trips(self) -> Ints:
        return np.flatnonzero(self.capacity[: self.tables.trips] > 0)

    @cached_property
    def graph_trips(self) -> Flags:
        """By (layer, trip): whether the trip is on a path of the layer's graph."""
        possible = np.zeros((len(self.graphs), self.tables.trips), dtype=bool)
        for flags, (arcs, *_) in zip(possible, self.graphs):
            flags[arcs.first_row[arcs.first_row < np.minimum(arcs.last_row, self.tables.trips)]] = True
        return possible

    @property
    def stranded_trips(self) -> Ints:
        """The open trips that are on no path of any graph."""
        return self.trips[~self.graph_trips[:, self.trips].any(axis=0)]

    @cached_property
    def restrictions(self) -> pricing.Restrictions:
        return self.gap_rules.restrictions(self.tables)

    @property
    def arcs(self) -> int:
        return sum(len(graph.arcs.cost) for graph in self.graphs)

"""What is left to decide: the whole instance, a node of the tree, the rest of a dive, or a neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import bnp_pricing as pricing
from bnp.budget import Budget
from bnp.network.builder import build_layer
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.fleet import TOTAL, Fleet
from bnp.solver.core.gap_rules import GapRules
from bnp_pricing.compiled import Flags, Floats, Ints

SECONDS_PER_ARC_BUILT = 5e-7
LOAD_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose columns that run each open trip once, within the capacity of the slots and the fleet's limits."""

    tables: Tables
    capacity: Floats  # by row: 1 for an open trip, the free chargers of a slot, 0 for a row that is closed
    build_cost: Floats  # by row: what a station that is not yet paid for costs
    fleet: Fleet
    graphs: tuple[pricing.Graph, ...] = ()
    rows: Ints = field(default_factory=lambda: np.empty(0, dtype=int))  # those that the master holds
    fixed: Columns = field(default_factory=Columns.of)  # blocks that are decided
    paid: float = 0.0  # for those blocks, and for stations
    barred: tuple[tuple[int, int], ...] = ()  # (layer, trip)
    gap_rules: GapRules = field(default_factory=GapRules)

    @classmethod
    def of(cls, tables: Tables) -> Problem:
        """The whole instance. It has no graphs until it is `built`."""
        return cls(tables, tables.capacity, tables.build_cost, Fleet.of(tables))

    def built(self, budget: Budget) -> Problem:
        """The same problem with graphs made for its open trips and stations alone."""
        graphs, closed = [], np.flatnonzero(self.capacity[self.tables.trips : self.tables.park_row] <= 0).tolist()
        for layer, room in zip(self.tables.layers, self.fleet.room):
            graphs.append(build_layer(self.tables, layer, self.trips if room > 0 else self.trips[:0], closed))
            budget.spend(2e-3 + SECONDS_PER_ARC_BUILT * len(graphs[-1].arcs.cost))
        return replace(self, graphs=tuple(graphs), rows=np.flatnonzero((self.capacity > 0) & (self.capacity < np.inf)))

    def fixing(self, columns: Columns) -> Problem:
        """What is left once these columns are chosen."""
        usage = columns.usage(self.tables.rows)
        return replace(
            self,
            capacity=self.capacity - usage,
            build_cost=np.where(usage > 0, 0.0, self.build_cost),
            fleet=self.fleet.less(np.bincount(columns.layer, minlength=len(self.tables.layers)).astype(float)),
            fixed=Columns.join(self.fixed, columns),
            paid=self.cost_with(columns),
        )

    def closing(self, rows: Ints | Flags | int) -> Problem:
        capacity = self.capacity.copy()
        capacity[rows] = 0
        return replace(self, capacity=capacity)

    def barring(self, layers: Iterable[int], trip: int) -> Problem:
        return replace(self, barred=self.barred + tuple((layer, trip) for layer in layers))

    def with_buses(self, least: float = 0, most: float = math.inf, group: int = TOTAL) -> Problem:
        return replace(self, fleet=self.fleet.within(group, least, most))

    def cost_with(self, columns: Columns) -> float:
        return self.paid + float(columns.cost.sum() + self.build_cost[columns.usage(self.tables.rows) > 0].sum())

    def has_room_for(self, columns: Columns) -> bool:
        buses = self.fleet.members[:, columns.layer].sum(axis=1)
        rows_hold = (columns.usage(self.tables.rows) <= self.capacity + LOAD_TOLERANCE).all()
        return bool(rows_hold and (buses <= self.fleet.most).all())

    def allows(self, columns: Columns) -> Flags:
        """For each column, whether it keeps to the closed rows and the branching decisions."""
        allowed = (columns.total((self.capacity <= 0).astype(float)) == 0) & (self.fleet.room[columns.layer] > 0)
        for layer in {layer for layer, _ in self.barred}:
            allowed &= (columns.layer != layer) | (columns.total(self.closed_rows(layer).astype(float)) == 0)
        if any(self.gap_rules):
            allowed &= pricing.admitted(self.restrictions, columns.first, columns.rows)
        return allowed

    def closed_rows(self, layer: int) -> Flags:
        closed = self.capacity <= 0
        closed[[trip for other, trip in self.barred if other == layer]] = True
        return closed

    @cached_property
    def trips(self) -> Ints:
        return np.flatnonzero(self.capacity[: self.tables.trips] > 0)

    @property
    def stranded_trips(self) -> Ints:
        """The open trips that are on no path of any graph."""
        possible = np.zeros(self.tables.rows, dtype=bool)
        for graph in self.graphs:
            possible[graph.arcs.first_row[graph.arcs.first_row < graph.arcs.last_row]] = True
        return self.trips[~possible[self.trips]]

    @cached_property
    def restrictions(self) -> pricing.Restrictions:
        return self.gap_rules.restrictions(self.tables)

    @property
    def arcs(self) -> int:
        return sum(len(graph.arcs.cost) for graph in self.graphs)

"""What is paid for all blocks together: a station that is built, and a station's peak load.

Each is a variable of the master, and the capacity of some rows has to be bought with it:

    usage of the row <= its capacity - weight * (unpaid - variable)

A station's variable runs from 0 to 1. It buys the station's slots, and each call there after a certain trip.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing.compiled import Flags, Floats, Ints

NONE = -1


@dataclass(frozen=True, eq=False)
class Purchases:
    price: Floats  # of one unit
    unpaid: Floats  # the units that are not yet paid for
    unlimited: Flags  # a peak that no grid connection limits
    built_station: Ints  # the station that the purchase builds, or NONE for a peak
    variable: Ints  # by row: the purchase that buys it, or NONE
    weight: Floats  # by row
    first_stop_row: int

    @classmethod
    def of(cls, tables: Tables) -> Purchases:
        variable, weight = np.full(tables.rows, NONE, dtype=np.int32), np.ones(tables.rows)
        items: list[tuple[float, float, bool, int]] = []

        def slots(zero: int) -> slice:
            return slice(zero + tables.slots.start, zero + tables.slots.stop)

        for index, zero in tables.call_zero_row.items():
            station = tables.stations[index]
            variable[zero : zero + tables.trips] = len(items)
            if station.chargers:
                rows = slots(tables.slot_zero_row[index])
                variable[rows], weight[rows] = len(items), station.chargers
            items.append((station.build_cost, 1.0, False, index))
        number = {index: position for position, index in enumerate(tables.call_zero_row)}
        for halt in (halt for halts in tables.halts.values() for halt in halts):
            variable[halt.charging_row] = number.get(halt.station, NONE)
        for index, zero in tables.meter_zero_row.items():
            if (station := tables.stations[index]).demand_charge:
                variable[slots(zero)] = len(items)
                most = tables.capacity[zero + tables.slots.start]
                items.append((station.demand_charge * station.power_kw, most, most == tables.trips, NONE))
        price, unpaid, unlimited, built = np.array(items, dtype=float).reshape(-1, 4).T
        return cls(price, unpaid, unlimited > 0, built.astype(int), variable, weight, tables.trips)

    def needed(self, usage: Floats, capacity: Floats) -> Floats:
        """What must be bought for this usage of the rows."""
        bought, builds = np.zeros(len(self.price)), self.built_station != NONE
        if not builds.all():
            rows = np.flatnonzero((usage > 0) & (self.variable != NONE))
            np.maximum.at(bought, self.variable[rows], usage[rows] - capacity[rows] + self.unpaid[self.variable[rows]])
        bought[builds] = self.unpaid[builds] * (usage[self.first_stop_row + self.built_station[builds]] > 0)
        return bought

    def built_shares(self, usage: Floats) -> Floats:
        """By purchase of a station: how much of it an LP solution with this usage of the rows must build."""
        shares = np.zeros(len(self.price))
        rows = np.flatnonzero((usage > 0) & (self.variable != NONE))
        np.maximum.at(shares, self.variable[rows], usage[rows] / self.weight[rows])
        return shares

    def less(self, bought: Floats) -> Purchases:
        return replace(self, unpaid=np.maximum(self.unpaid - bought, 0))

    def open_stations(self, capacity: Floats) -> Ints:
        """The purchases of the stations that are neither built nor closed."""
        candidates = np.flatnonzero((self.built_station != NONE) & (self.unpaid > 0))
        return candidates[capacity[self.first_stop_row + self.built_station[candidates]] > 0]

    @property
    def total(self) -> float:
        """The most that can still be spent."""
        return float(self.price @ self.unpaid)

"""A schedule in the making: its blocks, and what they use of stations, chargers and fleet limits.

The search minimises the cost plus two kinds of *shares*, Olsen's proportionate fixed costs. The n-th trip of a block
pays 1/n of a bus and the n-th session at a station 1/n of its build cost, each times a weight. So it pays to move a
trip to a longer block and a session to a busier station, long before the bus or the station is saved.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.baselines.siting.compiled import constant, inner, small
from bnp.baselines.siting.timetable import Records, Timetable, record
from bnp.model.instance import Instance
from bnp.network.tables import Tables
from bnp_pricing.compiled import Floats, Ints, lean_kernel

MOST_TRIPS = 255  # in a block
MOST_LABELS = 6  # in a gap
NO_LAYER = -1  # of a single trip for which no legal block is known
STRAIGHT, PARK = -1, -2  # the stop in a gap, unless it is a station
STOP, FIRST_SLOT, END_SLOT = range(3)  # of a gap; slots are rows of Tables
DRAFT, OTHER_DRAFT, FIRST_BLOCK = constant(0), constant(1), 2  # rows

BLOCK = record("size layer", "cost start end")
SITE = record("sessions barred", "build_cost")
LABEL = record("parent stop first_slot end_slot sessions built", "price cost level start end")
STAGE = record("labels", "trip_use trip_cost below last_arrival")
SEARCH = record("steps", "bus_weight station_weight")


class Fleet(NamedTuple):
    """A block is a row of the first three arrays. It counts in the next three only while it is booked."""

    blocks: Records
    trips: Ints  # [row, position]
    gaps: Ints  # [row, gap, STOP or FIRST_SLOT or END_SLOT]
    sites: Records  # by station
    chargers: Floats  # free ones, by row of Tables
    room: Floats  # buses that each limit on the fleet still admits
    limits: Ints  # [layer]: its three limits
    search: Records  # a single one
    shares: Floats  # [n]: 1/2 + ... + 1/n
    # Work space for planning one block:
    labels: Records  # [gap + 1, index]
    stages: Records  # [gap + 1]
    rest: Floats
    usable: Ints
    visited: Ints  # by place

    @classmethod
    def empty(cls, instance: Instance, tables: Tables) -> Fleet:
        rows, longest = FIRST_BLOCK + tables.trips + 1, min(_longest_chain(tables), MOST_TRIPS)
        sites = np.zeros(len(tables.stations), SITE)
        sites["build_cost"] = [station.build_cost for station in tables.stations]
        return cls(
            np.zeros(rows, BLOCK),
            np.zeros((rows, longest), np.int32),
            np.zeros((rows, longest + 1, 3), np.int32),
            sites,
            tables.capacity.copy(),
            *_limits(instance, tables),
            np.zeros(1, SEARCH),
            np.concatenate([[0, 0], np.cumsum(1 / np.arange(2, longest + 2))]),
            np.zeros((longest + 2, MOST_LABELS + 2), LABEL),
            np.zeros(longest + 2, STAGE),
            np.zeros(longest + 2),
            np.zeros(len(sites), np.int64),
            np.zeros(tables.places, np.int64),
        )

    def in_use(self) -> Ints:
        return FIRST_BLOCK + np.flatnonzero(self.blocks["size"][FIRST_BLOCK:])

    def excess(self) -> int:
        """Trips without a legal block, and buses beyond a limit."""
        return int((self.blocks["layer"][self.in_use()] == NO_LAYER).sum() - np.minimum(self.room, 0).sum())

    def cost(self) -> float:
        return float(self.blocks["cost"][self.in_use()].sum() + self.sites["build_cost"] @ (self.sites["sessions"] > 0))

    def save(self, rows: Ints) -> Saved:
        usage = self.sites.copy(), self.chargers.copy(), self.room.copy()
        return Saved(rows, self.blocks[rows], self.trips[rows], self.gaps[rows], *usage)

    def restore(self, saved: Saved) -> None:
        """Go back to the moment of saving. Only the saved rows may have changed since."""
        self.blocks[saved.rows], self.trips[saved.rows], self.gaps[saved.rows] = saved.blocks, saved.trips, saved.gaps
        self.sites[:], self.chargers[:], self.room[:] = saved.sites, saved.chargers, saved.room


class Saved(NamedTuple):
    rows: Ints
    blocks: Records
    trips: Ints
    gaps: Ints
    sites: Records
    chargers: Floats
    room: Floats


def _longest_chain(tables: Tables) -> int:
    count, free = 0, -math.inf
    for trip in np.argsort(tables.arrival):
        if tables.departure[trip] >= free - 1e-4:
            count, free = count + 1, tables.arrival[trip]
    return count


def _limits(instance: Instance, tables: Tables) -> tuple[Floats, Ints]:
    depots, buses = instance.depots, instance.vehicle_types
    most = [depot.capacity for depot in depots] + [bus.count for bus in buses]
    limits = []
    for depot, bus, _ in tables.layers:
        limits.append((depots.index(depot), len(depots) + buses.index(bus), len(most)))
        most.append(depot.capacity_by_type.get(bus.id))
    room = np.array([math.inf if count is None else count for count in most], dtype=float)
    return room, np.array(limits, dtype=np.int64).reshape(-1, 3)


@small
def bus_share(day: Timetable, fleet: Fleet, size: int) -> float:
    return fleet.search[0].bus_weight * day.rules[0].bus_cost * fleet.shares[size]


@small
def station_share(fleet: Fleet, station: int, sessions: int) -> float:
    """What one more session pays at a station that has so many."""
    weight = fleet.search[0].station_weight / (sessions + 1) if sessions else 1.0
    return weight * fleet.sites[station].build_cost


@small
def overflow(day: Timetable, fleet: Fleet, layer: int) -> float:
    """The penalty for one more bus in a layer."""
    full = 0
    for index in range(3):
        full += fleet.room[fleet.limits[layer, index]] < 1
    return full * day.rules[0].penalty


@lean_kernel
def book(day: Timetable, fleet: Fleet, row: int, booked: bool) -> float:
    """Book a block or release it. Returns by how much the objective is higher with it than without."""
    block, change = fleet.blocks[row], 1 if booked else -1
    if block.size == 0:
        return 0.0
    if block.layer == NO_LAYER:
        return 4 * day.rules[0].penalty  # worse than a bus beyond all three of its limits
    value = block.cost + bus_share(day, fleet, block.size)
    for gap in range(block.size + 1):
        station = fleet.gaps[row, gap, STOP]
        if station >= 0:
            fleet.sites[station].sessions += change
            value += station_share(fleet, station, fleet.sites[station].sessions - max(change, 0))
            for slot in range(fleet.gaps[row, gap, FIRST_SLOT], fleet.gaps[row, gap, END_SLOT]):
                fleet.chargers[slot] -= change
    for index in range(3):
        limit = fleet.limits[block.layer, index]
        fleet.room[limit] -= change
        if fleet.room[limit] + max(change, 0) < 1:
            value += day.rules[0].penalty
    return value


@inner
def copy_row(fleet: Fleet, source: int, target: int) -> None:
    fleet.blocks[target] = fleet.blocks[source]
    for position in range(fleet.blocks[source].size):
        fleet.trips[target, position] = fleet.trips[source, position]
    for gap in range(fleet.blocks[source].size + 1):
        for field in range(3):
            fleet.gaps[target, gap, field] = fleet.gaps[source, gap, field]

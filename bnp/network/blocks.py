"""From a column to a block's activities, and back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.cost import leg_kwh
from bnp.model.instance import Deadhead, Instance, Trip
from bnp.model.replay import TOLERANCE, Replay
from bnp.model.schedule import Activity, Block, booked_slots
from bnp.network.columns import Column, Columns
from bnp.network.tables import Tables


class Gap(NamedTuple):
    """What lies between two trips. `before` is None in the first gap, and `after` in the last."""

    before: int | None
    after: int | None
    stop: int | None  # a stop's row
    slots: list[int]  # rows


def gaps(tables: Tables, column: Column) -> Iterator[Gap]:
    before, stop = None, None
    slots: list[int] = []
    for row in column.rows.tolist():
        if row < tables.trips:
            yield Gap(before, row, stop, slots)
            before, stop, slots = row, None, []
        elif row < tables.first_slot_row:
            stop = row
        else:
            slots.append(row)
    yield Gap(before, None, stop, slots)


def to_blocks(instance: Instance, tables: Tables, columns: Columns) -> list[Block]:
    """The blocks in order of their start. A block never costs more than its column."""
    ordered = sorted(columns, key=lambda column: (column.start, column.rows.tolist()))
    return [_Day(instance, tables, column).block(str(number)) for number, column in enumerate(ordered, start=1)]


def to_columns(instance: Instance, tables: Tables, blocks: list[Block]) -> Columns:
    """The columns of legal blocks."""
    layers = {(layer.depot.id, layer.bus.id): index for index, layer in enumerate(tables.layers)}
    trips = {trip.id: index for index, trip in enumerate(instance.trips)}
    stations = {station.id: index for index, station in enumerate(instance.stations)}

    def rows(act: Activity) -> list[int]:
        if act.kind != "charge":
            return {"trip": [trips.get(act.trip or "", 0)], "park": [tables.park_row], "deadhead": []}[act.kind]
        station = stations[act.station or ""]
        zero = tables.slot_zero_row.get(station)
        slots = booked_slots(act.start, act.end, tables.rules.slot_minutes, TOLERANCE)
        return ([] if zero is None else [zero + slot for slot in slots]) + [tables.trips + station]

    return Columns.of(
        Column(
            layers[block.depot, block.vehicle_type],
            sum(Replay(instance, block).costs.values()),
            np.array([row for act in block.activities for row in rows(act)]),
            block.activities[0].start,
            block.activities[-1].end,
        )
        for block in blocks
    )


class _Day:
    """Lays out a column: reach each stop as early, and leave it as late, as the trips allow."""

    def __init__(self, instance: Instance, tables: Tables, column: Column) -> None:
        self.instance, self.tables, self.column = instance, tables, column
        self.depot, self.bus, _ = tables.layers[column.layer]
        self.kwh = self.bus.battery.start_kwh if self.bus.battery else 0.0
        self.activities: list[Activity] = []

    def block(self, name: str) -> Block:
        for gap in gaps(self.tables, self.column):
            self._fill(gap)
            if gap.after is not None:
                trip = self.instance.trips[gap.after]
                self._drive(trip, trip.departure)
        return Block(id=name, depot=self.depot.id, vehicle_type=self.bus.id, activities=tuple(self.activities))

    def _fill(self, gap: Gap) -> None:
        before, after = (None if index is None else self.instance.trips[index] for index in (gap.before, gap.after))
        origin = before.destination if before else self.depot.location
        destination = after.origin if after else self.depot.location
        opens = before.arrival if before else self.column.start
        rested = opens + self.tables.rules.min_layover_minutes if before else opens
        closes = after.departure if after else self.column.end
        deadheads = self.instance.deadhead_between
        if gap.stop is None:
            if origin != destination:
                leg = deadheads[origin, destination]
                self._drive(leg, rested if before else closes - leg.minutes)
            return

        parks = gap.stop == self.tables.park_row
        place = self.depot.location if parks else self.instance.stations[gap.stop - self.tables.trips].location
        there, onward = deadheads.get((origin, place)), deadheads.get((place, destination))
        if there:
            self._drive(there, rested)
        earliest, latest = rested + there.minutes if there else opens, closes - onward.minutes if onward else closes
        if parks:
            self._add("park", earliest, latest)
        else:
            self._charge(gap.stop - self.tables.trips, gap.slots, earliest, latest)
        if onward:
            self._drive(onward, latest)

    def _charge(self, index: int, slots: list[int], start: float, latest: float) -> None:
        station, rules = self.instance.stations[index], self.tables.rules
        assert self.bus.battery is not None
        if slots:
            zero = self.tables.slot_zero_row[index]
            start = max(start, (slots[0] - zero) * rules.slot_minutes)
            latest = min(latest, (slots[-1] + 1 - zero) * rules.slot_minutes)
        elif station.chargers is not None:
            latest = start
        curve = ChargingCurve.of(self.bus.battery, station)
        if rules.charging == "fixed":
            end, flowing = start + (rules.fixed_charge_minutes or 0), math.inf
        else:
            end = min(latest, start + station.setup_minutes + curve.minutes_to_full(self.kwh))
            flowing = end - start - station.setup_minutes
        self.kwh = curve.charged(self.kwh, flowing)
        self._add("charge", start, end, station=station.id)

    def _drive(self, leg: Trip | Deadhead, start: float) -> None:
        self.kwh -= leg_kwh(self.bus, leg)
        if isinstance(leg, Trip):
            self._add("trip", start, leg.arrival, trip=leg.id)
        else:
            self._add("deadhead", start, start + leg.minutes, origin=leg.origin, destination=leg.destination)

    def _add(self, kind: Literal["trip", "deadhead", "charge", "park"], start: float, end: float, **names: str) -> None:
        times = {"start": round(start, 9), "end": round(max(start, end), 9)}
        self.activities.append(Activity.model_validate({"kind": kind, **times, **names}))

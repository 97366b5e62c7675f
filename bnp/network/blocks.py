"""From a column to a block's activities, and back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.cost import leg_kwh
from bnp.model.instance import Deadhead, Instance
from bnp.model.replay import Replay
from bnp.model.schedule import Activity, Block
from bnp.network.columns import Column, Columns
from bnp.network.tables import EPS, Tables
from bnp.network.trips import slot_rows


class Gap(NamedTuple):
    """What lies between two trips. `before` is None in the first gap, and `after` in the last."""

    before: int | None
    after: int | None
    stop: int | None  # a stop's row
    slots: list[int]  # rows
    halts: list[int]  # the row of each dwell of the trip before


def gaps(tables: Tables, column: Column) -> Iterator[Gap]:
    before, stop = None, None
    slots: list[int] = []
    halts: list[int] = []
    for row in column.rows.tolist():
        if row < tables.trips:
            yield Gap(before, row, stop, slots, halts)
            before, stop, slots, halts = row, None, [], []
        elif row <= tables.park_row:
            stop = row
        elif row < tables.first_slot_row:  # the station and slots so far were this dwell's
            stop, slots, halts = None, [], [*halts, row]
        elif row < tables.first_meter_row:
            slots.append(row)
    yield Gap(before, None, stop, slots, halts)


def to_blocks(instance: Instance, tables: Tables, columns: Columns) -> list[Block]:
    """The blocks in order of their start. A block never costs more than its column."""
    ordered = sorted(columns, key=lambda column: (column.start, column.rows.tolist()))
    return [_Day(instance, tables, column).block(str(number)) for number, column in enumerate(ordered, start=1)]


def to_columns(instance: Instance, tables: Tables, blocks: list[Block]) -> Columns:
    """The columns of legal blocks."""
    layers = {(layer.depot.id, layer.bus.id): index for index, layer in enumerate(tables.layers)}
    trips = {trip.id: index for index, trip in enumerate(instance.trips)}
    stations = {station.id: index for index, station in enumerate(instance.stations)}

    def session(station: int, start: float, end: float) -> list[int]:
        return [*slot_rows(tables, station, start, end), tables.trips + station]

    def rows(act: Activity) -> Iterator[int]:
        if act.kind == "trip":
            yield (trip := trips[act.trip or ""])
            for number, halt in enumerate(tables.halts.get(trip, ())):
                if number in (act.charges_at or ()):
                    yield from (*session(halt.station, halt.dwell.arrival, halt.dwell.departure), halt.charging_row)
                else:
                    yield halt.passing_row
        elif act.kind == "charge":
            yield from session(stations[act.station or ""], act.start, act.end)
        elif act.kind == "park":
            yield tables.park_row

    def column(block: Block) -> Column:
        replay, width = Replay(instance, block), instance.rules.slot_minutes
        entries = [(row, 1.0) for act in block.activities for row in rows(act)]
        for (name, slot), kwh in replay.drawn.items():
            load = 60 * kwh / (width * instance.station_by_id[name].power_kw)
            entries += [(tables.meter_zero_row[stations[name]] + slot, load)] * (load > 0)
        last_trip = None
        for act in block.activities:
            last_trip = trips.get(act.trip or "", last_trip)
            zero = tables.call_zero_row.get(stations.get(act.station or "", -1))
            if zero is not None and last_trip is not None:
                entries.append((zero + last_trip, 1.0))
        span = block.activities[0].start, block.activities[-1].end
        touched, amounts = map(np.array, zip(*entries))
        return Column(layers[block.depot, block.vehicle_type], sum(replay.costs.values()), touched, *span, amounts)

    return Columns.of(map(column, blocks))


class _Day:
    """Lays out a column: reach each stop as early, and leave it as late, as the trips allow."""

    def __init__(self, instance: Instance, tables: Tables, column: Column) -> None:
        self.instance, self.tables, self.column = instance, tables, column
        self.depot, self.bus, _ = tables.layers[column.layer]
        self.kwh = self.bus.battery.start_kwh if self.bus.battery else 0.0
        self.activities: list[Activity] = []

    def block(self, name: str) -> Block:
        for gap in gaps(self.tables, self.column):
            if gap.before is not None:
                self._run(gap.before, gap.halts)
            self._fill(gap)
        return Block(id=name, depot=self.depot.id, vehicle_type=self.bus.id, activities=tuple(self.activities))

    def _fill(self, gap: Gap) -> None:
        before, after = (None if index is None else self.instance.trips[index] for index in (gap.before, gap.after))
        origin = before.destination if before else self.depot.location
        destination = after.origin if after else self.depot.location
        opens = before.arrival if before else self.column.start
        rested = opens + self.tables.rules.layover_after(before) if before else opens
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
        zero, width = self.tables.slot_zero_row.get(index), rules.slot_minutes
        if zero is not None and slots:
            boundary = (slots[0] - zero) * width
            start, latest = boundary if boundary >= start - EPS else start, min(latest, (slots[-1] + 1 - zero) * width)
        elif zero is not None:
            start = latest = math.ceil((start - EPS) / width) * width if station.is_metered else start
        curve = ChargingCurve.of(self.bus.battery, station)
        if rules.charging == "fixed":
            end, flowing = start + (rules.fixed_charge_minutes or 0), math.inf
        else:
            end = min(latest, start + station.setup_minutes + curve.minutes_to_full(self.kwh))
            flowing = end - start - station.setup_minutes
        self.kwh = curve.charged(self.kwh, flowing)
        self._add("charge", start, end, station=station.id)

    def _run(self, index: int, halt_rows: list[int]) -> None:
        trip, battery = self.instance.trips[index], self.bus.battery
        use, done, numbers = leg_kwh(self.bus, trip), 0.0, []
        for number, halt in enumerate(self.tables.halts.get(index, ())):
            if battery and halt.charging_row in halt_rows:
                station = self.instance.stations[halt.station]
                flowing = max(halt.dwell.departure - halt.dwell.arrival - station.setup_minutes, 0)
                self.kwh = ChargingCurve.of(battery, station).charged(self.kwh - (halt.share - done) * use, flowing)
                done = halt.share
                numbers.append(number)
        self.kwh -= (1 - done) * use
        self._add("trip", trip.departure, trip.arrival, trip=trip.id, charges_at=tuple(numbers) or None)

    def _drive(self, leg: Deadhead, start: float) -> None:
        self.kwh -= leg_kwh(self.bus, leg)
        self._add("deadhead", start, start + leg.minutes, origin=leg.origin, destination=leg.destination)

    def _add(self, kind: str, start: float, end: float, **names: object) -> None:
        digits = 12 if kind == "charge" else 9  # a strong charger turns a rounded time into missing energy
        times = {"start": round(start, digits), "end": round(max(start, end), digits)}
        self.activities.append(Activity.model_validate({"kind": kind, **times, **names}))

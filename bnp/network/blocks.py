"""From a column to a block's activities, and back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.checker import CheckedSchedule, check_together
from bnp.model.cost import leg_kwh
from bnp.model.easing import legal_replay
from bnp.model.instance import Deadhead, Instance
from bnp.model.replay import Replay
from bnp.model.schedule import Activity, Block
from bnp.model.timing import aligned_down, aligned_up
from bnp.network.columns import Column, Columns
from bnp.network.tables import Tables
from bnp.network.trips import slot_rows
from bnp.tolerances import TIME_NOISE, TIME_TOLERANCE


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


class Layouts:
    """Lays columns out as blocks and has them checked. It keeps the last schedule's blocks, which mostly come again."""

    def __init__(self, instance: Instance, tables: Tables) -> None:
        self.instance = instance
        self.tables = tables
        self._replays: dict[int, Replay] = {}  # by the column's key

    def adopt(self, blocks: Sequence[Block]) -> Columns:
        """The columns of legal blocks, which are then laid out just as they are given."""
        replays = [Replay(self.instance, block) for block in blocks]
        columns = _to_columns(self.instance, self.tables, replays)
        self._replays = dict(zip(columns.keys.tolist(), replays))
        return columns

    def checked(self, columns: Columns) -> CheckedSchedule:
        """The schedule, with its blocks numbered in the order of their start. Raises IllegalSchedule."""
        keyed = sorted(zip(columns.keys.tolist(), columns), key=lambda item: (item[1].start, item[1].rows.tolist()))
        replays = {key: self._replays.get(key) or lay_out(self.instance, self.tables, column) for key, column in keyed}
        schedule = check_together(self.instance, list(replays.values()))
        self._replays = replays
        blocks = (block.model_copy(update={"id": str(number)}) for number, block in enumerate(schedule.blocks, start=1))
        return replace(schedule, blocks=tuple(blocks))


def lay_out(instance: Instance, tables: Tables, column: Column) -> Replay:
    """The checked block of a column. Raises IllegalSchedule for a path that only the networks' leeway allows."""
    return legal_replay(instance, _Day(instance, tables, column).block("new"))


def _to_columns(instance: Instance, tables: Tables, replays: Sequence[Replay]) -> Columns:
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

    def column(replay: Replay) -> Column:
        block = replay.block
        width = instance.rules.slot_minutes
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

    return Columns.of(map(column, replays))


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
        if index in self.tables.slot_zero_row:
            start, latest = self._within_slots(index, slots, start, latest)
        curve = ChargingCurve.of(self.bus.battery, station)
        if rules.charging == "fixed":
            end = start + (rules.fixed_charge_minutes or 0)
            end = min(end, latest) if index in self.tables.slot_zero_row else end
            flowing = math.inf
        else:
            end = min(latest, start + station.setup_minutes + curve.minutes_to_full(self.kwh))
            flowing = end - start - station.setup_minutes
        self.kwh = curve.charged(self.kwh, flowing)
        self._add("charge", start, end, station=station.id)

    def _within_slots(self, index: int, slots: list[int], earliest: float, latest: float) -> tuple[float, float]:
        """The part of a stay at a slotted station that books just these slots."""
        width = self.tables.rules.slot_minutes
        is_metered = self.instance.stations[index].is_metered
        if is_metered:
            earliest = float(aligned_down(earliest, width, self.tables.leeway.alignment))
            latest = float(aligned_up(latest, width, self.tables.leeway.alignment))
        if not slots:
            moment = math.ceil((earliest - TIME_NOISE) / width) * width if is_metered else earliest
            return moment, moment
        zero = self.tables.slot_zero_row[index]
        opens = (slots[0] - zero) * width
        closes = (slots[-1] + 1 - zero) * width
        if is_metered or earliest < opens - TIME_TOLERANCE:
            earliest = opens
        if is_metered or latest > closes + TIME_TOLERANCE:
            latest = min(latest, closes)
        return earliest, latest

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

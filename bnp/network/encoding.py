"""From a checked block to its column. `bnp.network.blocks` converts in the other direction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bnp.model.instance import Instance
from bnp.model.replay import Replay
from bnp.model.schedule import Activity, Block
from bnp.network.columns import Column, Columns
from bnp.network.tables import Tables
from bnp.network.trips import slot_rows


def columns_of(instance: Instance, tables: Tables, replays: Sequence[Replay]) -> Columns:
    """The column of each block, with the cost and the metered energy that the checker has found for it."""
    encoder = _Encoder(instance, tables)
    return Columns.of(encoder.column(replay) for replay in replays)


class _Encoder:
    """Turns the ids in a block into the numbers of layers and rows."""

    def __init__(self, instance: Instance, tables: Tables) -> None:
        self.instance = instance
        self.tables = tables
        self.layer_number = {(layer.depot.id, layer.bus.id): index for index, layer in enumerate(tables.layers)}
        self.trip_number: dict[str | None, int] = {trip.id: index for index, trip in enumerate(instance.trips)}
        self.station_number: dict[str | None, int] = {
            station.id: index for index, station in enumerate(instance.stations)
        }

    def column(self, replay: Replay) -> Column:
        block = replay.block
        activity_rows = [row for activity in block.activities for row in self._activity_rows(activity)]
        loads = self._loads(replay)
        linking_rows = list(self._linking_rows(block))
        rows = [*activity_rows, *loads, *linking_rows]
        amounts = [1.0] * len(activity_rows) + list(loads.values()) + [1.0] * len(linking_rows)
        return Column(
            layer=self.layer_number[block.depot, block.vehicle_type],
            cost=sum(replay.costs.values()),
            rows=np.array(rows),
            start=block.activities[0].start,
            end=block.activities[-1].end,
            amounts=np.array(amounts),
        )

    def _activity_rows(self, activity: Activity) -> Iterator[int]:
        """The rows of one activity, in the order in which a path touches them. A deadhead has none."""
        if activity.kind == "trip":
            yield from self._trip_rows(activity)
        elif activity.kind == "charge":
            station = self.station_number[activity.station]
            yield from self._session_rows(station, start=activity.start, end=activity.end)
        elif activity.kind == "park":
            yield self.tables.park_row

    def _trip_rows(self, activity: Activity) -> Iterator[int]:
        trip = self.trip_number[activity.trip]
        charges_at = activity.charges_at or ()
        yield trip
        for number, halt in enumerate(self.tables.halts.get(trip, ())):
            if number in charges_at:
                yield from self._session_rows(halt.station, start=halt.dwell.arrival, end=halt.dwell.departure)
                yield halt.charging_row
            else:
                yield halt.passing_row

    def _session_rows(self, station: int, start: float, end: float) -> Iterator[int]:
        yield from slot_rows(self.tables, station, start=start, end=end)
        yield self.tables.trips + station

    def _loads(self, replay: Replay) -> dict[int, float]:
        """By meter row, the mean power that the block draws in that slot, in chargers at full power."""
        width = self.instance.rules.slot_minutes
        loads = {}
        for (station_id, slot), kwh in replay.drawn.items():
            zero_row = self.tables.meter_zero_row[self.station_number[station_id]]
            load = 60 * kwh / (width * self.instance.station_by_id[station_id].power_kw)
            if load > 0:
                loads[zero_row + slot] = load
        return loads

    def _linking_rows(self, block: Block) -> Iterator[int]:
        """The linking row of each session that follows a trip, at a station that costs money to build."""
        last_trip = None
        for activity in block.activities:
            if activity.trip in self.trip_number:
                last_trip = self.trip_number[activity.trip]
            station = self.station_number.get(activity.station)
            if last_trip is not None and station is not None and station in self.tables.linking_zero_row:
                yield self.tables.linking_zero_row[station] + last_trip

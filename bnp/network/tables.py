"""An instance as arrays, and the numbering of the master's rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.model.charging import ChargingCurve
from bnp.model.instance import Depot, Dwell, Instance, VehicleType
from bnp.model.limits import Resource, Row, fleet_rows, session_limits
from bnp.network.amounts import Loads, bus_groups, tabulate
from bnp_pricing.compiled import Flags, Floats, Ints

EPS = 1e-7  # minutes: moments this close are the same moment
SHORTEST_MINUTES = 1e-3
MOST_TRIPS = 50_000
MOST_ARCS = 60_000_000
MOST_SLOTS = 100_000

STAY = 0  # the leg of a bus that stays in place
NO_LEG = -1


class Layer(NamedTuple):
    """The buses of one type at one depot."""

    depot: Depot
    bus: VehicleType
    home: int


class Halt(NamedTuple):
    """A dwell. A block with its trip touches `passing_row` or `charging_row`."""

    passing_row: int
    station: int
    dwell: Dwell
    share: float  # of the trip's energy, used before it

    @property
    def charging_row(self) -> int:
        return self.passing_row + 1


@dataclass(frozen=True)
class Rates:
    """What each trip and leg costs and uses on one vehicle type. Levels are kWh above `soc_min`."""

    allowed: Flags
    trip_cost: Floats
    trip_use: Floats
    leg_cost: Floats
    leg_use: Floats
    start_level: float
    full_level: float
    curves: Floats  # one per station, as pricing.energy wants them


class Tables:
    """Rows are numbered: trips, stops (each station, then parking), two for each dwell (passing, then charging), the
    limited stations' slots, and last the loads: the user's rows that do not just count buses.

    A leg is a deadhead or STAY. Every network of the instance uses these numbers, so its columns fit any other.
    """

    def __init__(self, instance: Instance, rows: Sequence[Row] = (), resources: Sequence[Resource] = ()) -> None:
        self.rules, self.stations, self.horizon = instance.rules, instance.stations, instance.horizon
        trips, legs = instance.trips, list(instance.deadhead_between.values())
        if len(trips) > MOST_TRIPS:
            raise InputError(f"trips: there are {len(trips):,}; the solver takes at most {MOST_TRIPS:,}")
        place = {location.id: index for index, location in enumerate(instance.locations)}
        self.places, self.trips = len(place), len(trips)
        self.origin = np.array([place[trip.origin] for trip in trips])
        self.destination = np.array([place[trip.destination] for trip in trips])
        self.departure = _floats(trip.departure for trip in trips)
        self.arrival = _floats(trip.arrival for trip in trips)
        if (short := np.flatnonzero(self.arrival - self.departure < SHORTEST_MINUTES)).size:
            raise InputError(f"trips[{short[0]}]: lasts less than {SHORTEST_MINUTES} minutes")
        self.leg_origin = np.array([-1, *(place[leg.origin] for leg in legs)])
        self.leg_destination = np.array([-1, *(place[leg.destination] for leg in legs)])
        self.leg_minutes = _floats([0, *(leg.minutes for leg in legs)])
        self._trip_km, self._trip_kwh = _floats(t.km for t in trips), _floats(t.kwh for t in trips)
        self._leg_km, self._leg_kwh = _floats([0, *(d.km for d in legs)]), _floats([0, *(d.kwh for d in legs)])
        self.rates = {bus.id: self._rates(instance, bus) for bus in instance.vehicle_types}
        self.layers = [
            Layer(depot, bus, place[depot.location])
            for depot in instance.depots
            for bus in instance.vehicle_types
            if 0 not in (depot.capacity, bus.count, depot.capacity_by_type.get(bus.id))
        ]
        self._check_size()
        self.station_place = [place[station.location] for station in self.stations]
        hubs = {*self.station_place, *(layer.home for layer in self.layers)}
        self.leg_to = {hub: self._legs_at(hub, self.leg_destination, self.leg_origin) for hub in hubs}
        self.leg_from = {hub: self._legs_at(hub, self.leg_origin, self.leg_destination) for hub in hubs}
        self.bus_limits, others = bus_groups([*fleet_rows(instance), *rows], self.layers)
        self.loads = Loads.of(instance, others, self.layers)
        self.resources = [tabulate(instance, one, self.layers) for one in (*session_limits(instance), *resources)]
        self._number_rows(instance)

    def _check_size(self) -> None:
        """Refuse at once what would fill the memory while its graphs are built."""
        arrivals = np.bincount(self.destination, minlength=self.places)
        arcs = len(self.layers) * (int(arrivals[self.leg_origin[1:]].sum()) + 4 * self.trips * (len(self.stations) + 1))
        if arcs > MOST_ARCS:
            raise InputError(
                f"deadheads: with these trips, stations, depots and types they give up to {arcs:,} arcs; the solver "
                f"takes at most {MOST_ARCS:,}. Merge nearby stops, or leave out long deadheads"
            )

    def _number_rows(self, instance: Instance) -> None:
        width = self.rules.slot_minutes
        if self.stations and self.horizon[1] - self.horizon[0] > MOST_SLOTS * width:
            raise InputError(f"rules.slot_minutes: {width:g} cuts the timetable into more than {MOST_SLOTS:,} slots")
        self.park_row = self.trips + len(self.stations)
        self.rows = self.park_row + 1
        self.halts: dict[int, list[Halt]] = {}  # by trip
        station_number = {station.id: index for index, station in enumerate(self.stations)}
        for index, trip in enumerate(instance.trips):
            for dwell in trip.dwells:
                halt = Halt(self.rows, station_number[dwell.station], dwell, trip.share_until(dwell))
                self.halts.setdefault(index, []).append(halt)
                self.rows += 2
        self.first_slot_row = self.rows
        self.slot_zero_row: dict[int, int] = {}  # a limited station's slot k is row slot_zero_row[station] + k
        capacity = [np.ones(self.trips), np.full(self.rows - self.trips, np.inf)]
        for index, station in enumerate(self.stations):
            if station.chargers is not None:
                slots = range(math.floor(self.horizon[0] / width) - 1, math.ceil(self.horizon[1] / width) + 1)
                self.slot_zero_row[index] = self.rows - slots.start
                self.rows += len(slots)
                capacity.append(np.full(len(slots), float(station.chargers)))
        self.capacity = np.concatenate([*capacity, self.loads.capacity])
        self.first_load_row, self.rows = self.rows, len(self.capacity)
        self.build_cost = np.zeros(self.rows)
        self.build_cost[self.trips : self.park_row] = [station.build_cost for station in self.stations]

    def _legs_at(self, hub: int, near_end: Ints, far_end: Ints) -> Ints:
        """For each place, the leg between it and the hub."""
        legs, found = np.full(self.places, NO_LEG), np.flatnonzero(near_end == hub)
        legs[far_end[found]] = found
        legs[hub] = STAY
        return legs

    def _rates(self, instance: Instance, bus: VehicleType) -> Rates:
        trip_use, leg_use = np.zeros(self.trips), np.zeros(len(self.leg_minutes))
        start_level = full_level = 0.0
        curves = np.zeros((1, 1, 2))
        if battery := bus.battery:
            by_km, by_hour = battery.kwh_per_km, battery.kwh_per_hour
            trip_use = self._trip_km * by_km.service + (self.arrival - self.departure) / 60 * by_hour.service
            leg_use = self._leg_km * by_km.deadhead + self.leg_minutes / 60 * by_hour.deadhead
            trip_use = np.where(np.isnan(self._trip_kwh), trip_use, self._trip_kwh)
            leg_use = np.where(np.isnan(self._leg_kwh), leg_use, self._leg_kwh)
            start_level, full_level = battery.start_kwh - battery.min_kwh, battery.max_kwh - battery.min_kwh
            shapes = [ChargingCurve.of(battery, station) for station in self.stations]
            most_steps = max([2, *(len(curve.kwh) for curve in shapes)]) - 1
            curves = np.full((max(len(shapes), 1), most_steps, 2), (full_level, 1.0))
            for steps, curve in zip(curves, shapes):
                steps[: len(curve.kwh) - 1, 0] = np.array(curve.kwh[1:]) - battery.min_kwh
                steps[: len(curve.kwh) - 1, 1] = np.diff(curve.kwh) / np.diff(curve.minutes)
        km, hour, price = bus.cost_per_km, bus.cost_per_hour, self.rules.energy_price
        trip_cost = self._trip_km * km.service + (self.arrival - self.departure) / 60 * hour.service + trip_use * price
        leg_cost = self._leg_km * km.deadhead + self.leg_minutes / 60 * hour.deadhead + leg_use * price
        allowed = np.array([trip.allows(bus) for trip in instance.trips])
        return Rates(allowed, trip_cost, trip_use, leg_cost, leg_use, start_level, full_level, curves)

    def boundaries(self, earliest: float, latest: float) -> Floats:
        """The slot boundaries from `earliest` to `latest`."""
        width = self.rules.slot_minutes
        return width * np.arange(math.ceil((earliest - EPS) / width), math.floor((latest + EPS) / width) + 1.0)


def _floats(values: Iterable[float | None]) -> Floats:
    """None becomes NaN."""
    return np.array(list(values), dtype=float)

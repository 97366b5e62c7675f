"""An instance as arrays, and the numbering of the master's rows."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.model.instance import Dwell, Instance
from bnp.model.limits import Resource, Row, fleet_rows, session_limits
from bnp.model.metering import price_in
from bnp.network.amounts import bus_groups, tabulate
from bnp.network.layers import Drives, Layer, Rates
from bnp.tolerances import FULL_LEEWAY, Leeway
from bnp_pricing import Meters
from bnp_pricing.compiled import Floats, Ints

SHORTEST_MINUTES = 0.01  # of a trip or a slot; it lies well above all that the checker forgives in one gap
MOST_TRIPS = 50_000
MOST_ARCS = 60_000_000
MOST_SLOTS = 100_000
MOST_ROWS = 20_000_000
MOST_KW = 1e9  # beyond this, the rounding of a time shifts more energy than the checker forgives

STAY = 0  # the leg of a bus that stays in place
NO_LEG = NO_TRIP = NO_ROUTE = -1


class Halt(NamedTuple):
    """A dwell. A block with its trip touches `passing_row` or `charging_row`."""

    passing_row: int
    station: int
    dwell: Dwell
    share: float  # of the trip's energy, used before it

    @property
    def charging_row(self) -> int:
        return self.passing_row + 1


class Tables:
    """A row is something that a block does, and `capacity` says how often all blocks together may do it.

    | rows from | a block |
    | 0 | runs a trip |
    | `trips` | has a session at a station, or parks (`park_row`) |
    | after that | passes a dwell, or charges at it |
    | `first_slot_row` | books a slot of a limited or metered station |
    | `first_meter_row` | draws energy in a metered slot, counted in chargers at full power |
    | `first_call_row` | has a session, after a certain trip, at a station that costs money to build |

    A leg is a deadhead or STAY. Every network of the instance uses these numbers, so its columns fit any other.
    Stations that are `left_out` are closed, and have no further rows. All limits are widened by the `leeway`.
    """

    def __init__(
        self,
        instance: Instance,
        rows: Sequence[Row] = (),
        resources: Sequence[Resource] = (),
        left_out: Collection[int] = (),
        leeway: Leeway = FULL_LEEWAY,
    ) -> None:
        self.leeway = leeway
        self.rules, self.stations, self.horizon = instance.rules, instance.stations, instance.horizon
        place = {location.id: index for index, location in enumerate(instance.locations)}
        self.places, self.station_place = len(place), [place[station.location] for station in self.stations]
        trips, legs = self._list_trips(instance, place), self._list_legs(instance, place)
        self.layers = [
            Layer(depot, bus, place[depot.location])
            for depot in instance.depots
            for bus in instance.vehicle_types
            if 0 not in (depot.capacity, bus.count, depot.capacity_by_type.get(bus.id))
        ]
        self._check_size()
        self.rates = {bus.id: Rates.of(instance, bus, trips, legs, leeway) for bus in instance.vehicle_types}
        hubs = {*self.station_place, *(layer.home for layer in self.layers)}
        self.leg_to = {hub: self._legs_at(hub, self.leg_destination, self.leg_origin) for hub in hubs}
        self.leg_from = {hub: self._legs_at(hub, self.leg_origin, self.leg_destination) for hub in hubs}
        self.bus_limits, others = bus_groups([*fleet_rows(instance), *rows], self.layers, leeway)
        self.own_rows = [tabulate(instance, row, self.layers).forgiving(leeway) for row in others]
        resources = [*session_limits(instance), *resources]
        self.resources = [tabulate(instance, resource, self.layers).forgiving(leeway) for resource in resources]
        self.alike = self._alike(instance)
        meters = self._number_rows(instance, left_out)
        self.vehicles = [self.rates[layer.bus.id].vehicle(layer, meters) for layer in self.layers]

    def _list_trips(self, instance: Instance, place: dict[str, int]) -> Drives:
        trips, self.trips = instance.trips, len(instance.trips)
        if len(trips) > MOST_TRIPS:
            raise InputError(f"trips: there are {len(trips):,}; the solver takes at most {MOST_TRIPS:,}")
        self.origin = np.array([place[trip.origin] for trip in trips])
        self.destination = np.array([place[trip.destination] for trip in trips])
        self.departure = _floats(trip.departure for trip in trips)
        self.arrival = _floats(trip.arrival for trip in trips)
        if (short := np.flatnonzero(self.arrival - self.departure < SHORTEST_MINUTES)).size:
            raise InputError(f"trips[{short[0]}]: lasts less than {SHORTEST_MINUTES} minutes")
        self.rested = self.arrival + _floats(map(self.rules.layover_after, trips))
        routes: dict[str | None, int] = {None: NO_ROUTE}
        names = (trip.route if self.rules.minds_lines else None for trip in trips)
        self.route = np.array([routes.setdefault(name, len(routes) - 1) for name in names])
        number: dict[str | None, int] = {trip.id: index for index, trip in enumerate(trips)}
        self.next_trip = np.array([number.get(trip.next_trip, NO_TRIP) for trip in trips])
        km, traction_km = _floats(trip.km for trip in trips), _floats(trip.traction_km for trip in trips)
        return Drives(km, self.arrival - self.departure, traction_km, _floats(trip.kwh for trip in trips))

    def _alike(self, instance: Instance) -> dict[int, list[int]]:
        """For each trip that others equal in all but the id: all of them. Links and dwells set a trip apart."""
        limits, linked = (*self.own_rows, *self.resources), {*self.next_trip.tolist()}
        amounts = [by_row for limit in limits for by_row in (*limit.by_row, *limit.kinds)]
        groups: dict[tuple[object, ...], list[int]] = {}
        for index, trip in enumerate(instance.trips):
            if not trip.dwells and trip.next_trip is None and index not in linked:
                fields = (value for name, value in trip if name not in ("id", "block"))
                groups.setdefault((*fields, *(values[index] for values in amounts)), []).append(index)
        return {index: group for group in groups.values() if len(group) > 1 for index in group}

    def _list_legs(self, instance: Instance, place: dict[str, int]) -> Drives:
        legs = list(instance.deadhead_between.values())
        self.leg_origin = np.array([-1, *(place[leg.origin] for leg in legs)])
        self.leg_destination = np.array([-1, *(place[leg.destination] for leg in legs)])
        self.leg_minutes = _floats([0, *(leg.minutes for leg in legs)])
        self.leg_leeway = np.append(0.0, np.full(len(legs), self.leeway.activity))
        pairs = self.leg_origin * self.places + self.leg_destination
        self.legs_in_order = np.argsort(pairs)  # by origin, then destination
        self._pairs = pairs[self.legs_in_order]
        self.first_leg = np.searchsorted(self._pairs, self.places * np.arange(self.places + 1))
        km = _floats([0, *(leg.km for leg in legs)])
        return Drives(km, self.leg_minutes, km, _floats([0, *(leg.kwh for leg in legs)]))

    def _check_size(self) -> None:
        """Refuse at once what would fill the memory while its graphs are built."""
        arrivals = np.bincount(self.destination, minlength=self.places)
        stops = 4 * self.trips * (len(self.stations) + 1)
        require_few_arcs(len(self.layers) * (int(arrivals[self.leg_origin[1:]].sum()) + stops))
        width = self.rules.slot_minutes
        if self.stations and self.horizon[1] - self.horizon[0] > MOST_SLOTS * width:
            raise InputError(f"rules.slot_minutes: {width:g} cuts the timetable into more than {MOST_SLOTS:,} slots")
        if self.stations and width < SHORTEST_MINUTES:
            raise InputError(f"rules.slot_minutes: is {width:g}; the solver takes slots of at least {SHORTEST_MINUTES}")
        slotted = sum(station.chargers is not None or station.is_metered for station in self.stations)
        if slotted * (self.horizon[1] - self.horizon[0]) > MOST_ROWS * width:
            raise InputError(f"rules.slot_minutes: {width:g} gives the stations more than {MOST_ROWS:,} slots in all")
        for index, station in enumerate(self.stations):
            if station.power_kw > MOST_KW:
                raise InputError(f"stations[{index}].power_kw: is {station.power_kw:g}; the solver takes {MOST_KW:g}")

    def _number_rows(self, instance: Instance, left_out: Collection[int]) -> Meters:
        self.park_row = self.trips + len(self.stations)
        self.rows = self.park_row + 1
        self.halts: dict[int, list[Halt]] = {}  # by trip
        station_number = {station.id: index for index, station in enumerate(self.stations)}
        for index, trip in enumerate(instance.trips):
            for dwell in trip.dwells:
                halt = Halt(self.rows, station_number[dwell.station], dwell, trip.share_until(dwell))
                self.halts.setdefault(index, []).append(halt)
                self.rows += 2
        capacity = [np.ones(self.trips), np.full(self.rows - self.trips, np.inf)]

        def add(count: int, most: float | None) -> int:
            capacity.append(np.full(count, np.inf if most is None else most, dtype=float))
            self.rows += count
            return self.rows - count

        width, stations = self.rules.slot_minutes, [(k, at) for k, at in enumerate(self.stations) if k not in left_out]
        self.slots = slots = range(math.floor(self.horizon[0] / width) - 1, math.ceil(self.horizon[1] / width) + 1)
        self.first_slot_row = self.rows
        self.slot_zero_row = {  # by station: slot k is row slot_zero_row[station] + k
            k: add(len(slots), at.chargers) - slots.start
            for k, at in stations
            if at.chargers is not None or at.is_metered
        }
        self.first_meter_row = self.rows
        self.meter_zero_row = {
            k: add(len(slots), self._most_load(k)) - slots.start for k, at in stations if at.is_metered
        }
        self.first_call_row = self.rows
        self.call_zero_row = {k: add(self.trips, 1) for k, at in stations if at.build_cost}
        self.capacity = np.concatenate(capacity)
        self.capacity[self.trips + np.array(list(left_out), dtype=int)] = 0
        for halt in (halt for halts in self.halts.values() for halt in halts if halt.station in self.call_zero_row):
            self.capacity[halt.charging_row] = 1
        metered = [self.stations[k] for k in self.meter_zero_row]
        price = _floats(price_in(at, slot, self.rules) - self.rules.energy_price for at in metered for slot in slots)
        share = np.repeat(_floats(60 / (at.power_kw * width) for at in metered), len(slots) if metered else 0)
        return Meters(self.first_meter_row, float(width), price, share)

    def rows_in(self, whole: Tables) -> Ints:
        """Each row's number in the tables of the same instance with no station left out."""
        starts = [np.arange(self.first_slot_row)]
        for ours, theirs in ((self.slot_zero_row, whole.slot_zero_row), (self.meter_zero_row, whole.meter_zero_row)):
            starts += [theirs[station] + np.array(self.slots) for station in ours]
        starts += [whole.call_zero_row[station] + np.arange(self.trips) for station in self.call_zero_row]
        return np.concatenate(starts, dtype=np.int32)

    def _most_load(self, index: int) -> float | None:
        """A demand charge needs a finite limit; each bus at the station has a trip of its own, and one plug."""
        station = self.stations[index]
        if station.grid_kw is None:
            return self.trips if station.demand_charge else None
        forgiven_kw = self.leeway.meter_kwh * 60 / self.rules.slot_minutes
        return min((station.grid_kw + forgiven_kw) / station.power_kw, self.trips)

    def _legs_at(self, hub: int, near_end: Ints, far_end: Ints) -> Ints:
        """For each place, the leg between it and the hub."""
        legs, found = np.full(self.places, NO_LEG), np.flatnonzero(near_end == hub)
        legs[far_end[found]] = found
        legs[hub] = STAY
        return legs

    def legs_between(self, origin: Ints, destination: Ints) -> Ints:
        """For pairs of places that are the same or have a deadhead."""
        position = np.searchsorted(self._pairs, origin * self.places + destination).clip(max=len(self._pairs) - 1)
        return np.where(origin == destination, STAY, self.legs_in_order[position])

    def boundaries(self, earliest: float, latest: float) -> Floats:
        """The slot boundaries that a moment from `earliest` to `latest` can be taken for."""
        width = self.rules.slot_minutes
        first = math.ceil((earliest - 2 * self.leeway.minutes) / width)
        last = math.floor((latest + 2 * self.leeway.minutes) / width)
        return width * np.arange(first, last + 1.0)


def require_few_arcs(arcs: int) -> None:
    if arcs > MOST_ARCS:
        raise InputError(
            f"deadheads: with these trips, stations, slots, depots and types the networks have over {arcs:,} arcs; the "
            f"solver takes at most {MOST_ARCS:,}. Merge nearby stops, leave out long deadheads, or use longer slots"
        )


def _floats(values: Iterable[float | None]) -> Floats:
    """None becomes NaN."""
    return np.array(list(values), dtype=float)

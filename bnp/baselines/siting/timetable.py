"""An instance as the kernels read it, and what connecting two trips costs at least."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.baselines.siting.compiled import inner, small
from bnp.errors import InputError
from bnp.model.instance import Instance
from bnp.network.tables import NO_LEG, STAY, Tables
from bnp.tolerances import SAFE_MINUTES
from bnp_pricing.compiled import Flags, Floats, Ints

Records = NDArray[Any]

MOST_PLACES = 10_000
UNLIMITED = -1
PARTIAL, FULL, FIXED = range(3)


def record(integers: str, reals: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in reals.split()])


TRIP = record("origin destination", "departure arrival")
STATION = record("place slot_zero limited", "setup")  # slot k is the row slot_zero + k of Tables
LAYER = record("bus home rests most_sessions", "fixed_cost waiting start_level most_minutes")
RULES = record("charging parks", "fixed_minutes slot layover session_cost opens closes penalty bus_cost")


class Timetable(NamedTuple):
    """Trips, legs, stations and layers have the numbers of `Tables`. Levels are kWh above `soc_min`."""

    rules: Records  # a single one
    trips: Records
    stations: Records
    layers: Records
    leg: Ints  # [origin, destination]
    leg_minutes: Floats
    leg_cost: Floats  # [bus, leg]
    leg_use: Floats
    trip_cost: Floats  # [bus, trip]; infinite where the type may not run it
    trip_use: Floats
    serves: Flags  # [bus, station]
    curves: Floats  # row bus * stations + station, as pricing.energy wants them

    @classmethod
    def of(cls, instance: Instance, tables: Tables) -> Timetable:
        if tables.places > MOST_PLACES:
            raise InputError(f"locations: there are {tables.places:,}; this method takes at most {MOST_PLACES:,}")
        leg = np.full((tables.places, tables.places), NO_LEG, dtype=np.int32)
        leg[tables.leg_origin[1:], tables.leg_destination[1:]] = np.arange(1, len(tables.leg_minutes))
        np.fill_diagonal(leg, STAY)
        buses, stations = instance.vehicle_types, instance.stations
        rates = [tables.rates[bus.id] for bus in buses]
        steps = max(rate.curves.shape[1] for rate in rates)
        curves = np.ones((len(buses), len(stations), steps, 2))
        for padded, rate in zip(curves, rates):
            padded[:] = rate.curves[: len(stations), np.minimum(np.arange(steps), rate.curves.shape[1] - 1)]
        sites = [
            (place, tables.slot_zero_row.get(index, 0), station.chargers is not None, station.setup_minutes)
            for index, (place, station) in enumerate(zip(tables.station_place, stations))
        ]
        return cls(
            _rules(instance, tables),
            np.array(list(zip(tables.origin, tables.destination, tables.departure, tables.arrival)), dtype=TRIP),
            np.array(sites, dtype=STATION),
            _layers(instance, tables),
            leg,
            tables.leg_minutes,
            np.array([rate.leg_cost for rate in rates]),
            np.array([rate.leg_use for rate in rates]),
            np.array([np.where(rate.allowed, rate.trip_cost, np.inf) for rate in rates]),
            np.array([rate.trip_use for rate in rates]),
            np.array([[s.serves(bus) and s.chargers != 0 for s in stations] for bus in buses], dtype=bool),
            curves.reshape(-1, steps, 2),
        )


def _layers(instance: Instance, tables: Tables) -> Records:
    """A layer `rests` if its buses may stand unpaid at their depot, parked or charging."""
    layers = []
    for depot, bus, home in tables.layers:
        charges_there = any(s.location == depot.location and s.serves(bus) for s in instance.stations)
        rates = tables.rates[bus.id]
        layers.append(
            (
                instance.vehicle_types.index(bus),
                home,
                instance.rules.depot_returns or charges_there,
                UNLIMITED if bus.max_sessions is None else min(bus.max_sessions, tables.trips + 1),
                bus.fixed_cost,
                bus.cost_per_hour.waiting / 60,
                rates.start_level,
                math.inf if bus.max_block_minutes is None else bus.max_block_minutes,
            )
        )
    return np.array(layers, dtype=LAYER)


def _rules(instance: Instance, tables: Tables) -> Records:
    """The `penalty`, for a trip without a legal block or a bus beyond a limit, outweighs any one change."""
    rules, (opens, closes) = instance.rules, instance.horizon
    bus_cost = max(bus.fixed_cost for bus in instance.vehicle_types)
    waiting = max(bus.cost_per_hour.waiting for bus in instance.vehicle_types) * (closes - opens) / 60
    driving = max(rates.trip_cost.sum() + 10 * rates.leg_cost.max() for rates in tables.rates.values())
    building = sum(station.build_cost for station in instance.stations)
    penalty = 10 * (1 + bus_cost + waiting + driving + rules.charge_cost + building)
    kind = {"partial": PARTIAL, "full": FULL, "fixed": FIXED}[rules.charging]
    minutes = rules.fixed_charge_minutes or 0, rules.slot_minutes, rules.min_layover_minutes
    return np.array([(kind, rules.depot_returns, *minutes, rules.charge_cost, opens, closes, penalty, bus_cost)], RULES)


@small
def straight(day: Timetable, layer: Any, before: Any, after: Any) -> float:
    """The cost of going straight from one trip to the next; infinite if there is no way or no time."""
    leg, minutes = day.leg[before.destination, after.origin], after.departure - before.arrival
    if leg == NO_LEG or day.rules[0].layover + day.leg_minutes[leg] > minutes + SAFE_MINUTES:
        return math.inf
    return day.leg_cost[layer.bus, leg] + layer.waiting * (minutes - day.leg_minutes[leg])


@small
def by_way_of(day: Timetable, layer: Any, before: Any, place: int, after: Any) -> float:
    """Likewise with a stop at `place`."""
    there, onward = day.leg[before.destination, place], day.leg[place, after.origin]
    if there == NO_LEG or onward == NO_LEG:
        return math.inf
    standing = after.departure - before.arrival - day.leg_minutes[there] - day.leg_minutes[onward]
    if standing < day.rules[0].layover - SAFE_MINUTES:
        return math.inf
    cost = day.leg_cost[layer.bus, there] + day.leg_cost[layer.bus, onward]
    return cost if place == layer.home else cost + layer.waiting * standing


@inner
def range_free_cost(day: Timetable, layer: Any, trips: Ints, size: int, rest: Floats) -> float:
    """What a block would cost if its battery never ran flat; `rest[g]` becomes the part of it from gap g on.

    Gap g lies before the trip g. No plan for the block costs less, unless a detour is cheaper than the direct way.
    """
    leg = day.leg[day.trips[trips[size - 1]].destination, layer.home]
    rest[size + 1], rest[size] = 0.0, 0.0 if leg == NO_LEG else day.leg_cost[layer.bus, leg]
    for gap in range(size - 1, 0, -1):
        before, after = day.trips[trips[gap - 1]], day.trips[trips[gap]]
        cost = straight(day, layer, before, after)
        if layer.rests:
            cost = min(cost, by_way_of(day, layer, before, layer.home, after))
        if cost == math.inf and day.leg[before.destination, after.origin] == NO_LEG:
            for station in range(len(day.stations)):
                cost = min(cost, by_way_of(day, layer, before, day.stations[station].place, after))
        rest[gap] = rest[gap + 1] + cost + day.trip_cost[layer.bus, trips[gap]]
        if rest[gap] == math.inf:
            return math.inf
    leg = day.leg[layer.home, day.trips[trips[0]].origin]
    rest[0] = rest[1] + day.trip_cost[layer.bus, trips[0]] + (0.0 if leg == NO_LEG else day.leg_cost[layer.bus, leg])
    return layer.fixed_cost + rest[0]

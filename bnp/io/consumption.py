"""Consumption scaled by route and by vehicle type, from a scenario's [consumption]."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping
from typing import TypeVar

from bnp.errors import InputError, suggestion
from bnp.files import StrPath
from bnp.model.cost import leg_kwh
from bnp.model.instance import Deadhead, Instance, Trip, VehicleType

Factors = Mapping[str, float]
Leg = TypeVar("Leg", Trip, Deadhead)


def route_factors(factors: Factors, short_names: Mapping[str, str], source: StrPath) -> dict[str, float]:
    """The factors by route id. `short_names` has every route's id, and its short name if there is one."""
    known = {*short_names, *short_names.values()} - {""}
    factors = _by_known_name(factors, known, f"{source}: consumption.routes: there is no route")
    by_short_name = {
        route: factors[name] for route, name in short_names.items() if name in factors.keys() - short_names
    }
    return by_short_name | {name: factor for name, factor in factors.items() if name in short_names}


def with_consumption(instance: Instance, by_route: Factors, by_type: Factors, source: StrPath) -> Instance:
    """A type's factor scales all that it uses. A route's scales the use by km of its trips, and not the heating."""
    place = f"{source}: consumption.vehicle_types"
    electric = [bus for bus in instance.vehicle_types if bus.battery]
    by_type = _by_known_name(by_type, [bus.id for bus in electric], f"{place}: no type with a battery is called")
    types = [_scaled(bus, by_type.get(bus.id, 1)) for bus in instance.vehicle_types]

    def with_own_kwh_scaled(leg: Leg, buses: Collection[VehicleType], what: str) -> Leg:
        if leg.kwh is None or not (factors := {by_type.get(bus.id, 1) for bus in buses}):
            return leg
        if len(factors) > 1:
            raise InputError(f"{place}: {what} has its own kwh, which holds for all types; give them all one factor")
        return leg.replace(kwh=_times(leg.kwh, factors.pop()))

    trips = []
    for trip in instance.trips:
        buses = [bus for bus in types if bus.battery and trip.allows(bus)]
        trip = with_own_kwh_scaled(trip, buses, f"trip {trip.id!r}")
        trips.append(_on_route(trip, by_route.get(trip.route or "", 1), buses))
    deadheads = [
        with_own_kwh_scaled(leg, electric, f"the deadhead from {leg.origin!r} to {leg.destination!r}")
        for leg in instance.deadheads
    ]
    return instance.replace(trips=trips, deadheads=deadheads, vehicle_types=types)


def _on_route(trip: Trip, factor: float, buses: Collection[VehicleType]) -> Trip:
    """The trip gets a `kwh`, which every reader of instances knows, unless its types would need different ones."""
    if factor == 1 or not buses:
        return trip
    if trip.kwh is not None:
        return trip.replace(kwh=_times(trip.kwh, factor))
    hilly = trip.replace(traction_factor=factor if trip.traction_factor is None else factor * trip.traction_factor)
    uses = {round(leg_kwh(bus, hilly), 6) for bus in buses}
    return hilly if len(uses) > 1 else trip.replace(kwh=uses.pop())


def _scaled(bus: VehicleType, factor: float) -> VehicleType:
    if bus.battery is None or factor == 1:
        return bus
    rates = {
        field: {kind: _times(rate, factor) for kind, rate in getattr(bus.battery, field)}
        for field in ("kwh_per_km", "kwh_per_hour")
    }
    return bus.replace(battery=bus.battery.replace(**rates))


def _times(amount: float, factor: float) -> float:
    return amount if factor == 1 else round(amount * factor, 9)


def _by_known_name(factors: Factors, known: Collection[str], complaint: str) -> Factors:
    """Two programs may code one accent differently, and nobody can see it."""
    spellings, found = {unicodedata.normalize("NFC", name): name for name in sorted(known)}, {}
    for name, factor in factors.items():
        meant = name if name in known else spellings.get(unicodedata.normalize("NFC", name))
        if meant is None:
            raise InputError(f"{complaint} {name!r}{suggestion(name, sorted(known))}")
        found[meant] = factor
    return found

"""Layers, and a vehicle type's costs and battery as arrays. Levels are kWh above the battery's floor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.instance import DAY_MINUTES, Battery, Depot, Instance, Station, VehicleType
from bnp.tolerances import Leeway
from bnp_pricing import Meters, Vehicle
from bnp_pricing.compiled import Flags, Floats


class Layer(NamedTuple):
    """The buses of one type at one depot."""

    depot: Depot
    bus: VehicleType
    home: int


class Drives(NamedTuple):
    """Trips, or deadheads."""

    km: Floats
    minutes: Floats
    traction_km: Floats  # level km that take as much energy
    kwh: Floats  # NaN where it is not given


@dataclass(frozen=True)
class Rates:
    """What each trip and leg costs and uses on one vehicle type."""

    allowed: Flags
    trip_cost: Floats
    trip_use: Floats
    leg_cost: Floats
    leg_use: Floats
    start_level: float
    full_level: float
    curves: Floats  # one per station, as bnp_pricing.energy wants them
    leeway: Leeway

    @classmethod
    def of(cls, instance: Instance, bus: VehicleType, trips: Drives, legs: Drives, leeway: Leeway) -> Rates:
        def priced(drives: Drives, kind: str) -> tuple[Floats, Floats]:
            use = np.zeros(len(drives.km))
            if battery := bus.battery:
                per_km, per_hour = getattr(battery.kwh_per_km, kind), getattr(battery.kwh_per_hour, kind)
                use = drives.traction_km * per_km + drives.minutes / 60 * per_hour
                use = np.where(np.isnan(drives.kwh), use, drives.kwh)
            cost = drives.km * getattr(bus.cost_per_km, kind) + drives.minutes / 60 * getattr(bus.cost_per_hour, kind)
            return cost + use * instance.rules.energy_price, use

        allowed = np.array([trip.allows(bus) for trip in instance.trips])
        levels: tuple[float, float, Floats] = 0.0, 0.0, Vehicle().curves
        if battery := bus.battery:
            floor = battery.min_kwh - leeway.kwh
            levels = battery.start_kwh - floor, battery.max_kwh - floor, _curves(battery, floor, instance.stations)
        (trip_cost, trip_use), (leg_cost, leg_use) = priced(trips, "service"), priced(legs, "deadhead")
        return cls(allowed, trip_cost, trip_use, leg_cost, leg_use, *levels, leeway)

    def nearly_full(self, station: int) -> float:
        """The level from which the station fills the battery within the minutes that the checker forgives."""
        level = self.full_level
        minutes = self.leeway.minutes
        tops, rates = self.curves[station].T
        for bottom, rate in zip(np.append(-np.inf, tops[:-1])[::-1], rates[::-1]):
            if level - minutes * rate >= bottom:
                return float(level - minutes * rate)
            minutes -= (level - bottom) / rate
            level = bottom
        return level

    def vehicle(self, layer: Layer, meters: Meters) -> Vehicle:
        """With the limit on a block's length, if the type or a day that repeats sets one."""
        vehicle = Vehicle(self.start_level, self.curves, meters=meters)
        night_kw, battery = layer.depot.overnight_kw, layer.bus.battery
        limits = [limit for limit in (layer.bus.max_block_minutes, night_kw and DAY_MINUTES) if limit is not None]
        if limits:
            vehicle = vehicle._replace(limits=np.array([min(limits) + self.leeway.connection]), timed=True)
        if night_kw and battery:
            vehicle = vehicle._replace(recovery=_recovery(battery, night_kw, DAY_MINUTES - min(limits)))
        return vehicle


def _curves(battery: Battery, floor: float, stations: Sequence[Station]) -> Floats:
    shapes = [ChargingCurve.of(battery, station) for station in stations]
    most_steps = max([2, *(len(curve.kwh) for curve in shapes)]) - 1
    curves = np.full((max(len(shapes), 1), most_steps, 2), (battery.max_kwh - floor, 1.0))
    for steps, curve in zip(curves, shapes):
        steps[: len(curve.kwh) - 1, 0] = np.array(curve.kwh[1:]) - floor
        steps[: len(curve.kwh) - 1, 1] = np.diff(curve.kwh) / np.diff(curve.minutes)
    return curves


def _recovery(battery: Battery, night_kw: float, free_minutes: float) -> Floats:
    """By last level: the minutes of the night's refill beyond those that even the longest block leaves free."""
    curve = ChargingCurve.overnight(battery, night_kw)
    enough = float(np.interp(curve.minutes[-1] - free_minutes, curve.minutes, curve.kwh))
    if enough <= battery.min_kwh:
        return Vehicle().recovery
    kwh = np.array([battery.min_kwh, *(kwh for kwh in curve.kwh if battery.min_kwh < kwh < enough), enough])
    minutes = np.interp(kwh, curve.kwh, curve.minutes)
    return np.column_stack((kwh - battery.min_kwh, minutes[-1] - minutes))

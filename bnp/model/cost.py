"""What driving uses and costs."""

from __future__ import annotations

from bnp.model.instance import Deadhead, Trip, VehicleType

COST_PARTS = ("fixed", "service", "deadhead", "waiting", "energy", "sessions", "stations")


def leg_kwh(bus: VehicleType, leg: Trip | Deadhead) -> float:
    if bus.battery is None:
        return 0.0
    if leg.kwh is not None:
        return leg.kwh
    rates = bus.battery.kwh_per_km
    return leg.km * (rates.service if isinstance(leg, Trip) else rates.deadhead)


def leg_cost(bus: VehicleType, leg: Trip | Deadhead) -> float:
    """The cost of a leg's km and hours, without its energy."""
    if isinstance(leg, Trip):
        return leg.km * bus.cost_per_km.service + leg.minutes / 60 * bus.cost_per_hour.service
    return leg.km * bus.cost_per_km.deadhead + leg.minutes / 60 * bus.cost_per_hour.deadhead


def optimality_tolerance(cost: float) -> float:
    """How far a bound may lie below `cost` for the schedule to be called optimal."""
    return max(1e-3, 1e-9 * cost)

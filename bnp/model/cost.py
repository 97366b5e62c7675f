"""What driving uses and costs."""

from __future__ import annotations

from bnp.model.instance import Deadhead, Instance, Trip, VehicleType

COST_PARTS = ("fixed", "service", "deadhead", "waiting", "energy", "sessions", "stations")


def cost_parts(instance: Instance) -> tuple[str, ...]:
    """The parts of a cost split. Those of lines and of the electricity bill are there only where they can occur."""
    further = {
        "line_changes": instance.rules.line_change_cost > 0,
        "tariff": any(station.tariff for station in instance.stations),
        "demand": any(station.demand_charge for station in instance.stations),
    }
    return (*COST_PARTS, *(part for part, occurs in further.items() if occurs))


def leg_kwh(bus: VehicleType, leg: Trip | Deadhead) -> float:
    if bus.battery is None:
        return 0.0
    if leg.kwh is not None:
        return leg.kwh
    km, hour = bus.battery.kwh_per_km, bus.battery.kwh_per_hour
    if isinstance(leg, Trip):
        return leg.traction_km * km.service + leg.minutes / 60 * hour.service
    return leg.km * km.deadhead + leg.minutes / 60 * hour.deadhead


def leg_cost(bus: VehicleType, leg: Trip | Deadhead) -> float:
    """The cost of a leg's km and hours, without its energy."""
    if isinstance(leg, Trip):
        return leg.km * bus.cost_per_km.service + leg.minutes / 60 * bus.cost_per_hour.service
    return leg.km * bus.cost_per_km.deadhead + leg.minutes / 60 * bus.cost_per_hour.deadhead

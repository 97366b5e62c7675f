"""A route conversion problem to start from: a timetable's lines, with assumed equipment and prices.

- A route is one cycle through the terminals of its commonest trips, at their median km and minutes, with the layover or
  10% of the running time after each. Trips without a `route` form one for each pair of terminals.
- Its buses are conventional, as many as it needs by itself at its peak. New ones are the instance's battery types.
- A bus charges, at a terminal, the energy of the longest cycle through it; at the nearest depot, a whole battery in the
  hours without trips, four at least.
- There are no stations yet. Those on offer are the instance's most powerful terminal and depot chargers.
- Each site has a transformer and a link of its own, with the instance's `grid_kw` if there is one.
- The budgets are about half the capital and all the operating cost of converting everything.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.io.gtfs.assumptions import BUS, DEPOT_KW, TERMINAL_KW
from bnp.io.validation import validated
from bnp.model.charging import ChargingCurve
from bnp.model.cost import leg_kwh
from bnp.model.instance import DAY_MINUTES, Battery, Instance, Station
from bnp.planning.routes.lines import RECOVERY, Line, lines_of
from bnp.planning.routes.problem import RoutesProblem
from bnp.planning.routes.references import DEPOT

PASSENGERS = 80
BUS_COST, BUS_YEAR = 500_000, 55_000
STATION_COST_A_KW, STATION_YEAR_SHARE = 700, 0.1
TRANSFORMER_COST, LINK_COST, TERMINAL_GRID_KW = 120_000, 100_000, 2_000
HEADWAY_GROWTH = 0.25
SHORTEST_NIGHT = 240
BUDGET_SHARE = 0.5


class Electric(NamedTuple):
    id: str
    battery: Battery
    kwh_per_km: float

    def minutes(self, charger: Station, km: float = math.inf) -> float:
        """To put back the energy of `km`, from the lowest SoC up."""
        curve, low = ChargingCurve.of(self.battery, charger), self.battery.min_kwh
        flowing = curve.minutes_to_full(low) - curve.minutes_to_full(low + km * self.kwh_per_km)
        return round(charger.setup_minutes + flowing, 1)

    @property
    def range_km(self) -> float:
        return max(round((self.battery.max_kwh - self.battery.min_kwh) / self.kwh_per_km, 1), 0.1)


def routes_from_instance(instance: Instance) -> tuple[RoutesProblem, list[str]]:
    """Draft a conversion problem in which each line of a timetable is a route that may be converted.

    Passenger places, prices and budgets are round figures, which are meant to be replaced.

    Args:
        instance: The instance whose trips, depots, battery types and stations the draft starts from.

    Returns:
        The problem, and lines of text that say what it assumes.

    Raises:
        InputError: No range can be derived, because the trips have no km or a battery type uses no energy on them.
    """
    lines, buses = lines_of(instance), _electric_types(instance)
    fast, slow = _chargers(instance)
    span = max(trip.arrival for trip in instance.trips) - min(trip.departure for trip in instance.trips)
    night = max(round(DAY_MINUTES - span), SHORTEST_NIGHT)
    routes = [_route(instance, line, buses) for line in lines]
    fleet, longest = sum(line.buses for line in lines), max(line.km for line in lines)

    sites: dict[str, dict[str, Any]] = {}
    grid_kw: dict[str, float] = {}
    for place in sorted({place for line in lines for place, _ in line.legs}):
        km = max(line.km for line in lines if place in dict(line.legs))
        bay = {"charge_minutes": {bus.id: bus.minutes(fast, km) for bus in buses}}
        sites[place], grid_kw[place] = {"id": place, "stations": {fast.id: bay}}, max(TERMINAL_GRID_KW, fast.power_kw)
    for place in sorted({route["depot"] for route in routes}):
        site = sites.setdefault(place, {"id": place, "stations": {}})
        site["stations"][slow.id], site["depot_minutes"] = {}, night
        housed = sum(line.buses for line, route in zip(lines, routes) if route["depot"] == place)
        grid_kw[place] = grid_kw.get(place, 0) + slow.power_kw * math.ceil(housed * _plugs_a_bus(buses, slow, night))
    for place in sites:
        limits = [station.grid_kw for station in instance.stations if station.location == place]
        if limits and None not in limits:
            grid_kw[place] = sum(limit or 0 for limit in limits)

    stations = STATION_COST_A_KW * (
        len(lines) * fast.power_kw + fleet * _plugs_a_bus(buses, slow, night) * slow.power_kw
    )
    grid = min(len(sites), len(lines) + len(instance.depots)) * (TRANSFORMER_COST + LINK_COST)
    data = {
        "name": instance.name,
        "capital_budget": round(BUDGET_SHARE * (fleet * BUS_COST + stations + grid), -4),
        "operating_budget": round(fleet * BUS_YEAR + STATION_YEAR_SHARE * stations, -4),
        "station_types": [_station_type(fast), _station_type(slow)],
        "bus_types": [
            {"id": bus.id, "passengers": PASSENGERS, "capital_cost": BUS_COST, "range_km": bus.range_km}
            | {"charge_minutes": {fast.id: bus.minutes(fast, longest), slow.id: bus.minutes(slow)}}
            for bus in buses
        ],
        "transformers": [{"id": at, "power_kw": kw, "capital_cost": TRANSFORMER_COST} for at, kw in grid_kw.items()],
        "sites": list(sites.values()),
        "links": [{"transformer": place, "site": place, "capital_cost": LINK_COST} for place in sites],
        "routes": routes,
    }
    problem = validated(RoutesProblem, data, "the routes of the timetable")
    return problem, _assumptions(problem, fleet, night, any(bus.battery for bus in instance.vehicle_types))


def _electric_types(instance: Instance) -> list[Electric]:
    km, types = sum(trip.km for trip in instance.trips), []
    for bus in [bus for bus in instance.vehicle_types if bus.battery] or [BUS]:
        kwh = sum(leg_kwh(bus, trip) for trip in instance.trips)
        if not (km and kwh and bus.battery):
            raise InputError(f"the trips have no km, or type {bus.id!r} uses no energy on them, so it has no range")
        types.append(Electric(bus.id, bus.battery, kwh / km))
    return types


def _chargers(instance: Instance) -> tuple[Station, Station]:
    """For terminals and for depots, the instance's most powerful charger."""
    homes = {depot.location for depot in instance.depots}
    away = [(one.power_kw, one.setup_minutes) for one in instance.stations if one.location not in homes]
    home = [(one.power_kw, one.setup_minutes) for one in instance.stations if one.location in homes]
    nightly = [(depot.overnight_kw, 0.0) for depot in instance.depots if depot.overnight_kw]

    def charger(name: str, kw: float, setup: float) -> Station:
        return Station(id=f"{name} {kw:g} kW", location=name, power_kw=kw, setup_minutes=setup)

    fast, slow = max(away, default=(TERMINAL_KW, 1)), max(nightly or home, default=(DEPOT_KW, 0))
    return charger("terminal", *fast), charger("depot", *slow)


def _plugs_a_bus(buses: Sequence[Electric], charger: Station, night: float) -> float:
    return max(bus.minutes(charger) for bus in buses) / night


def _station_type(charger: Station) -> dict[str, Any]:
    cost = round(STATION_COST_A_KW * charger.power_kw)
    costs = {"capital_cost": cost, "operating_cost": round(STATION_YEAR_SHARE * cost)}
    return {"id": charger.id, "power_kw": charger.power_kw} | costs


def _route(instance: Instance, line: Line, buses: Sequence[Electric]) -> dict[str, Any]:
    first = line.legs[0][0]

    def km_from(depot: str) -> float:
        leg = instance.deadhead_between.get((depot, first))
        return 0.0 if depot == first else leg.km if leg else math.inf

    depot = min((depot.location for depot in instance.depots), key=km_from)
    old = "conventional"
    while any(bus.id == old for bus in buses):
        old += "_"
    own = [trip for trip in instance.trips if trip.route == line.id]
    allowed = [bus for bus in buses if all(bus.id in (trip.vehicle_types or [bus.id]) for trip in own)]
    return {
        "id": line.id,
        "depot": depot,
        "depot_km": round(km_from(depot), 2) if km_from(depot) < math.inf else 0,
        "max_headway_minutes": round((1 + HEADWAY_GROWTH) * line.minutes / line.buses, 2),
        "stops": [{"id": f"{at} stop" if at == DEPOT else at, "site": at, "km_to_next": km} for at, km in line.legs],
        "conventional": [{"id": old, "count": line.buses, "passengers": PASSENGERS, "cycle_minutes": line.minutes}],
        "candidates": [{"type": bus.id, "cycle_minutes": line.minutes, "operating_cost": BUS_YEAR} for bus in allowed],
    }


def _assumptions(problem: RoutesProblem, fleet: int, night: float, has_batteries: bool) -> list[str]:
    ranges = ", ".join(f"{bus.id} ({bus.range_km:,.0f} km)" for bus in problem.bus_types)
    return [
        "a route is one cycle through the terminals of its commonest trips, at their median km and minutes, with the "
        f"layover or {RECOVERY:.0%} of the running time after each; its depot is the nearest",
        f"no route is electric yet, and each has the buses that it needs by itself at its peak: {fleet:,} in all, of "
        f"{PASSENGERS} places",
        f"a headway may grow by {HEADWAY_GROWTH:.0%}",
        f"new buses have {PASSENGERS} places and {'the instance' if has_batteries else 'an assumed bus'}'s range: "
        f"{ranges}; each costs {BUS_COST:,}, and {BUS_YEAR:,} a year",
        "they charge in every cycle at a terminal, for as long as the longest cycle through it takes to put back, and "
        f"are refilled in the depot within {night:g} minutes",
        f"no station stands yet; the types are {' and '.join(one.id for one in problem.station_types)}, at "
        f"{STATION_COST_A_KW:,} a kW and {STATION_YEAR_SHARE:.0%} of that a year",
        f"each site needs its own transformer and link, at {TRANSFORMER_COST + LINK_COST:,} together; it gives the "
        f"instance's grid_kw there, or else {TERMINAL_GRID_KW:,} kW at a terminal and enough at a depot",
        f"the capital budget of {problem.capital_budget:,.0f} is about {BUDGET_SHARE:.0%} of converting everything, "
        f"and the operating budget of {problem.operating_budget:,.0f} about all of it",
    ]

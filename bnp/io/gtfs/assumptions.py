"""A depot, a bus and chargers that can run a timetable, for a user who has given none."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from bnp.io.deadheads import Legs
from bnp.io.geo import centre
from bnp.io.gtfs.stops import trip_ends
from bnp.io.places import Places, point_of
from bnp.io.scenario import DeadheadSettings, DepotSite, StationSite
from bnp.model.cost import leg_cost
from bnp.model.instance import Battery, Consumption, DistanceRates, Instance, TimeRates, Trip, VehicleType

BATTERY = Battery(
    capacity_kwh=350,
    soc_min=0.2,
    soc_max=0.9,
    kwh_per_km=Consumption(service=1.3, deadhead=1.1),
    charge_curve=((0.7, 150), (0.8, 75)),
)
BUS = VehicleType(
    id="electric",
    fixed_cost=250,
    cost_per_km=DistanceRates(deadhead=0.6),
    cost_per_hour=TimeRates(deadhead=30, waiting=30),
    battery=BATTERY,
)
CHARGE_COST = 1  # enough to keep pointless sessions out of a schedule
DEPOT_KW, TERMINAL_KW = 100, 300
TRIPS_PER_STATION, MOST_TERMINAL_STATIONS = 1000, 8
MANY_TERMINALS, LONGEST_DEADHEAD_MINUTES = 40, 30


def assume_depot(trips: Sequence[Trip], places: Places) -> tuple[DepotSite, str]:
    ends = trip_ends(trips)
    lat, lon = centre([point_of(places.locations[end]) or () for end in ends], list(ends.values()))
    name = "depot"
    while name in places:
        name += "_"
    depot = DepotSite(id=name, lat=round(lat, 5), lon=round(lon, 5))
    return depot, f"one depot of any size amid the terminals, at {depot.lat}, {depot.lon}"


def assume_stations(trips: Sequence[Trip], places: Places, depot: str) -> tuple[list[StationSite], str]:
    count = min(1 + len(trips) // TRIPS_PER_STATION, MOST_TERMINAL_STATIONS)
    busiest = [end for end, _ in trip_ends(trips).most_common(count)]
    stations = [StationSite(id=depot, location=depot, power_kw=DEPOT_KW, setup_minutes=2)]
    stations += [StationSite(id=end, location=end, power_kw=TERMINAL_KW, setup_minutes=1) for end in busiest]
    names = "; ".join(places.locations[end].name or end for end in busiest)
    return stations, f"any number of chargers: {DEPOT_KW} kW at the depot, {TERMINAL_KW} kW at {names}"


def assume_deadheads(terminals: int) -> DeadheadSettings:
    """In a large network the long deadheads are many and seldom of use."""
    usual = DeadheadSettings()
    longest = LONGEST_DEADHEAD_MINUTES if terminals > MANY_TERMINALS else None
    return DeadheadSettings(detour=usual.detour, speed_kmh=usual.speed_kmh, max_minutes=longest)


def assume_bus(
    trips: Iterable[Trip], legs: Legs, depots: Sequence[str], usual: Battery, factor: float
) -> tuple[VehicleType, str]:
    """The usual bus, with a larger battery if some trip could not be run from a depot and back on one charge.

    No trip takes more than `factor` times the usual energy.
    """
    rates = usual.kwh_per_km
    kwh = {pair: leg.km * rates.deadhead if leg.kwh is None else leg.kwh for pair, leg in legs.items()}

    def need(trip: Trip) -> float:
        return factor * (_out_and_back(trip, depots, kwh) + trip.km * rates.service)

    hardest = max(trips, key=need)
    enough = 50 * (math.floor(need(hardest) / (usual.soc_max - usual.soc_min) / 50) + 1)
    capacity = max(usual.capacity_kwh, enough)
    reserve = "" if usual.soc_critical is None else f" with a reserve below that down to {usual.soc_critical:.0%}"
    text = (
        f"one type of bus: {capacity:,.0f} kWh, used from {usual.soc_max:.0%} down to {usual.soc_min:.0%}{reserve}, "
        f"{rates.service} kWh/km; it costs {BUS.fixed_cost:g} a day, {BUS.cost_per_km.deadhead} a deadhead km and "
        f"{BUS.cost_per_hour.waiting:g} an hour of deadheading or waiting"
    )
    if capacity > usual.capacity_kwh:
        text += f" (the usual {usual.capacity_kwh:g} kWh cannot run trip {hardest.id!r} from the depot and back)"
    return BUS.model_copy(update={"battery": usual.model_copy(update={"capacity_kwh": capacity})}), text


def far_depot_warning(instance: Instance) -> str | None:
    """A warning if, from the one assumed depot, the way to the average trip and home costs more than a bus."""
    bus, depots = min(instance.vehicle_types, key=lambda bus: bus.fixed_cost), [instance.depots[0].location]
    costs = {pair: leg_cost(bus, leg) for pair, leg in instance.deadhead_between.items()}
    cost = fmean(_out_and_back(trip, depots, costs) for trip in instance.trips)
    if not 0 < bus.fixed_cost < cost:
        return None
    return (
        f"warning: with this one depot, deadheads cost more than the buses: {cost:,.0f} to the average trip and back, "
        f"against {bus.fixed_cost:,g} a bus; give the real depots in a scenario, or take one town's --routes"
    )


def _out_and_back(trip: Trip, depots: Sequence[str], amounts: Mapping[tuple[str, str], float]) -> float:
    """What the deadheads to a trip and home again add up to, from the depot that suits it best."""

    def way(origin: str, destination: str) -> float:
        return 0 if origin == destination else amounts.get((origin, destination), math.inf)

    totals = (way(depot, trip.origin) + way(trip.destination, depot) for depot in depots)
    return min(filter(math.isfinite, totals), default=0)

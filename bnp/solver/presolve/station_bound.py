"""What the stations cost at least: the trips' energy must come from the batteries, or through a charger in time.

Let E(t) be the energy of the trips that have ended by the moment t, and B the most that a bus starts its day with. With
k buses, the stations that are built must together give the power

    P(k) = max over t of (E(t) - k B) / (t - the first departure).

A station gives at most its power for each charger, and for each bus. The strongest stations tell how many are needed
for P(k), and the cheapest tell what so many cost.
"""

from __future__ import annotations

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing.compiled import Floats
from bnp_pricing.tolerances import PRUNING_LEVEL_TOLERANCE

MOMENTS = 48  # at which E(t) is looked at


def least_build_cost(tables: Tables) -> Floats:
    """By number of buses. It can be added to any bound that takes the stations to be free."""
    has_diesel = any(layer.bus.battery is None for layer in tables.layers)
    if has_diesel or tables.rules.charging == "fixed" or not tables.layers or not tables.linking_zero_row:
        return np.zeros(tables.trips + 1)
    stations = tables.stations
    cost = np.array([station.build_cost for station in stations])
    chargers = np.array([np.inf if station.chargers is None else station.chargers for station in stations])
    power = np.array([station.power_kw for station in stations])
    cheapest = np.append(0, np.cumsum(np.sort(cost[cost > 0])))  # by number of stations that are built

    def least_cost(buses: int, needed_kw: float) -> float:
        kw = power * np.minimum(chargers, buses)
        strongest = np.cumsum(np.append(kw[cost == 0].sum(), -np.sort(-kw[cost > 0])))  # likewise
        built = min(int(np.searchsorted(strongest, needed_kw)), len(cheapest) - 1)
        return float(cheapest[built])

    return np.array([least_cost(buses, kw) if kw > 0 else 0.0 for buses, kw in enumerate(_needed_power(tables))])


def _needed_power(tables: Tables) -> Floats:
    """P(k), less all that the checker forgives."""
    buses = np.arange(tables.trips + 1)
    rates = [tables.rates[layer.bus.id] for layer in tables.layers]
    trip_kwh = np.min([one.trip_use for one in rates], axis=0)
    order = np.argsort(tables.arrival)
    last_trips = np.linspace(0, tables.trips - 1, MOMENTS).astype(int)
    kwh = np.cumsum(trip_kwh[order])[last_trips] - (last_trips + 1) * PRUNING_LEVEL_TOLERANCE
    hours = (tables.arrival[order][last_trips] - tables.departure.min() + 2 * tables.leeway.gap) / 60
    first_charge = max(max(one.start_level, one.full_level) for one in rates)  # it may be topped up before the day
    unbooked = 2 * tables.leeway.minutes / tables.rules.slot_minutes  # the share of a slot in which plugs may overlap
    kw = ((kwh - first_charge * buses[:, None]) / hours).max(axis=1) / (1 + unbooked)
    if all(station.build_cost > 0 for station in tables.stations):  # even topping up then takes a station
        must_charge = kwh[-1] > buses * max(one.start_level for one in rates)
        kw[must_charge & (kw <= 0)] = np.finfo(float).tiny
    return kw

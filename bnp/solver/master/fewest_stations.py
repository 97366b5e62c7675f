"""What the stations cost at least: the trips' energy must come from the batteries, or through a charger in time."""

from __future__ import annotations

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing.compiled import Floats
from bnp_pricing.tolerances import PRUNING_LEVEL_TOLERANCE

MOMENTS = 48


def least_build_cost(tables: Tables) -> Floats:
    """By number of buses. It can be added to any bound that takes the stations to be free.

    Up to each moment, the trips that have ended used at most the buses' first charge and what stations gave since the
    day began. A station gives at most its chargers' power, or one plug's for each bus.
    """
    buses, rates = np.arange(tables.trips + 1), [tables.rates[layer.bus.id] for layer in tables.layers]
    unlimited = any(layer.bus.battery is None for layer in tables.layers) or tables.rules.charging == "fixed"
    if unlimited or not rates or not tables.call_zero_row:
        return np.zeros(len(buses))
    use, order = np.min([one.trip_use for one in rates], axis=0), np.argsort(tables.arrival)
    picks = np.linspace(0, tables.trips - 1, MOMENTS).astype(int)
    used = np.cumsum(use[order])[picks] - (picks + 1) * PRUNING_LEVEL_TOLERANCE
    hours = (tables.arrival[order][picks] - tables.departure.min() + 2 * tables.leeway.gap) / 60
    first_charge = max(max(one.start_level, one.full_level) for one in rates)  # it may be topped up before the day
    unbooked = 2 * tables.leeway.minutes / tables.rules.slot_minutes  # the share of a slot in which plugs may overlap
    kw = ((used - first_charge * buses[:, None]) / hours).max(axis=1) / (1 + unbooked)
    if not any(station.build_cost == 0 for station in tables.stations):
        kw[(used[-1] > buses * max(one.start_level for one in rates)) & (kw <= 0)] = np.finfo(float).tiny

    price = np.array([station.build_cost for station in tables.stations])
    plugs = np.array([np.inf if station.chargers is None else station.chargers for station in tables.stations])
    power = np.array([station.power_kw for station in tables.stations])
    costs = np.append(0, np.cumsum(np.sort(price[price > 0])))

    def least(count: int) -> float:
        gives = power * np.minimum(plugs, count)
        strongest = np.cumsum(np.append(gives[price == 0].sum(), -np.sort(-gives[price > 0])))
        return float(costs[min(np.searchsorted(strongest, kw[count]), len(costs) - 1)])

    return np.array([least(count) if kw[count] > 0 else 0.0 for count in range(len(buses))])

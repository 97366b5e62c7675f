"""A city with and without its electricity prices, and what a schedule pays under them whether it knew them or not."""

from __future__ import annotations

import numpy as np

import bnp
from bnp.model.day import Day
from bnp.model.instance import Instance
from bnp.model.metering import price_in
from bnp.model.result import Result
from bnp.planning import plan_night
from bnp.planning.night.plan import NightSettings
from bnp.planning.night.sites import sites_of
from experiments.inputs.binding import metered

NIGHT_SECONDS = 5


def priced(source: str | int, knows_prices: bool) -> Instance:
    """`metered` without its grid limits. Unless it `knows_prices`, every kWh costs the night's price."""
    city = metered(_city(source))
    unknown = {} if knows_prices else {"tariff": (), "demand_charge": 0}
    return city.replace(stations=[station.replace(grid_kw=None, **unknown) for station in city.stations])


def limited(source: str | int, grid_share: float) -> Instance:
    """`metered` with a share of each grid limit."""
    city = metered(_city(source))
    return city.replace(stations=[one.replace(grid_kw=grid_share * (one.grid_kw or 0)) for one in city.stations])


def columns(instance: Instance, result: Result) -> dict[str, float | str | None]:
    """`paid` is the schedule's cost under the tariff and demand charges of `metered`."""
    if not result.blocks:
        return {}
    day, stations, rules = Day(instance, result), metered(instance).station_by_id, instance.rules
    surcharge = demand = dearest_kwh = day_kwh = 0.0
    for site in sites_of(day, NightSettings()):
        if site.kind == "station":
            prices = np.array([price_in(stations[site.id], slot, rules) for slot in range(len(site.prices))])
            surcharge += float((prices - rules.energy_price) @ site.day_kwh)
            demand += stations[site.id].demand_charge * float(site.day_kw.max())
            dearest_kwh += float(site.day_kwh[prices == prices.max()].sum())
            day_kwh += float(site.day_kwh.sum())
    rest = sum(cost for part, cost in day.cost_split.items() if part not in ("tariff", "demand"))
    figures = {"paid": rest + surcharge + demand, "paid_tariff": surcharge, "paid_demand": demand}
    figures |= {"day_kwh": day_kwh, "dearest_kwh": dearest_kwh}
    if all(station.grid_kw is None for station in instance.stations):
        return {**figures}
    night = plan_night(instance, result, time_limit=NIGHT_SECONDS)
    return {**figures, "night_status": night.status, "night_reason": night.reason, "total_cost": night.total_cost}


def _city(source: str | int) -> Instance:
    return bnp.generate(source) if isinstance(source, int) else bnp.read(source)

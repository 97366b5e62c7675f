"""Seeded inputs for the planning problems. All figures are assumed, at the order of European prices in euros."""

from __future__ import annotations

import math
import random
from typing import Any

from bnp.planning import DepotProblem, RoutesProblem


def depot(buses: int, seed: int) -> DepotProblem:
    """Three batteries, three charger types and four connections. Two buses in five come home at midday."""
    rng = random.Random(seed)
    packs = {"LFP 280": 280, "LFP 380": 380, "LFP 480": 480}
    night, day, peak = (round(price * rng.uniform(0.85, 1.15), 3) for price in (0.11, 0.19, 0.29))
    tariff = {"06:00": day, "11:00": round(0.8 * day, 3), "15:00": day, "17:00": peak, "21:00": day, "23:00": night}

    def outing(departure: int, arrival: int) -> dict[str, Any]:
        kwh = min(335, (arrival - departure) / 60 * rng.uniform(13, 19))  # what the largest battery can do
        tables = {}
        for name, capacity in packs.items():
            used = kwh * (1 + (capacity - 280) / 4000) / capacity  # a larger battery weighs more
            rows = ((0.15 + 1.06 * used, 0.15), (0.55 + 0.53 * used, 0.55 - 0.48 * used), (0.95, 0.95 - used))
            if rows[0][0] < 0.93:  # losses grow as the battery empties
                tables[name] = [(round(before, 3), round(after, 3)) for before, after in rows]
        return {"departure": departure, "arrival": arrival, "soc_after": tables}

    def bus(number: int) -> dict[str, Any]:
        start = rng.randint(290, 440)
        if rng.random() < 0.4:
            outings = [outing(start, rng.randint(560, 700)), outing(rng.randint(820, 950), rng.randint(1120, 1400))]
        else:
            outings = [outing(start, start + rng.randint(720, 1080))]
        usable = [name for name in packs if all(name in one["soc_after"] for one in outings)]
        return {"id": f"{101 + number}", "batteries": usable, "outings": outings}

    def connection(kw: int) -> dict[str, Any]:
        limits = [("06:00", 0.7 * kw), ("17:00", 0.4 * kw), ("21:00", kw)]
        rounded = [(start, round(limit)) for start, limit in limits]
        return {"id": f"{kw} kW", "power_kw": kw, "annual_cost": 9000 + 48 * kw, "limits": rounded}

    return DepotProblem.model_validate(
        {
            "name": f"{buses} buses, seed {seed}",
            "prices": list(tariff.items()),
            "connections": [connection(10 * round(buses * kw / 10)) for kw in (20, 28, 38, 55)],
            "chargers": [
                {"id": f"DC {kw}", "power_kw": kw, "annual_capital_cost": cost, "annual_operating_cost": cost // 4}
                for kw, cost in ((50, 3000), (100, 5200), (150, 7400))
            ],
            "batteries": [
                {
                    "id": name,
                    "capacity_kwh": capacity,
                    "soc_min": 0.15,
                    "soc_max": 0.95,
                    "price": 330 * capacity,
                    "cycle_life": [(0.2, 14000), (0.4, 8500), (0.6, 5200), (0.85, 3000)],
                    "charge_curve": [(0, capacity / 2), (0.8, capacity / 5), (0.9, capacity / 10)],
                }
                for name, capacity in packs.items()
            ],
            "buses": [bus(number) for number in range(buses)],
        }
    )


def routes(count: int, seed: int, budget_share: float = 0.45) -> RoutesProblem:
    """Routes between shared terminals of a city, with three bus types. The first route is partly electric already."""
    rng = random.Random(seed)

    def spots(prefix: str, number: int, radius: float) -> dict[str, tuple[float, float]]:
        return {
            f"{prefix} {n + 1}": (rng.uniform(-radius, radius), rng.uniform(-radius, radius)) for n in range(number)
        }

    terminals, hubs = spots("Terminal", count + 2, 7), spots("Hub", 2 + count // 3, 4)
    depots, transformers = spots("Depot", 1 + count // 12, 5), spots("Substation", 2 + count // 2, 6)
    where = terminals | hubs | depots | transformers

    def km(one: str, other: str) -> float:
        return round(0.5 + 1.15 * math.dist(where[one], where[other]), 1)

    def route(number: int) -> dict[str, Any]:
        first, last = rng.sample(sorted(terminals), 2)
        way = sorted(sorted(hubs, key=lambda hub: km(first, hub) + km(hub, last))[:2], key=lambda hub: km(first, hub))
        sites = [first, *way, last, *reversed(way)]
        names = [first, *(f"{hub} out" for hub in way), last, *(f"{hub} back" for hub in reversed(way))]
        legs = [km(one, other) for one, other in zip(sites, [*sites[1:], first])]
        cycle, home = round(3 * sum(legs) + 10), min(depots, key=lambda name: km(name, first))
        solo, long = rng.randint(3, 9), rng.randint(0, 4)
        places, litres = 80 * solo + 130 * long, rng.uniform(260, 340)
        return {
            "id": f"{number + 1}",
            "depot": home,
            "depot_km": km(home, first),
            "max_headway_minutes": round(cycle / (solo + long) * rng.uniform(1.05, 1.35), 1),
            "weight": round(rng.uniform(0.8, 1.5), 2),
            "stops": [{"id": name, "site": site, "km_to_next": leg} for name, site, leg in zip(names, sites, legs)],
            "conventional": [
                {"id": name, "count": vehicles, "passengers": size, "cycle_minutes": cycle}
                for name, vehicles, size in (("diesel 12 m", solo, 80), ("diesel 18 m", long, 130))
                if vehicles
            ],
            "candidates": [
                {"type": name, "cycle_minutes": cycle, "operating_cost": round(cost * rng.uniform(0.9, 1.1), -2)}
                for name, cost in (("opportunity 12 m", 62000), ("opportunity 18 m", 92000), ("overnight 12 m", 68000))
            ],
            "fuel": [(places // 2, round(0.55 * places * litres)), (places, round(places * litres))],
            "emission": [(places, round(places * litres * 2.65 / 1000))],
        }

    lines = [route(number) for number in range(count)]
    old = lines[0]
    lines[0]["existing"] = [
        {
            "type": "opportunity 12 m",
            "count": 2,
            "cycle_minutes": old["conventional"][0]["cycle_minutes"] + 14,
            "depot_station": "pantograph 300",
            "charges": {old["stops"][place]["id"]: "pantograph 300" for place in (0, 3)},
        }
    ]
    equipped = {old["depot"], old["stops"][0]["site"], old["stops"][3]["site"]}

    def site(name: str) -> dict[str, Any]:
        fast = {"existing": int(name in equipped), "max_count": 1 if name in hubs else 4}
        if name in depots:
            return {"id": name, "depot_minutes": 330, "stations": {"pantograph 300": fast, "plug 80": {}}}
        return {"id": name, "stations": {"pantograph 300": fast, "pantograph 450": {"max_count": 2}}}

    visited = {line["depot"] for line in lines} | {stop["site"] for line in lines for stop in line["stops"]}
    sites, links = [name for name in where if name in visited], []
    for name in sites:
        nearest = sorted(transformers, key=lambda transformer: km(name, transformer))[: 1 if name in equipped else 3]
        for transformer in nearest:
            cost = {"existing": True} if name in equipped else {"capital_cost": round(25000 * km(name, transformer))}
            links.append({"transformer": transformer, "site": name} | cost)
    used = {
        name: 300 * sum(link["transformer"] == name and "existing" in link for link in links) for name in transformers
    }
    places = sum(bus["count"] * bus["passengers"] for line in lines for bus in line["conventional"])
    return RoutesProblem.model_validate(
        {
            "name": f"{count} routes, seed {seed}",
            "capital_budget": round(budget_share * 6800 * places, -5),
            "operating_budget": round(budget_share * 900 * places, -4),
            "station_types": [
                {"id": "pantograph 300", "power_kw": 300, "capital_cost": 210000, "operating_cost": 19000},
                {"id": "pantograph 450", "power_kw": 450, "capital_cost": 290000, "operating_cost": 26000},
                {"id": "plug 80", "power_kw": 80, "capital_cost": 42000, "operating_cost": 4500},
            ],
            "bus_types": [
                {"id": "opportunity 12 m", "passengers": 85, "capital_cost": 460000, "range_km": 26}
                | {"charge_minutes": {"pantograph 300": 7, "pantograph 450": 5}},
                {"id": "opportunity 18 m", "passengers": 135, "capital_cost": 710000, "range_km": 21}
                | {"charge_minutes": {"pantograph 300": 10, "pantograph 450": 7}},
                {"id": "overnight 12 m", "passengers": 72, "capital_cost": 500000, "charging": "single-charge"}
                | {"charge_minutes": {"plug 80": 260}},
            ],
            "transformers": [
                {"id": name, "power_kw": used[name] + rng.choice((630, 1000, 1600)), "used_kw": used[name]}
                | {"capital_cost": 1000 * rng.randint(90, 180)}
                for name in transformers
            ],
            "sites": [site(name) for name in sites],
            "links": links,
            "routes": lines,
        }
    )

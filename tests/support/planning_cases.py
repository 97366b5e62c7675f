"""Small seeded planning problems, as plain data."""

import random


def depot_case(seed):
    """One or two buses with 100 kWh batteries. Times are whole hours, and energy comes in steps of 10 kWh."""
    rng = random.Random(seed)

    def bus(name):
        start, outings = rng.randint(4, 9), []
        for _ in range(rng.choice((1, 1, 2))):
            end = start + rng.randint(4, 8)
            outings.append({"departure": 60 * start, "arrival": 60 * end, "kwh": 10 * rng.randint(1, 7)})
            if rng.random() < 0.3:
                outings[-1]["soc_after"] = {"a": [[0.5, 0.1], [0.8, 0.4], [1, 0.5]]}
            start = end + rng.randint(0, 3)
        return {"id": name, "outings": outings}

    def battery(name):
        life = sorted((rng.randint(1, 9) * 1000 for _ in range(3)), reverse=True)
        return {
            "id": name,
            "capacity_kwh": 100,
            "soc_min": rng.choice((0.1, 0.2, 0.4)),
            "soc_max": rng.choice((0.9, 1)),
            "price": rng.randint(0, 4) * 10_000,
            "cycle_life": list(zip((0.2, 0.6, 0.9), life)),
            "charge_curve": rng.choice(([], [[0.6, 10]], [[0.8, 10]])),
            "chargers": rng.choice((None, None, ["fast"])),
        }

    def connection(kw):
        limits = [[0, rng.choice((kw, kw, 10))], [60 * rng.randint(2, 6), kw], [60 * 17, rng.choice((0, 10, kw))]]
        return {"id": f"{kw}", "power_kw": kw, "annual_cost": kw * rng.randint(10, 60), "limits": limits}

    return {
        "start_full": rng.random() < 0.3,
        "prices": [[60 * hour, rng.randint(-1, 9) / 20] for hour in sorted(rng.sample(range(24), 3))],
        "connections": [connection(20), connection(40)],
        "chargers": [
            {
                "id": "slow",
                "power_kw": 10,
                "annual_capital_cost": rng.randint(100, 900),
                "max_count": rng.randint(0, 2),
            },
            {"id": "fast", "power_kw": 20, "annual_operating_cost": rng.randint(300, 2000)},
        ],
        "batteries": [battery("a"), battery("b")],
        "buses": [bus(name) for name in "xy"[: rng.choice((1, 2, 2))]],
    }


def routes_case(seed):
    """Two short routes that share sites, with a fast-charging type and one slow-charging type of any kind."""
    rng = random.Random(seed)
    kind = rng.choice(("k-cycle", "single-charge", "two-charges", "every-cycle"))
    is_old = rng.random() < 0.35

    def route(name):
        sites, cycle = rng.sample(["A", "B", rng.choice(("A", "D", None))], rng.randint(2, 3)), rng.randint(20, 40)
        conventional = [{"id": "solo", "count": rng.randint(1, 2), "passengers": 60, "cycle_minutes": cycle}]
        conventional += [{"id": "long", "count": rng.randint(0, 1), "passengers": 100, "cycle_minutes": cycle + 4}]
        data = {
            "id": name,
            "depot": "D",
            "depot_km": rng.randint(0, 5),
            "weight": rng.choice((1, 1.3)),
            "max_headway_minutes": cycle / sum(bus["count"] for bus in conventional) * rng.uniform(1, 1.8),
            "stops": [{"id": f"s{n}", "site": site, "km_to_next": rng.randint(2, 7)} for n, site in enumerate(sites)],
            "conventional": conventional,
            "candidates": [
                {"type": bus, "cycle_minutes": cycle, "operating_cost": rng.randint(3, 9)}
                for bus in (["fast", "other"] if name == "1" else [rng.choice(("fast", "other"))])
            ],
            "fuel": [[90, rng.randint(20, 90)], [200, rng.randint(90, 250)]],
            "emission": [[100, rng.randint(1, 9)]],
        }
        if name == "1" and rng.random() < 0.25:
            data["candidates"][0]["cannot_drive"] = [rng.sample(["depot", "s0", "s1"], 2)]
        if name == "1" and is_old and "A" in sites:
            old = {"type": "fast", "count": rng.randint(1, 6), "cycle_minutes": cycle + 8, "depot_station": "p"}
            data["existing"] = [old | {"charges": {f"s{sites.index('A')}": "p"}}]
        return data

    def site(name):
        stations = {station: {"max_count": rng.choice((None, None, 1, 2))} for station in ("p", "q", "slow")}
        stations["p"]["existing"] = int(is_old and name != "B")
        stations["p"]["charge_minutes"] = {"fast": rng.randint(4, 12)}
        if rng.random() < 0.5:
            del stations["q"]
        return {"id": name, "stations": stations, "depot_minutes": rng.randint(30, 200) if name == "D" else None}

    other = {"id": "other", "passengers": rng.choice((70, 110)), "capital_cost": rng.randint(40, 70), "charging": kind}
    other |= {"cycles": 2 if kind == "k-cycle" else 1, "range_km": rng.randint(14, 36)}
    other |= {"charge_minutes": {"p" if kind == "every-cycle" else "slow": rng.randint(8, 30)}}
    fast = {"id": "fast", "passengers": 80, "capital_cost": rng.randint(30, 50), "range_km": rng.randint(9, 22)}
    fast |= {"charge_minutes": {"p": 8, "q": 4}, "required_sites": ["B"] * (rng.random() < 0.2)}
    return {
        "capital_budget": rng.randint(100, 450) + rng.choice((0, 0.5)),
        "operating_budget": rng.randint(15, 60),
        "value": rng.choice(("passengers", "fuel", "emission")),
        "links_per_site": rng.choice((1, 1, 2)),
        "station_types": [
            {"id": name, "power_kw": kw, "capital_cost": rng.randint(5, 25), "operating_cost": rng.randint(0, 3)}
            for name, kw in (("p", 100), ("q", 200), ("slow", 50))
        ],
        "bus_types": [fast, other],
        "transformers": [
            {"id": name, "power_kw": 100 * rng.randint(2, 7), "used_kw": used, "capital_cost": rng.randint(5, 30)}
            for name, used in (("T", 100 * is_old), ("U", 0))
        ],
        "sites": [site(name) for name in "ABD"],
        "links": [
            {"transformer": transformer, "site": name, "capital_cost": rng.randint(0, 15)}
            | {"existing": is_old and name != "B" and transformer == "T"}
            for transformer in "TU"
            for name in "ABD"
        ],
        "routes": [route("1"), route("2")],
    }

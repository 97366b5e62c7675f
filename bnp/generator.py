"""Random cities: lines between terminals, run at regular headways that shorten in the peaks."""

from __future__ import annotations

import math
import random
from itertools import permutations
from typing import Any

from bnp.errors import InputError
from bnp.model.instance import Instance

MOST_TRIPS = 1_000_000
TRIPS_PER_LINE = 100
MOST_TERMINALS = 150
DETOUR = 1.3  # road km for each km as the crow flies
DEADHEAD_KMH = 30
FIRST_MINUTE, LAST_MINUTE = 330, 1380
PEAKS = ((420, 540), (960, 1110))
CENTRE = (45.0, 5.0)  # only for maps

Place = tuple[float, float]  # km east and north of the centre


def generate(trips: int, *, seed: int = 0, depots: int | None = None, tight: bool = False) -> Instance:
    """Make a random city, whose lines run between central hubs and suburbs.

    It has battery buses, slow chargers at the depots and fast ones at the hubs. Its costs are those of one day.

    Args:
        trips: The exact number of trips, from 1 to 1,000,000.
        seed: The seed of the random numbers. The same arguments give the same city.
        depots: The number of depots, from 1 to 50. None gives one depot and a further one for every 1,500 trips, up to
            three in all.
        tight: Whether to limit the chargers at each station, and to offer one diesel bus for every 100 trips.

    Returns:
        The city as an instance.

    Raises:
        InputError: `trips` or `depots` is out of range.
    """
    if not 1 <= trips <= MOST_TRIPS:
        raise InputError(f"generate: trips: must be from 1 to {MOST_TRIPS:,}, not {trips}")
    if depots is not None and not 1 <= depots <= 50:
        raise InputError(f"generate: depots: must be from 1 to 50, not {depots}")
    chance, lines = random.Random(seed), max(min(trips // 2, 3), round(trips / TRIPS_PER_LINE), 1)
    hubs = {f"H{k + 1}": _somewhere(chance, 0, 3) for k in range(min(1 + lines // 8, 8))}
    suburbs = {f"T{k + 1}": _somewhere(chance, 5, 11) for k in range(min(lines, MOST_TERMINALS))}
    yards = {f"D{k + 1}": _somewhere(chance, 2, 6) for k in range(depots or min(1 + trips // 1500, 3))}
    places = hubs | suburbs | yards

    timetable = []
    for line, count in enumerate(_shares(chance, trips, lines)):
        ends = list(hubs)[line % len(hubs)], list(suburbs)[line % len(suburbs)]
        timetable += _line(chance, str(line + 1), ends, _road_km(places[ends[0]], places[ends[1]]) + 2, count)
    timetable.sort(key=lambda trip: trip["departure"])
    lengths = {(a, b): _road_km(places[a], places[b]) for a, b in permutations(places, 2)}
    return Instance.model_validate(
        {
            "name": f"generated-{trips}-seed-{seed}" + "-tight" * tight,
            "locations": [{"id": name} | _coordinates(place) for name, place in places.items()],
            "trips": [{"id": str(number)} | trip for number, trip in enumerate(timetable, start=1)],
            "deadheads": [
                {"origin": a, "destination": b, "minutes": math.ceil(60 * km / DEADHEAD_KMH), "km": km}
                for (a, b), km in lengths.items()
            ],
            "depots": [{"id": name, "location": name} for name in yards],
            "rules": {"charge_cost": 1},
        }
        | _equipment(trips, list(hubs), list(yards), tight)
    )


def _somewhere(chance: random.Random, nearest: float, furthest: float) -> Place:
    radius, angle = chance.uniform(nearest, furthest), chance.uniform(0, math.tau)
    return radius * math.cos(angle), radius * math.sin(angle)


def _road_km(one: Place, other: Place) -> float:
    return round(DETOUR * math.dist(one, other), 2)


def _coordinates(place: Place) -> dict[str, float]:
    lat, lon = CENTRE
    return {"lat": round(lat + place[1] / 111, 5), "lon": round(lon + place[0] / 111 / math.cos(math.radians(lat)), 5)}


def _shares(chance: random.Random, trips: int, lines: int) -> list[int]:
    weights = [chance.uniform(0.5, 1.5) for _ in range(lines)]
    counts = [int(trips * weight / sum(weights)) for weight in weights]
    return [count + (line < trips - sum(counts)) for line, count in enumerate(counts)]


def _line(chance: random.Random, name: str, ends: tuple[str, str], km: float, count: int) -> list[dict[str, Any]]:
    """Round trips: out from the hub, a short stand at the far end, and back. Peak runs are slower."""

    def in_peak(minute: int) -> bool:
        return any(start <= minute < end for start, end in PEAKS)

    demand = [
        minute for minute in range(FIRST_MINUTE, LAST_MINUTE) for _ in range(1 + (minute < 1200) + 2 * in_peak(minute))
    ]
    rounds, phase, kmh, stand = math.ceil(count / 2), chance.random(), chance.uniform(18, 25), chance.randint(3, 8)
    trips: list[dict[str, Any]] = []
    for turn in range(rounds):
        departure = demand[int((turn + phase) / rounds * len(demand))]
        for origin, destination in (ends, ends[::-1]):
            arrival = departure + math.ceil(60 * km / kmh * (1.15 if in_peak(departure) else 1))
            run = {"origin": origin, "destination": destination, "departure": departure, "arrival": arrival}
            trips.append(run | {"km": round(km, 2), "route": name})
            departure = arrival + stand
    return trips[:count]


def _equipment(trips: int, hubs: list[str], yards: list[str], tight: bool) -> dict[str, Any]:
    hourly = {"deadhead": 30, "waiting": 30}
    battery = {"capacity_kwh": 300, "soc_min": 0.2, "soc_max": 0.9, "kwh_per_km": {"service": 1.3, "deadhead": 1.1}}
    electric = {"id": "electric", "fixed_cost": 250, "cost_per_km": {"deadhead": 0.6}, "cost_per_hour": hourly}
    diesel = {
        "id": "diesel",
        "fixed_cost": 200,
        "cost_per_km": {"service": 0.5, "deadhead": 1.1},
        "cost_per_hour": hourly,
    }
    buses: list[dict[str, Any]] = [electric | {"battery": battery | {"charge_curve": [[0.7, 150], [0.8, 75]]}}]
    stations = [
        {"id": name, "location": name, "power_kw": kw, "setup_minutes": setup}
        | ({"chargers": math.ceil(trips / len(names) / trips_each)} if tight else {})
        for names, kw, setup, trips_each in ((yards, 100, 2, 200), (hubs, 300, 1, 500))
        for name in names
    ]
    return {"vehicle_types": buses + [diesel | {"count": math.ceil(trips / 100)}] * tight, "stations": stations}

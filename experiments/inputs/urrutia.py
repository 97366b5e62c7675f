"""Mixed fleets after Urrutia (2025): her random cities, and Turin's lines.

Parameters:

- `K7`: 165 kWh, 0.95 kWh a km, 104 km from 80% to 20%, 0.2072 euros a km; in cities (three electric buses in five);
  lines 73 and 78.
- `K9-324`: 324 kWh, 1.04 kWh a km, 187 km from 80% to 20%, 0.2246 euros a km; in cities (the rest).
- `K9-348`: 348 kWh, 0.91 kWh a km, 229 km from 80% to 20%, 0.2246 euros a km; in Turin's other cases.
- `diesel`: no limit on range, 0.69 euros a km.

Deadheads run at 20 km/h. Every depot charges at 80 kW, partially and with no limit on chargers. A bus has no fixed
cost. Her three cycles, each from a depot to a depot, are `max_sessions = 2` without `depot_returns`.

Her tables are in `experiments/published/`:

- `urrutia-cities.csv` (her 4.3, A.1, 4.4): sizes, fleets, ranges of the draws, and her mean times and objective values.
- `urrutia-distances.csv` (her A.22): metres between the lines' ends and the depots.
- `urrutia-lines.csv` (her A.23): trips, first two departures, minutes and km of each direction.
- `urrutia-buses.csv` (her A.24): batteries and consumption.
- `urrutia-turin.csv` (her 5.2 to 5.7): her objective values and times, with Gurobi on an Apple M1.

Where we differ:

- Diesel buses have no limit on number or range. With trips drawn from Table A.1, more can be under way at once than
  Table 4.3 has buses. Her diesel range is 210 km in the text and 242 km in Listing A.6.
- Every km is paid for, in service or not. Her text speaks of deadheads alone, while equation 3.50 prices the length of
  every trip that another follows.
- A bus may charge at any depot, where hers returns to its own. Depots have no capacity.
- The discount is 0.5 euros a kWh, where hers is 0.5 a km of range. The two differ by about 5% at most.

Cities:

- Draws are whole numbers, with both ends of a range included. She averages ten draws of a city; we solve one.
- C16 to C20 have the ranges and the fleet of C12, with her discount. The study leaves them out; the maker can draw
  them.
- Table A.1 gives no distance between trips for C1 to C5. They take C6's, 2 or 3 km.
- Table A.1 multiplies km by 20/60 to get minutes. We follow the 20 km/h of her section 4.1, which is 3 minutes a km.
- She does not list each city's bus models. We take the mix of Listing A.2. Its long-range bus goes 298 km, which no bus
  of Table A.24 does within her SoC limits; ours is the `K9-324`, whose cost a km it has.

Turin:

- Table A.23 prints two whole departures for each direction. The rest follow at the line's first outward headway,
  shortened where a trip would leave after midnight. There are no peaks.
- Trip counts and lengths are those of Table A.23. Her text gives line 73 twice as many trips, and line 58 a length of
  29 km, which is the table's duration.
- Table A.22 has three blocks without headings. We read them as A end to A end, A to B, and B to A, which agrees with
  the ranges in her section 5.2 for the depot distances. Between two B ends a bus goes by way of an A end or a depot.
- Tortona and Gerbido are both open in every case. She assigns one, and line 78's is over 30 km from it in Table A.22.
- Where her text's range and bus model disagree (lines 73, 78 and 58), the range decides.
"""

from __future__ import annotations

import csv
import math
import random
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

from bnp import InputError, Instance, Result

PUBLISHED = Path(__file__).parent.parent / "published"

# Her section 4.1, and the three cycles of her Listing A.2.
DEADHEAD_KMH = 20
CHARGER_KW = 80
SOC_MIN, SOC_MAX = 0.2, 0.8
EUROS_PER_KM = {"K7": 0.2072, "K9-324": 0.2246, "K9-348": 0.2246, "diesel": 0.69}
CYCLES = 3

DEPARTURES = (332, 1012)  # Table A.1
LINK_KM = (2, 3)  # C6's, for the cities to which Table A.1 gives none
SHORT_RANGE_SHARE = 0.6  # three electric buses in five, as in Listing A.2
TURIN_DEPOTS = ("Tortona", "Gerbido")
MIDNIGHT = 1440

Legs = dict[tuple[str, str], float]  # km


def city(name: str, electric_scale: float = 1, seed: int = 0) -> Instance:
    """One draw of a city, C1 to C20, with `electric_scale` times her electric buses. The trips ignore the fleet."""
    row, chance = _row("cities", city=name), random.Random(f"{name} {seed}")

    def draw(what: str) -> int:
        return chance.randint(*(int(row[f"{what}_from"]), int(row[f"{what}_to"])) if row[f"{what}_to"] else LINK_KM)

    trips: list[dict[str, Any]] = []
    for number, departure in enumerate(sorted(chance.randint(*DEPARTURES) for _ in range(int(row["trips"]))), start=1):
        ends = {"origin": f"{number}-start", "destination": f"{number}-end"}
        trips.append(ends | {"departure": departure, "arrival": departure + draw("minutes"), "km": draw("km")})
    depots = [f"D{number + 1}" for number in range(int(row["depots"]))]
    legs: Legs = {}
    for trip in trips:
        for depot in depots:
            legs[depot, trip["origin"]], legs[trip["destination"], depot] = draw("depot_km"), draw("depot_km")
    for one, other in permutations(trips, 2):
        if one["arrival"] <= other["departure"]:
            legs[one["destination"], other["origin"]] = draw("link_km")
    electric = math.ceil(electric_scale * int(row["electric"]))
    short = round(SHORT_RANGE_SHARE * electric)
    return _instance(name, trips, legs, depots, {"K7": short, "K9-324": electric - short})


def turin(lines: str, bus: str, electric: int) -> Instance:
    """Lines such as "73" or "70+73", with reconstructed departures and up to `electric` buses of one model."""
    names = lines.split("+")
    timetable = sorted((trip for line in names for trip in _timetable(line)), key=lambda trip: trip["departure"])
    return _instance(f"turin-{lines}", timetable, _turin_legs(names), list(TURIN_DEPOTS), {bus: electric})


def fleet_mix(instance: Instance, result: Result) -> dict[str, float]:
    """The study's own columns: the electric buses on offer, and what they do."""
    electric = {bus.id: bus.count or 0 for bus in instance.vehicle_types if bus.battery}
    columns: dict[str, float] = {"electric_offered": sum(electric.values())}
    if not result.blocks:
        return columns
    blocks = [block for block in result.blocks if block.vehicle_type in electric]
    trips = [instance.trip_by_id[trip] for block in blocks for trip in block.trips]
    return columns | {
        "electric_buses": len(blocks),
        "electric_km_share": sum(trip.km for trip in trips) / sum(trip.km for trip in instance.trips),
        "sessions": sum(step.kind == "charge" for block in blocks for step in block.activities),
        "charged_kwh": float(result.sessions_frame(instance)["kwh"].sum()),
    }


def _timetable(line: str) -> Iterator[dict[str, Any]]:
    """Each direction's first two departures are hers. The rest keep the line's first headway, or fit in by midnight."""
    outward = _row("lines", line=line, from_end="A")
    for start, end in ("AB", "BA"):
        row = _row("lines", line=line, from_end=start)
        second, later = int(row["second"]), int(row["trips"]) - 2
        headway = min(int(outward["second"]) - int(outward["first"]), (MIDNIGHT - second) / later)
        run = {"origin": line + start, "destination": line + end, "km": float(row["km"]), "route": line}
        for departure in (int(row["first"]), *(second + round(turn * headway) for turn in range(later + 1))):
            yield run | {"departure": departure, "arrival": departure + int(row["minutes"])}


def _turin_legs(lines: list[str]) -> Legs:
    """Table A.22 has no distances between B ends; those go by way of a third place."""
    legs: Legs = {}
    for line in lines:
        for start, end in ("AA", "AB", "BA"):
            row = _row("distances", line=line, from_end=start, to_end=end)
            legs |= {(line + start, other + end): int(row[other]) / 1000 for other in lines}
            for depot in TURIN_DEPOTS:
                legs[line + start, depot] = legs[depot, line + start] = int(row[depot]) / 1000
    by_way_of = [*(f"{line}A" for line in lines), *TURIN_DEPOTS]
    for one, other in permutations((f"{line}B" for line in lines), 2):
        legs[one, other] = round(min(legs[one, place] + legs[place, other] for place in by_way_of), 3)
    return {(origin, destination): km for (origin, destination), km in legs.items() if origin != destination}


def _instance(name: str, trips: list[dict[str, Any]], legs: Legs, depots: list[str], fleet: dict[str, int]) -> Instance:
    places = dict.fromkeys([*depots, *(trip[end] for trip in trips for end in ("origin", "destination"))])
    return Instance.model_validate(
        {
            "name": name,
            "locations": [{"id": place} for place in places],
            "trips": [{"id": str(number)} | trip for number, trip in enumerate(trips, start=1)],
            "deadheads": [
                {"origin": origin, "destination": destination, "km": km, "minutes": round(60 * km / DEADHEAD_KMH, 3)}
                for (origin, destination), km in legs.items()
            ],
            "vehicle_types": [*(_electric(bus, count) for bus, count in fleet.items() if count), _priced("diesel")],
            "depots": [{"id": depot, "location": depot} for depot in depots],
            "stations": [{"id": depot, "location": depot, "power_kw": CHARGER_KW} for depot in depots],
            "rules": {"depot_returns": False},  # so that every call at a depot is a session, and ends a cycle
        }
    )


def _priced(bus: str) -> dict[str, Any]:
    return {"id": bus, "cost_per_km": dict.fromkeys(("service", "deadhead"), EUROS_PER_KM[bus])}


def _electric(bus: str, count: int) -> dict[str, Any]:
    row = _row("buses", bus=bus)
    use = dict.fromkeys(("service", "deadhead"), int(row["kwh_per_100_km"]) / 100)
    battery = {"capacity_kwh": int(row["capacity_kwh"]), "soc_min": SOC_MIN, "soc_max": SOC_MAX, "kwh_per_km": use}
    return _priced(bus) | {"count": count, "max_sessions": CYCLES - 1, "battery": battery}


def _row(table: str, **cells: str) -> dict[str, str]:
    path = PUBLISHED / f"urrutia-{table}.csv"
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if cells.items() <= row.items():
                return row
    raise InputError(f"{path}: has no row with " + ", ".join(f"{key} {value!r}" for key, value in cells.items()))

"""The multi-depot E-VSP benchmark format of Wen, Linde, Ropke, Mirchandani and Larsen (2016).

A file is numbers between white space: the counts of depots, stations and trips; two numbers that are ignored; `start
end duration energy` for each depot, station and trip; a square matrix from the end of one to the start of another; the
battery; the minutes per unit charged.

A matrix entry is minutes, km, energy and cost at once. A bus costs 10,000, and trips, waiting and charging cost
nothing. Trip `T1` runs from `T1-start` to `T1-end`. Charging is partial and linear, slots last a minute, and there are
no depot returns. A deadhead between two trips is left out where it would arrive too late.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.io.numbers import counts
from bnp.io.validation import validated
from bnp.model.instance import Instance

BUS_COST = 10_000


def wen_length(numbers: NDArray[np.float64]) -> int | None:
    """How many numbers a Wen file with this header has."""
    header = counts(numbers, 3)
    return None if header is None else 5 + 4 * sum(header) + sum(header) ** 2 + 2


def parse_wen(numbers: NDArray[np.float64], source: StrPath) -> Instance:
    depots, stations, trips = (int(n) for n in numbers[:3])
    fixed, size = depots + stations, depots + stations + trips
    rows = numbers[5 : 5 + 4 * size].reshape(size, 4)
    matrix = numbers[5 + 4 * size : -2].reshape(size, size)
    battery, minutes_per_kwh = numbers[-2:].tolist()
    if minutes_per_kwh <= 0:
        raise InputError(f"{source}: the last number, the minutes per unit charged, must be positive")

    names = [f"{kind}{k + 1}" for kind, many in (("D", depots), ("S", stations), ("T", trips)) for k in range(many)]
    starts = names[:fixed] + [f"{name}-start" for name in names[fixed:]]
    ends = names[:fixed] + [f"{name}-end" for name in names[fixed:]]
    usable = ~np.eye(size, dtype=bool)
    usable[fixed:, fixed:] &= rows[fixed:, 1, None] + matrix[fixed:, fixed:] <= rows[None, fixed:, 0] + 1e-6
    data = {
        "name": Path(source).stem,
        "locations": [{"id": name} for name in starts + ends[fixed:]],
        "trips": [
            {"id": names[k], "origin": starts[k], "destination": ends[k], "departure": start, "arrival": end, "km": km}
            for k, (start, end, _, km) in enumerate(rows[fixed:].tolist(), start=fixed)
        ],
        "deadheads": [
            {"origin": ends[i], "destination": starts[j], "minutes": length, "km": length}
            for (i, j), length in zip(np.argwhere(usable).tolist(), matrix[usable].tolist())
        ],
        "vehicle_types": [
            {
                "id": "bus",
                "fixed_cost": BUS_COST,
                "cost_per_km": {"deadhead": 1},
                "battery": {"capacity_kwh": battery, "kwh_per_km": {"service": 1, "deadhead": 1}},
            }
        ],
        "depots": [{"id": name, "location": name} for name in names[:depots]],
        "stations": [{"id": name, "location": name, "power_kw": 60 / minutes_per_kwh} for name in names[depots:fixed]],
        "rules": {"slot_minutes": 1, "depot_returns": False},
    }
    return validated(Instance, data, source)

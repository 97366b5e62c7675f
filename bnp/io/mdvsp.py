"""The multi-depot VSP benchmark format: depot capacities and a cost matrix, without times or batteries.

A file holds the counts of depots and trips, each depot's capacity, and a square cost matrix with the depots first and
−1 for no arc. An arc becomes a deadhead of no duration whose km are its cost. The bus's cost is inside the arcs from
and to the depots, so `fixed_cost` is 0. The files have no times: a trip lasts one minute, and starts at the number of
trips in the longest chain before it.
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

NO_ARC = -1


def mdvsp_length(numbers: NDArray[np.float64]) -> int | None:
    """How many numbers an MDVSP file with this header has."""
    header = counts(numbers, 2)
    return None if header is None else 2 + header[0] + sum(header) ** 2


def parse_mdvsp(numbers: NDArray[np.float64], source: StrPath) -> Instance:
    """An arc becomes a deadhead of no duration whose km are its cost; trips get times that respect every arc."""
    depots, trips = (int(n) for n in numbers[:2])
    matrix = numbers[2 + depots :].reshape(depots + trips, depots + trips)
    usable = matrix != NO_ARC
    usable[:depots, :depots] = False
    depth = _depths(usable[depots:, depots:], source)

    names = [f"D{k + 1}" for k in range(depots)] + [f"T{k + 1}" for k in range(trips)]
    starts = names[:depots] + [f"{name}-start" for name in names[depots:]]
    ends = names[:depots] + [f"{name}-end" for name in names[depots:]]
    data = {
        "name": Path(source).stem,
        "locations": [{"id": name} for name in starts + ends[depots:]],
        "trips": [
            {"id": names[k], "origin": starts[k], "destination": ends[k], "departure": at, "arrival": at + 1, "km": 0}
            for k, at in enumerate(depth.tolist(), start=depots)
        ],
        "deadheads": [
            {"origin": ends[i], "destination": starts[j], "minutes": 0, "km": cost}
            for (i, j), cost in zip(np.argwhere(usable).tolist(), matrix[usable].tolist())
        ],
        "vehicle_types": [{"id": "bus", "cost_per_km": {"deadhead": 1}}],
        "depots": [
            {"id": name, "location": name, "capacity": capacity}
            for name, capacity in zip(names, numbers[2 : 2 + depots].tolist())
        ],
        "rules": {"depot_returns": False},
    }
    return validated(Instance, data, source)


def _depths(follows: NDArray[np.bool_], source: StrPath) -> NDArray[np.int64]:
    """For each trip, the most trips that can precede it: a topological numbering."""
    depth = np.full(len(follows), -1)
    waiting = follows.sum(axis=0)
    while (depth < 0).any():
        ready = (waiting == 0) & (depth < 0)
        if not ready.any():
            trip = int(np.argmin(depth)) + 1
            raise InputError(f"{source}: the arcs between trips form a cycle, at or before trip {trip}")
        depth[ready] = depth.max() + 1
        waiting -= follows[ready].sum(axis=0)
    return depth

"""The day cut into intervals in which the price and the power limits are constant."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp.planning.depot.problem import DAY, Charger, DepotProblem, step_at

COARSE_MINUTES = 30
INSTANT = 1e-7  # minutes; anything shorter is rounding


class Slot(NamedTuple):
    """The part of one interval that a bus spends in the depot after one of its outings."""

    bus: int
    stay: int
    interval: int
    start: float  # on the bus's own clock, which runs on past midnight
    minutes: float


class Day:
    """If `exact`, no bus comes or goes within an interval. Otherwise the intervals are fewer and give a relaxation."""

    def __init__(self, problem: DepotProblem, exact: bool) -> None:
        movements = {round(moment % DAY, 9) for bus in problem.buses for stay in bus.stays for moment in stay}
        coarse = {math.floor(moment / COARSE_MINUTES + up) * COARSE_MINUTES for moment in movements for up in (0, 1)}
        changes = [*problem.prices, *(row for connection in problem.connections for row in connection.limits)]
        self.exact = exact or len(movements) <= len(coarse)
        cuts: Iterable[float] = movements if self.exact else coarse
        self.cuts = np.array(sorted({0, DAY, *cuts, *(start for start, _ in changes)}), dtype=float)
        self.intervals: list[tuple[float, float]] = list(pairwise(self.cuts.tolist()))
        self.prices = [step_at(problem.prices, start) for start, _ in self.intervals]
        self.slots = [
            Slot(number, stay, *part)
            for number, bus in enumerate(problem.buses)
            for stay, (arrival, departure) in enumerate(bus.stays)
            for part in self._parts(arrival, departure)
        ]

    def _parts(self, arrival: float, departure: float) -> Iterator[tuple[int, float, float]]:
        for midnight in range(math.floor(arrival / DAY) * DAY, math.ceil(departure), DAY):
            cuts = np.clip(self.cuts + midnight, arrival, departure)
            for interval in np.flatnonzero(np.diff(cuts) > INSTANT).tolist():
                yield interval, float(cuts[interval]), float(cuts[interval + 1] - cuts[interval])


def chargers_within(kw: float, charger: Charger) -> int:
    return math.floor(kw / charger.power_kw + 1e-9)

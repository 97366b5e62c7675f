"""Random days: how much longer each drive takes than planned, and how much more energy."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bnp.model.fields import Count, Duration, Fraction, Record

ByDay = NDArray[np.float64]


class Conditions(Record):
    """The arguments of `bnp.stress`."""

    days: Annotated[Count, Field(ge=1, le=100_000)] = 1000
    seed: Count = 0
    delay: Fraction = 0.05  # the mean, as a share of a drive's running time
    consumption: Annotated[float, Field(strict=True, gt=0, le=10)] = 1.0  # the mean factor
    spread: Fraction = 0.08  # the standard deviation of that factor's logarithm, for the day and again for each drive
    late_minutes: Duration = 3  # a departure is late if it is later than this


class Days:
    """Each drive has its own stream of numbers, so all schedules of one timetable meet the same days."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.weather = conditions.consumption * self._factors(np.random.default_rng([conditions.seed]))

    def drive(self, trip: int, deadhead: int) -> tuple[ByDay, ByDay]:
        """The delay as a share of the running time, and the factor on the energy.

        They are those of the trip with this index if `deadhead` is 0, and else of one of the deadheads around it.
        """
        random = np.random.default_rng([self.conditions.seed, 1 + trip, deadhead])
        return random.exponential(self.conditions.delay, self.conditions.days), self.weather * self._factors(random)

    def _factors(self, random: np.random.Generator) -> ByDay:
        """Lognormal, with a mean of 1."""
        spread = self.conditions.spread
        return random.lognormal(0, spread, self.conditions.days) / math.exp(spread**2 / 2)

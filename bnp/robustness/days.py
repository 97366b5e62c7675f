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
    """The arguments with which `bnp.stress` drew its random days."""

    days: Annotated[Count, Field(ge=1, le=100_000)] = 1000
    """The number of random days."""

    seed: Count = 0
    """The seed of the random numbers."""

    delay: Fraction = 0.05
    """The mean delay of a trip or deadhead, as a fraction of its running time."""

    consumption: Annotated[float, Field(strict=True, gt=0, le=10)] = 1.0
    """The mean factor on all energy use, where 1 is the planned use."""

    spread: Fraction = 0.08
    """The standard deviation of that factor's logarithm, which applies to the day and again to each drive."""

    late_minutes: Duration = 3
    """The minutes of delay beyond which a departure counts as late."""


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

"""CC/CV charging: constant power up to a knee, then a falling tail. docs/charging.md gives the formulas.

The three tails are equations 4.4 to 4.6 of Olsen (2020). Each has one free parameter, which the tail's duration fixes.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from bnp.errors import InputError
from bnp.model.fields import Fraction, Positive, RecordWithDefaults

Floats = NDArray[np.float64]
Tail = Literal["linear", "logarithmic", "exponential"]

OLSEN_FLOOR, OLSEN_KNEE, OLSEN_TOP = 0.2, 0.65, 0.8
OLSEN_MINUTES = {90: (13.5, 27), 300: (27, 54), 500: (32.5, 65)}  # his Table 4.1: by kWh, to the knee and to the top

SAMPLES = 2048  # of the smooth tail
FAINTEST = 1e-4  # the least share of its power with which a tail may end


class CCCV(RecordWithDefaults):
    """A constant-current, constant-voltage (CC/CV) charging curve.

    The battery takes `power_kw` up to the knee at `from_soc`. From there its power falls, so that it needs
    `tail_minutes` to reach `to_soc`. The solver and the checker both use a piecewise-linear approximation of the charge
    over time.
    """

    tail: Tail
    """The shape in which the power falls with the energy in the battery, above the knee."""

    power_kw: Positive
    """The constant power below the knee, in kW."""

    from_soc: Fraction
    """The state of charge at the knee, as a fraction of the capacity."""

    to_soc: Fraction = 1
    """The state of charge at which the tail ends. It is at least `soc_max`, and by default a full battery."""

    tail_minutes: Positive
    """The minutes from `from_soc` to `to_soc`, at a station that does not limit the power."""

    max_error: Annotated[float, Field(strict=True, ge=1e-4, le=1)] = 0.0025
    """The most by which the approximation may miss the charge after a session, as a fraction of the capacity.

    A smaller error needs more linear pieces, which slows pricing down.
    """

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.to_soc - self.from_soc < 1e-6:
            raise ValueError(f"from_soc {self.from_soc:g} must lie below to_soc {self.to_soc:g}")
        return self

    @classmethod
    def olsen(cls, capacity_kwh: float, tail: Tail) -> Self:
        """Make the curve that has the charging times of Table 4.1 in Olsen (2020).

        Args:
            capacity_kwh: The battery's capacity in kWh, which must be 90, 300 or 500.
            tail: The shape of the tail: "linear", "logarithmic" or "exponential".

        Returns:
            A curve with its knee at a state of charge of 0.65 and its end at 0.8.

        Raises:
            InputError: The table has no battery of this capacity.
            pydantic.ValidationError: The tail is none of the three shapes. This error is a `ValueError`.
        """
        if capacity_kwh not in OLSEN_MINUTES:
            raise InputError(f"capacity_kwh: Olsen's batteries hold 90, 300 or 500 kWh, not {capacity_kwh!r}")
        first, second = OLSEN_MINUTES[int(capacity_kwh)]
        kw = round(60 * (OLSEN_KNEE - OLSEN_FLOOR) * capacity_kwh / first, 6)
        return cls(tail=tail, power_kw=kw, from_soc=OLSEN_KNEE, to_soc=OLSEN_TOP, tail_minutes=second)


class Staircase(NamedTuple):
    """Rows (SoC, kW) as in a `charge_curve`, and the most by which a session on them misses the smooth curve."""

    rows: tuple[tuple[float, float], ...]
    error_kwh: float


@lru_cache(maxsize=1024)
def staircase(curve: CCCV, capacity_kwh: float, station_kw: float = math.inf) -> Staircase:
    """The fewest chords of the charge over time that stay within `max_error` of it.

    The charge is concave in time, so a session's errors at its start and its end have opposite signs, and the widest
    gap between a chord and the curve bounds the error of any session.
    """
    kwh, kw = fitted_tail(curve, capacity_kwh)
    minutes = _minutes(kwh, np.minimum(kw, station_kw))

    def gap(first: int, last: int) -> float:
        chord = np.interp(minutes[first : last + 1], minutes[[first, last]], kwh[[first, last]])
        return float(np.max(kwh[first : last + 1] - chord))

    def furthest(first: int) -> int:
        too_far = bisect_left(range(first + 2, SAMPLES + 1), True, key=lambda last: gap(first, last) > allowed)
        return first + 1 + too_far

    allowed = curve.max_error * capacity_kwh
    rows, error, first = {0.0: min(curve.power_kw, station_kw)}, 0.0, 0
    while first < SAMPLES:
        last = furthest(first)
        soc = curve.from_soc + (curve.to_soc - curve.from_soc) * first / SAMPLES
        rows[soc] = float(60 * (kwh[last] - kwh[first]) / (minutes[last] - minutes[first]))
        error, first = max(error, gap(first, last)), last
    return Staircase(tuple(rows.items()), error)


@lru_cache(maxsize=256)
def fitted_tail(curve: CCCV, capacity_kwh: float) -> tuple[Floats, Floats]:
    """The tail's charge and power at close samples. Raises ValueError if no tail of its shape lasts `tail_minutes`."""
    kwh = np.linspace(curve.from_soc, curve.to_soc, SAMPLES + 1) * capacity_kwh
    if curve.tail == "logarithmic" and kwh[0] < 1:
        raise ValueError("cccv: a logarithmic tail must start at 1 kWh or more; raise from_soc")
    shape = {"linear": kwh, "logarithmic": np.log(np.maximum(kwh, 1)), "exponential": np.exp(kwh / kwh[-1])}[curve.tail]

    def power(final_share: float) -> Floats:
        return curve.power_kw * (1 - (1 - final_share) * shape / shape[-1])

    def duration(final_share: float) -> float:
        return float(_minutes(kwh, power(final_share))[-1])

    low, high = FAINTEST, 1.0
    if not duration(high) * (1 - 1e-9) <= curve.tail_minutes <= duration(low):
        raise ValueError(
            f"cccv: tail_minutes is {curve.tail_minutes:g}, but a {curve.tail} tail of {kwh[-1] - kwh[0]:g} kWh "
            f"after {curve.power_kw:g} kW takes from {duration(high):.4g} to {duration(low):.4g} minutes"
        )
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if duration(middle) > curve.tail_minutes else (low, middle)
    return kwh, power(high)


def _minutes(kwh: Floats, kw: Floats) -> Floats:
    """When each sample is reached. Exact for a power that is linear between samples, however near zero it ends."""
    change = np.diff(kw) / kw[:-1]
    slowdown = np.divide(np.log1p(change), change, out=np.ones_like(change), where=change != 0)
    return np.concatenate([[0], np.cumsum(60 * np.diff(kwh) / kw[:-1] * slowdown)])

"""One vehicle type at one station."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from bnp.baselines.blocks.plan import EPS
from bnp.model.charging import ChargingCurve
from bnp.model.instance import Battery, Rules, Station


class Plug:
    """A charging curve on plain floats, which is several times quicker than NumPy for one value, and its sessions."""

    def __init__(self, battery: Battery, station: Station, rules: Rules) -> None:
        curve = ChargingCurve.of(battery, station)
        self.minutes, self.levels, self.full = curve.minutes, curve.kwh, battery.max_kwh
        self.station, self.location, self.setup = station.id, station.location, station.setup_minutes
        self.partial = rules.charging == "partial"
        self.fixed = rules.fixed_charge_minutes if rules.charging == "fixed" else None

    def charged(self, kwh: float, minutes: float) -> float:
        """The charge after `minutes` on the curve, the setup included."""
        moment = _interpolate(kwh, self.levels, self.minutes) + minutes - self.setup
        return max(kwh, _interpolate(moment, self.minutes, self.levels))

    def length(self, kwh: float, target: float) -> float:
        """The shortest legal session that reaches `target`, or `soc_max` if that is less."""
        if self.fixed is not None:
            return self.fixed
        goal = _interpolate(target, self.levels, self.minutes) if self.partial else self.minutes[-1]
        return self.setup + max(0.0, goal - _interpolate(kwh, self.levels, self.minutes))

    def session(
        self, kwh: float, spans: Iterable[tuple[float, float]], target: float
    ) -> tuple[float, float, float] | None:
        """The start, end and final charge of the first session that reaches `target`, or else of the longest."""
        length, longest = self.length(kwh, target), (0.0, -1.0)
        for start, end in spans:
            if end - start >= length - EPS:
                return start, start + length, max(kwh, min(target, self.full) if self.partial else self.full)
            if end - start > longest[1] - longest[0]:
                longest = start, end
        start, end = longest
        return (
            (start, end, self.charged(kwh, end - start)) if self.partial and end - start >= self.setup - EPS else None
        )


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    right = bisect_right(xs, x)
    if right == 0 or right == len(xs):
        return ys[-1] if right else ys[0]
    left = right - 1
    return ys[left] + (ys[right] - ys[left]) * (x - xs[left]) / (xs[right] - xs[left])

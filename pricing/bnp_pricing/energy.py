"""Charging along a piecewise-linear curve, as in Montoya, Guéret, Mendoza and Villegas (2017).

A level is the energy above the battery's floor. If F(t) is the level after t minutes of charging from empty, then

    charged(level, minutes)   = F(F^-1(level) + minutes),
    uncharged(level, minutes) = max(0, F(F^-1(level) - minutes)).

`curves[curve, segment]` is a pair (top, rate): up to the level `top`, energy flows at `rate` a minute. The segments
are sorted by level.

Charging keeps the order of levels, which is all that dominance needs. Where energy is metered, dominance also needs
that a fuller battery draws no more in any slot. That holds if the rate never rises.
"""

from __future__ import annotations

from bnp_pricing.compiled import Floats, subroutine
from bnp_pricing.tolerances import LEVEL_TOLERANCE

# The two entries of a curve's segment.
TOP = 0
RATE = 1

# The two entries of a breakpoint in `Vehicle.recovery`.
RECOVERY_LEVEL = 0
RECOVERY_MINUTES = 1


@subroutine
def charged(curves: Floats, curve: int, level: float, minutes: float) -> float:
    """Return the level after charging for `minutes`."""
    for segment in range(curves.shape[1]):
        top = curves[curve, segment, TOP]
        rate = curves[curve, segment, RATE]
        if level < top:
            if level + minutes * rate <= top:
                return level + minutes * rate
            minutes -= (top - level) / rate
            level = top
    return level


@subroutine
def uncharged(curves: Floats, curve: int, level: float, minutes: float) -> float:
    """Return the least level, not below zero, from which `minutes` of charging reach `level`."""
    last_segment = curves.shape[1] - 1
    full = curves[curve, last_segment, TOP]
    if level > full + LEVEL_TOLERANCE:
        return level
    level = min(level, full)
    for segment in range(last_segment, -1, -1):
        bottom = max(curves[curve, segment - 1, TOP], 0.0) if segment else 0.0
        rate = curves[curve, segment, RATE]
        if level > bottom:
            if level - minutes * rate >= bottom:
                return level - minutes * rate
            minutes -= (level - bottom) / rate
            level = bottom
    return max(level, 0.0)


@subroutine
def recovery_minutes(recovery: Floats, level: float) -> float:
    """Interpolate the decreasing function `Vehicle.recovery` at `level`. It is 0 from its last breakpoint on."""
    for point in range(1, len(recovery)):
        upper_level = recovery[point, RECOVERY_LEVEL]
        if level < upper_level:
            fraction = (upper_level - level) / (upper_level - recovery[point - 1, RECOVERY_LEVEL])
            least_minutes = recovery[point, RECOVERY_MINUTES]
            return least_minutes + fraction * (recovery[point - 1, RECOVERY_MINUTES] - least_minutes)
    return 0.0

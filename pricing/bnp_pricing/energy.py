"""The energy level along an arc. A level is the energy above the battery's floor.

A charging curve is a row of `curves`: steps (level, rate) by rising level, each meaning "up to this level, energy
flows at this rate a minute". Charging keeps the order of levels, which is all that dominance needs. Where
energy is metered it needs one thing more: under a rate that never rises, a fuller battery draws no more in any slot.
"""

from __future__ import annotations

from bnp_pricing.compiled import Floats, inlined
from bnp_pricing.tolerances import LEVEL_TOLERANCE


@inlined
def charged(curves: Floats, curve: int, level: float, minutes: float) -> float:
    """The level after charging for `minutes`."""
    for step in range(curves.shape[1]):
        top, rate = curves[curve, step, 0], curves[curve, step, 1]
        if level < top:
            if level + minutes * rate <= top:
                return level + minutes * rate
            minutes -= (top - level) / rate
            level = top
    return level


@inlined
def uncharged(curves: Floats, curve: int, level: float, minutes: float) -> float:
    """The least level, not below zero, from which `minutes` of charging reach `level`."""
    full = curves[curve, curves.shape[1] - 1, 0]
    if level > full + LEVEL_TOLERANCE:
        return level
    level = min(level, full)
    for step in range(curves.shape[1] - 1, -1, -1):
        bottom, rate = max(curves[curve, step - 1, 0], 0.0) if step else 0.0, curves[curve, step, 1]
        if level > bottom:
            if level - minutes * rate >= bottom:
                return level - minutes * rate
            minutes -= (level - bottom) / rate
            level = bottom
    return max(level, 0.0)


@inlined
def recovery_minutes(recovery: Floats, level: float) -> float:
    """The value at `level` of the falling function whose breakpoints (level, minutes) are the rows of `recovery`."""
    for point in range(1, len(recovery)):
        if level < recovery[point, 0]:
            share = (recovery[point, 0] - level) / (recovery[point, 0] - recovery[point - 1, 0])
            return recovery[point, 1] + share * (recovery[point - 1, 1] - recovery[point, 1])
    return 0.0

"""One charging session: when a charger is free, and how long the bus must or may stay."""

from __future__ import annotations

import math
from typing import Any

from bnp.baselines.siting.compiled import small
from bnp.baselines.siting.timetable import FIXED, PARTIAL
from bnp.tolerances import SAFE_MINUTES
from bnp_pricing.compiled import Floats
from bnp_pricing.energy import charged


@small
def boundary_before(moment: float, width: float) -> float:
    return math.floor((moment + SAFE_MINUTES) / width) * width


@small
def boundary_after(moment: float, width: float) -> float:
    return math.ceil((moment - SAFE_MINUTES) / width) * width


@small
def free_window(
    chargers: Floats, site: Any, width: float, earliest: float, latest: float, enough: float
) -> tuple[float, float]:
    """The first stretch with a free charger that lasts `enough` minutes, or else the longest."""
    if not site.limited:
        return earliest, latest
    best_start, best_end, start = earliest, min(earliest, latest), earliest
    for slot in range(math.floor((earliest + SAFE_MINUTES) / width), math.ceil((latest - SAFE_MINUTES) / width)):
        end = min((slot + 1) * width, latest)
        if chargers[site.slot_zero + slot] < 1:
            start = end
        elif end - start > best_end - best_start:
            best_start, best_end = start, end
            if end - start >= enough:
                break
    return best_start, best_end


@small
def minutes_needed(rules: Any, site: Any, curves: Floats, curve: int, level: float, target: float) -> float:
    """The shortest legal session that raises `level` to `target`, or else fills the battery."""
    if rules.charging == FIXED:
        return rules.fixed_minutes
    minutes = site.setup
    for step in range(curves.shape[1]):
        top = min(curves[curve, step, 0], target if rules.charging == PARTIAL else math.inf)
        if level < top:
            minutes += (top - level) / curves[curve, step, 1]
            level = top
    return minutes


@small
def session(rules: Any, site: Any, curves: Floats, curve: int, level: float, available: float) -> tuple[float, float]:
    """Charge until the battery is full or the time is up. Returns the minutes and the level, -inf if it is illegal."""
    minutes = minutes_needed(rules, site, curves, curve, level, math.inf)
    if minutes <= available + SAFE_MINUTES:
        return min(minutes, available), max(level, curves[curve, curves.shape[1] - 1, 0])
    if rules.charging != PARTIAL or available < site.setup:
        return 0.0, -math.inf
    return available, charged(curves, curve, level, available - site.setup)

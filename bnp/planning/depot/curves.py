"""The corners of the piecewise-linear functions that the MIP is built from."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bnp.planning.depot.problem import Battery, Charger, Outing

ROUNDING = 1e-9


def minutes_from_empty(battery: Battery, charger: Charger, soc: np.ndarray) -> np.ndarray:
    """The inverse of the charging function."""
    steps = battery.power_steps(charger)
    minutes = np.cumsum([0, *(60 * (high - low) * battery.capacity_kwh / kw for low, high, kw in steps)])
    return np.interp(soc, [0, *(high for _, high, _ in steps)], minutes)


def outing_corners(battery: Battery, charger: Charger, outing: Outing, full: bool) -> tuple[np.ndarray, np.ndarray]:
    """The SoC at departure and at arrival, at points between which both and their charging times are linear.

    They span the departures that keep the battery within its limits, and are empty if there is none.
    """
    used = (outing.kwh or 0) / battery.capacity_kwh
    rows = outing.soc_after.get(battery.id, ((0, -used), (1, 1 - used)))
    before, after = np.array(rows, dtype=float).T
    bends = [battery.soc_min, battery.soc_max, *(low for low, _, _ in battery.power_steps(charger))]
    points = [*before, *bends]
    for (left, low), (right, high) in pairwise(rows):
        crossed = (bend for bend in bends if min(low, high) < bend < max(low, high))
        points += [left + (right - left) * (bend - low) / (high - low) for bend in crossed]
    departure = np.unique(np.round(points, 12))
    arrival = np.interp(departure, before, after)
    lowest, highest = max(battery.soc_max if full else battery.soc_min, before[0]), min(battery.soc_max, before[-1])
    keep = (departure >= lowest - ROUNDING) & (departure <= highest + ROUNDING)
    keep &= (arrival >= battery.soc_min - ROUNDING) & (arrival <= battery.soc_max + ROUNDING)
    return departure[keep], arrival[keep]


def wear_corners(battery: Battery, lowest: float, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean SoC at arrival and the cost of one cycle, at the corners between two SoC levels."""
    depths, cycles = np.array(battery.cycle_life).T
    soc = np.unique(np.round([lowest, highest, *(1 - depth for depth in depths if lowest < 1 - depth < highest)], 12))
    return soc, battery.price * np.interp(1 - soc, depths, 1 / cycles)


def is_convex(x: np.ndarray, y: np.ndarray) -> bool:
    return bool(np.all(np.diff(np.diff(y) / np.diff(x)) >= -ROUNDING))

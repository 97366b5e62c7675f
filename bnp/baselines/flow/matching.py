"""Assignment problems on small square matrices. The diagonal must be allowed."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np
from scipy.optimize import linear_sum_assignment

from bnp.baselines.flow.network import Array


def cheapest(weights: Array, allowed: Array) -> Array:
    """The column for each row, at the least sum of weights."""
    return np.asarray(linear_sum_assignment(np.where(allowed, weights, np.inf))[1])


def bottleneck(weights: Array, allowed: Array, ties: Array, first: Array | None = None) -> Array:
    """The fewest pairs that are marked in `first`, then the least greatest weight, then the least sum of `ties`."""
    size, weights = len(weights), np.round(weights, 6)
    marked = np.zeros(weights.shape) if first is None else first.astype(float)

    def count(permitted: Array) -> float:
        penalties = np.where(permitted, marked, size + 1)
        return float(penalties[linear_sum_assignment(penalties)].sum())

    fewest = count(allowed)
    levels = np.unique(weights[allowed & (weights >= max(weights.min(axis=0).max(), weights.min(axis=1).max()))])
    level = levels[
        bisect_left(levels, True, hi=len(levels) - 1, key=lambda x: count(allowed & (weights <= x)) <= fewest)
    ]
    scaled = (ties - ties.min()) / ((np.ptp(ties) or 1.0) * (size + 1))  # together less than one marked pair
    return cheapest(marked + scaled, allowed & (weights <= level))

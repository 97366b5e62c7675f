"""Limited-memory BFGS under upper bounds. SciPy's costs more an iteration than the functions minimised here."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bnp_pricing.compiled import Floats, inlined, kernel

MEMORY = 8
LONGEST_MOVE = 20.0  # of one coordinate in one iteration


def minimise(
    function: Callable[[Floats], tuple[float, Floats]], point: Floats, upper: Floats, iterations: int, tolerance: float
) -> Floats:
    """Descend a convex function, which returns its value and gradient, until no slope exceeds `tolerance`."""
    moves, changes, pairs = np.empty((MEMORY, len(point))), np.empty((MEMORY, len(point))), 0
    value, gradient = function(point)
    for _ in range(iterations):
        direction, steepest = _direction(point, gradient, upper, moves, changes, pairs)
        if steepest < tolerance:
            break
        for _ in range(12):
            trial = np.minimum(point + direction, upper)
            trial_value, trial_gradient = function(trial)
            if trial_value < value:
                pairs += _remember(point, trial, gradient, trial_gradient, upper, moves, changes, pairs)
                point, value, gradient = trial, trial_value, trial_gradient
                break
            direction *= 0.4
        else:
            if not pairs:
                break
            pairs = 0
    return point


@inlined
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


def _find_direction(
    point: Floats, gradient: Floats, upper: Floats, moves: Floats, changes: Floats, pairs: int
) -> tuple[Floats, float]:
    """The two-loop recursion over the coordinates not held at their bound. Each pair has a dot product of 1."""
    size, direction, steepest = len(point), np.empty(len(point)), 0.0
    for index in range(size):
        direction[index] = 0.0 if point[index] >= upper[index] and gradient[index] < 0 else -gradient[index]
        steepest = max(steepest, abs(direction[index]))
    weights, newest = np.empty(MEMORY), (pairs - 1) % MEMORY
    for age in range(min(pairs, MEMORY)):
        slot = (newest - age) % MEMORY
        weight = weights[age] = _dot(moves[slot], direction)
        for index in range(size):
            direction[index] -= weight * changes[slot, index]
    scale = 1 / _dot(changes[newest], changes[newest]) if pairs else 0.3 / max(steepest, 1.0)
    for index in range(size):
        direction[index] *= scale
    for age in range(min(pairs, MEMORY) - 1, -1, -1):
        slot = (newest - age) % MEMORY
        weight = weights[age] - _dot(changes[slot], direction)
        for index in range(size):
            direction[index] += weight * moves[slot, index]
    longest = LONGEST_MOVE
    for index in range(size):
        if point[index] >= upper[index] and gradient[index] < 0:
            direction[index] = 0.0
        longest = max(longest, abs(direction[index]))
    for index in range(size):
        direction[index] *= LONGEST_MOVE / longest
    return direction, steepest


_direction = kernel(_find_direction, fastmath={"reassoc", "contract"})


@kernel
def _remember(
    old: Floats, new: Floats, before: Floats, after: Floats, upper: Floats, moves: Floats, changes: Floats, pairs: int
) -> int:
    """Store a move and its change of gradient, if they show curvature. Returns how many pairs were added."""
    curvature = 0.0
    for index in range(len(old)):
        curvature += (new[index] - old[index]) * (after[index] - before[index])
    if curvature < 1e-12:
        return 0
    scale, slot = curvature**-0.5, pairs % MEMORY
    for index in range(len(old)):
        held = old[index] >= upper[index] and new[index] >= upper[index]
        moves[slot, index] = scale * (new[index] - old[index])
        changes[slot, index] = 0.0 if held else scale * (after[index] - before[index])
    return 1

"""Limited-memory BFGS under bounds, as a machine that is given a value and a gradient and answers with the next point.

So the same search serves a caller in Python and one in a kernel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined, kernel

MEMORY = 8
LONGEST_MOVE = 20.0  # of one coordinate in one iteration
MOST_HALVINGS = 12
PAIRS, HALVINGS = range(2)


class Descent(NamedTuple):
    trial: Floats  # where the function is to be evaluated next
    point: Floats  # the best so far
    value: Floats  # one number
    gradient: Floats
    direction: Floats
    lower: Floats
    upper: Floats
    moves: Floats
    changes: Floats  # of the gradient; each has a dot product of 1 with its move
    counts: Ints

    @classmethod
    def start(cls, lower: Floats, upper: Floats) -> Descent:
        """At the feasible point nearest to the origin."""
        point, size = np.clip(0.0, lower, upper), len(lower)
        vectors = point, point.copy(), np.full(1, np.inf), np.zeros(size), np.zeros(size), lower, upper
        return cls(*vectors, np.empty((MEMORY, size)), np.empty((MEMORY, size)), np.zeros(2, dtype=np.int64))


def _advance(descent: Descent, value: float, gradient: Floats, tolerance: float) -> bool:
    """Take in a convex function at the trial point. False once no slope exceeds `tolerance`, or it is stuck."""
    trial, point, direction, counts = descent.trial, descent.point, descent.direction, descent.counts
    if value < descent.value[0]:
        counts[PAIRS] += _remember(descent, gradient)
        descent.value[0], counts[HALVINGS] = value, 0
        for index in range(len(point)):
            point[index], descent.gradient[index] = trial[index], gradient[index]
    else:
        counts[HALVINGS] += 1
        if counts[HALVINGS] == MOST_HALVINGS:
            if not counts[PAIRS]:
                return False
            counts[PAIRS] = counts[HALVINGS] = 0
    if not counts[HALVINGS] and _find_direction(descent) < tolerance:
        return False
    length = 0.4 ** counts[HALVINGS]
    for index in range(len(point)):
        trial[index] = max(min(point[index] + length * direction[index], descent.upper[index]), descent.lower[index])
    return True


advance = kernel(_advance, fastmath={"reassoc", "contract", "nsz"})


@inlined
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@inlined
def _is_held(point: float, slope: float, lower: float, upper: float) -> bool:
    return ((point >= upper) & (slope < 0)) | ((point <= lower) & (slope > 0))


@inlined
def _find_direction(descent: Descent) -> float:
    """The two-loop recursion over the coordinates that no bound holds. Returns the steepest slope among them."""
    _, point, _, gradient, direction, lower, upper, moves, changes, counts = descent
    size, pairs, steepest = len(point), counts[PAIRS], 0.0
    for index in range(size):
        direction[index] = (
            0.0 if _is_held(point[index], gradient[index], lower[index], upper[index]) else -gradient[index]
        )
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
        if _is_held(point[index], gradient[index], lower[index], upper[index]):
            direction[index] = 0.0
        longest = max(longest, abs(direction[index]))
    for index in range(size):
        direction[index] *= LONGEST_MOVE / longest
    return steepest


@inlined
def _remember(descent: Descent, after: Floats) -> int:
    """Store the move to the trial point and its change of gradient, if they show curvature. Returns 1 if so."""
    new, old, _, before, _, _, _, moves, changes, counts = descent
    curvature = 0.0
    for index in range(len(old)):
        curvature += (new[index] - old[index]) * (after[index] - before[index])
    if curvature < 1e-12:
        return 0
    scale, slot = curvature**-0.5, counts[PAIRS] % MEMORY
    for index in range(len(old)):
        moves[slot, index] = scale * (new[index] - old[index])
        changes[slot, index] = 0.0 if new[index] == old[index] else scale * (after[index] - before[index])
    return 1

"""Limited-memory BFGS (Liu and Nocedal 1989) for a convex function f under bounds on the coordinates.

From the last few moves s_i and changes of the gradient y_i, the two-loop recursion gives the direction d = -H ∇f(x),
where H approximates the inverse Hessian. A coordinate that lies at a bound, with a gradient that pushes it outward, is
held there. The next point is the projection of x + t d onto the bounds, and t shrinks from 1 until f falls.

The caller evaluates f at `trial` and calls `advance`, which sets the next trial. So the same code serves a caller in
Python and one in a kernel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats, Ints, inlined, kernel

MEMORY = 8  # pairs (s, y)
LONGEST_MOVE = 20.0  # of one coordinate in one iteration
FIRST_MOVE = 0.3  # the same, while there is no pair to tell the curvature
BACKTRACKING = 0.4  # by which t shrinks
MAX_BACKTRACKS = 12  # after so many, the pairs are dropped
MIN_CURVATURE = 1e-12  # a pair with a smaller s·y is not stored
PAIRS, BACKTRACKS = range(2)  # the entries of `Lbfgs.counts`


class Lbfgs(NamedTuple):
    """The state of a minimisation. Numbers that change are arrays, so that a kernel can write them."""

    trial: Floats  # where the function is to be evaluated next
    point: Floats  # the best so far
    value: Floats  # one number: the function at that point
    gradient: Floats
    direction: Floats
    lower: Floats
    upper: Floats
    moves: Floats  # s, in a ring of MEMORY slots
    changes: Floats  # y; each pair is scaled so that s·y = 1
    counts: Ints

    @classmethod
    def start(cls, lower: Floats, upper: Floats) -> Lbfgs:
        """At the feasible point nearest to the origin."""
        size = len(lower)
        point = np.clip(0.0, lower, upper)
        return cls(
            trial=point.copy(),
            point=point,
            value=np.full(1, np.inf),
            gradient=np.zeros(size),
            direction=np.zeros(size),
            lower=lower,
            upper=upper,
            moves=np.empty((MEMORY, size)),
            changes=np.empty((MEMORY, size)),
            counts=np.zeros(2, dtype=np.int64),
        )


def _advance(state: Lbfgs, value: float, gradient: Floats, tolerance: float) -> bool:
    """Take in the function at the trial point. False once no free slope exceeds `tolerance`, or no step helps."""
    trial = state.trial
    point = state.point
    counts = state.counts
    if value < state.value[0]:
        counts[PAIRS] += _remember(state, gradient)
        counts[BACKTRACKS] = 0
        state.value[0] = value
        for index in range(len(point)):
            point[index] = trial[index]
            state.gradient[index] = gradient[index]
    else:
        counts[BACKTRACKS] += 1
        if counts[BACKTRACKS] == MAX_BACKTRACKS:
            if not counts[PAIRS]:
                return False
            counts[PAIRS] = 0
            counts[BACKTRACKS] = 0
    if not counts[BACKTRACKS] and _find_direction(state) < tolerance:
        return False
    length = BACKTRACKING ** counts[BACKTRACKS]
    for index in range(len(point)):
        moved = point[index] + length * state.direction[index]
        trial[index] = max(min(moved, state.upper[index]), state.lower[index])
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
def _find_direction(state: Lbfgs) -> float:
    """The two-loop recursion over the coordinates that no bound holds. Returns the steepest slope among them."""
    point = state.point
    gradient = state.gradient
    direction = state.direction
    lower = state.lower
    upper = state.upper
    moves = state.moves
    changes = state.changes
    size = len(point)
    pairs = state.counts[PAIRS]
    newest = (pairs - 1) % MEMORY

    steepest = 0.0
    for index in range(size):
        is_held = _is_held(point[index], gradient[index], lower[index], upper[index])
        direction[index] = 0.0 if is_held else -gradient[index]
        steepest = max(steepest, abs(direction[index]))

    weights = np.empty(MEMORY)
    for age in range(min(pairs, MEMORY)):
        slot = (newest - age) % MEMORY
        weight = _dot(moves[slot], direction)
        weights[age] = weight
        for index in range(size):
            direction[index] -= weight * changes[slot, index]
    scale = 1 / _dot(changes[newest], changes[newest]) if pairs else FIRST_MOVE / max(steepest, 1.0)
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
def _remember(state: Lbfgs, new_gradient: Floats) -> int:
    """Store the move to the trial point and its change of gradient, if they show curvature. Returns 1 if so."""
    new = state.trial
    old = state.point
    old_gradient = state.gradient
    moves = state.moves
    changes = state.changes
    curvature = 0.0
    for index in range(len(old)):
        curvature += (new[index] - old[index]) * (new_gradient[index] - old_gradient[index])
    if curvature < MIN_CURVATURE:
        return 0
    scale = curvature**-0.5
    slot = state.counts[PAIRS] % MEMORY
    for index in range(len(old)):
        moves[slot, index] = scale * (new[index] - old[index])
        changes[slot, index] = 0.0 if new[index] == old[index] else scale * (new_gradient[index] - old_gradient[index])
    return 1

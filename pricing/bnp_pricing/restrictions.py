"""Branching decisions, enforced by a finite automaton that reads the rows along a path. Labels carry its state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Flags, Floats, Ints, inlined, kernel, subroutine

FREE = 0  # The state of a path on which no decision bears at the moment.
REFUSED = -1  # The state of a path that has broken a decision.


class Restrictions(NamedTuple):
    """The automaton. A path is allowed if it leads from one of `starts` to a state in which it may end."""

    starts: Ints
    """The states in which a path may begin."""
    after: Ints
    """By (state, row), the state after the row, or REFUSED. Rows beyond the table leave the state as it is."""
    may_end: Flags
    """By state, whether a path may reach the sink in it."""
    expires: Floats
    """By state, the time after which no path can continue in it. This only speeds up the search."""
    narrower: Flags
    """By state, whether it allows nothing that FREE forbids. A FREE label can dominate a label in such a state."""


UNRESTRICTED = Restrictions(
    starts=np.array([FREE], dtype=np.int32),
    after=np.empty((1, 0), dtype=np.int32),
    may_end=np.ones(1, dtype=bool),
    expires=np.full(1, np.inf),
    narrower=np.ones(1, dtype=bool),
)


@subroutine
def next_state(after: Ints, state: int, row: int) -> int:
    """Return the automaton's state after it has read `row`."""
    if state == REFUSED or row >= after.shape[1]:
        return state
    return after[state, row]


@inlined
def _admits(restrictions: Restrictions, rows: Ints) -> bool:
    """Return whether a path that covers `rows`, in this order, is allowed."""
    for start in restrictions.starts:
        state = int(start)
        for row in rows:
            state = next_state(restrictions.after, state, row)
        if state != REFUSED and restrictions.may_end[state]:
            return True
    return False


@kernel
def admitted(restrictions: Restrictions, first: Ints, rows: Ints) -> Flags:
    """Return for each path whether it is allowed. Path p covers rows[first[p] : first[p + 1]]."""
    allowed = np.empty(len(first) - 1, dtype=np.bool_)
    for path in range(len(allowed)):
        allowed[path] = _admits(restrictions, rows[first[path] : first[path + 1]])
    return allowed

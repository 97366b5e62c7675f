"""Branching decisions, as a small automaton that reads the rows along a path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Flags, Floats, Ints, inlined, kernel

FREE = 0  # the state of a path on which no decision bears at the moment
REFUSED = -1


class Restrictions(NamedTuple):
    """A path begins in one of `starts`, and may neither touch a row nor end where its state forbids it."""

    starts: Ints
    after: Ints  # (states, rows): the state after touching the row, or REFUSED; further rows change nothing
    may_end: Flags  # (states)
    expires: Floats  # (states): no path can go on in this state past this time; it only speeds up the search
    narrower: Flags  # (states): the state allows nothing that FREE forbids


UNRESTRICTED = Restrictions(
    starts=np.array([FREE], dtype=np.int32),
    after=np.empty((1, 0), dtype=np.int32),
    may_end=np.ones(1, dtype=bool),
    expires=np.full(1, np.inf),
    narrower=np.ones(1, dtype=bool),
)


@inlined
def next_state(after: Ints, state: int, row: int) -> int:
    return state if state == REFUSED or row >= after.shape[1] else after[state, row]


@inlined
def admits(rules: Restrictions, rows: Ints) -> bool:
    """Whether a path that touches `rows`, in this order, is allowed."""
    for start in rules.starts:
        state = int(start)
        for row in rows:
            state = next_state(rules.after, state, row)
        if state != REFUSED and rules.may_end[state]:
            return True
    return False


@kernel
def admitted(rules: Restrictions, first: Ints, rows: Ints) -> Flags:
    """`admits` for many paths, where path p touches rows[first[p] : first[p + 1]]."""
    allowed = np.empty(len(first) - 1, dtype=np.bool_)
    for path in range(len(allowed)):
        allowed[path] = admits(rules, rows[first[path] : first[path + 1]])
    return allowed

"""Branching decisions, as a small automaton that reads the rows along a path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pricing.compiled import Flags, Floats, Ints, inlined, kernel

FREE = 0  # the state of a path on which no decision bears at the moment
KEEP = -1
REFUSED = -1


class Restrictions(NamedTuple):
    """A path begins in one of `starts`, and may neither touch a row nor end where its state forbids it."""

    starts: Ints
    forbidden: Flags  # (states, rows)
    may_end: Flags  # (states)
    state_after: Ints  # (rows): the state after touching the row, or KEEP
    expires: Floats  # (states): no path can go on in this state past this time; it only speeds up the search
    narrower: Flags  # (states): the state allows nothing that FREE forbids


def unrestricted(rows: int) -> Restrictions:
    return Restrictions(
        starts=np.array([FREE], dtype=np.int32),
        forbidden=np.zeros((1, rows), dtype=bool),
        may_end=np.ones(1, dtype=bool),
        state_after=np.full(rows, KEEP, dtype=np.int32),
        expires=np.full(1, np.inf),
        narrower=np.ones(1, dtype=bool),
    )


@inlined
def next_state(forbidden: Flags, state_after: Ints, state: int, row: int) -> int:
    if state == REFUSED or forbidden[state, row]:
        return REFUSED
    return state if state_after[row] == KEEP else state_after[row]


@kernel
def admits(rules: Restrictions, rows: Ints) -> bool:
    """Whether a path that touches `rows`, in this order, is allowed."""
    for start in rules.starts:
        state = int(start)
        for row in rows:
            state = next_state(rules.forbidden, rules.state_after, state, row)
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

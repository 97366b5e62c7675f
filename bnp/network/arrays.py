"""Operations on lists of lists that are stored end to end in one array."""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Flags, Ints


def offsets(lengths: Ints | Flags) -> Ints:
    """The position at which each list begins, followed by the total length."""
    return np.concatenate(([0], np.cumsum(lengths)))


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, k) with 0 <= k < counts[i], as an array of the i and an array of the k."""
    counts = np.maximum(counts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    first = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) - first[owner]


def matches(keys: Ints, ordered: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with keys[i] == ordered[j]. The array `ordered` must be sorted."""
    first = np.searchsorted(ordered, keys)
    end = np.searchsorted(ordered, keys, side="right")
    owner, step = expand(end - first)
    return owner, first[owner] + step


def starts_run(values: Ints) -> Flags:
    """Whether each value is the first of a run of equal values. No value may be negative."""
    return np.diff(values, prepend=-1) != 0


def ends_run(values: Ints) -> Flags:
    """Whether each value is the last of a run of equal values. No value may be negative."""
    return np.diff(values, append=-1) != 0

"""Lists of lists, held flat."""

from __future__ import annotations

import numpy as np

from bnp_pricing.compiled import Flags, Ints


def offsets(lengths: Ints | Flags) -> Ints:
    """Where each list begins, and last where they all end."""
    return np.concatenate(([0], np.cumsum(lengths)))


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, k) with k < counts[i]."""
    counts = np.maximum(counts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def matches(keys: Ints, ordered: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with keys[i] == ordered[j]."""
    first = np.searchsorted(ordered, keys)
    owner, step = expand(np.searchsorted(ordered, keys, side="right") - first)
    return owner, first[owner] + step

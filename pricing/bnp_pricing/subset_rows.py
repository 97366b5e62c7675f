"""Subset-row cuts with limited memory (Jepsen et al. 2008, Pecin et al. 2017).

Of any three trips, at most one block runs two or more. A label has a bit for each cut, which is set while it has run
one of the three. The cut forgets this at any trip outside its memory, which weakens it and keeps labels comparable.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bnp_pricing.compiled import Flags, Floats, Ints, inlined

WORD = 64


class SubsetRows(NamedTuple):
    member: Ints = np.empty((0, 0), dtype=np.int64)  # (rows, words): a bit for each cut that has the row
    memory: Ints = np.empty((0, 0), dtype=np.int64)
    penalty: Floats = np.empty(0)  # minus the cut's dual

    @classmethod
    def of(cls, member: Flags, memory: Flags, penalty: Floats) -> SubsetRows:
        """From two tables of (cuts, rows)."""

        def packed(flags: Flags) -> Ints:
            padded = np.zeros((flags.shape[1], -(-len(flags) // WORD) * WORD), dtype=bool)
            padded[:, : len(flags)] = flags.T
            return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)

        return cls(packed(member), packed(memory), penalty) if len(penalty) else cls()


@inlined
def penalty_of(penalty: Floats, word: int, bits: int) -> float:
    """The sum over the cuts whose bits are set."""
    total = 0.0
    while bits:
        total += penalty[WORD * word + trailing_zeros(bits)]
        bits &= bits - 1
    return total

"""Limited-memory subset-row cuts, as pricing sees them.

The subset-row cut on a set S of three trips (Jepsen, Petersen, Spoorendonk and Pisinger, 2008) is

    sum over the paths p of floor(|trips of p in S| / 2) * x[p] <= 1.

A label has one bit for each cut, which is set while its path has covered an odd number of the trips in S. Covering
another trip in S then clears the bit, and adds the cut's penalty to the label's cost.

With limited memory (Pecin, Pessoa, Poggi and Uchoa, 2017), any trip outside the cut's memory set clears the bit, too.
That weakens the cut, but lets more labels dominate each other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bnp_pricing.compiled import Flags, Floats, Ints, subroutine

BITS_PER_WORD = 64


class SubsetRows(NamedTuple):
    """The cuts whose duals are priced. Cut c has bit c % BITS_PER_WORD of word c // BITS_PER_WORD."""

    member: Ints = np.empty((0, 0), dtype=np.int64)
    """By (row, word), the bits of the cuts whose set S has the row."""
    memory: Ints = np.empty((0, 0), dtype=np.int64)
    """By (row, word), the bits of the cuts whose memory set has the row."""
    penalty: Floats = np.empty(0)
    """By cut, minus its dual."""

    @classmethod
    def of(cls, member: Flags, memory: Flags, penalty: Floats) -> SubsetRows:
        """Build the cuts from two tables of flags by (cut, row)."""
        if not len(penalty):
            return cls()
        return cls(member=_packed(member), memory=_packed(memory), penalty=penalty)


def _packed(flags: Flags) -> Ints:
    """Turn flags by (cut, row) into bits by (row, word)."""
    cuts, rows = flags.shape
    words = math.ceil(cuts / BITS_PER_WORD)
    padded = np.zeros((rows, words * BITS_PER_WORD), dtype=bool)
    padded[:, :cuts] = flags.T
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)


@subroutine
def penalty_of(penalty: Floats, word: int, bits: int) -> float:
    """Sum the penalties of the cuts whose bits are set in word number `word`."""
    total = 0.0
    while bits:
        total += penalty[BITS_PER_WORD * word + trailing_zeros(bits)]
        bits &= bits - 1  # This clears the lowest bit that is set.
    return total

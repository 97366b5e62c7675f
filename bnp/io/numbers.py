"""Benchmark files that are nothing but numbers between white space."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.files import StrPath


def parse_numbers(text: str, source: StrPath) -> NDArray[np.float64]:
    rows = []
    for number, line in enumerate(text.splitlines(), start=1):
        try:
            row = np.array(line.split(), dtype=float)
        except ValueError:
            row = np.array([math.nan])
        if not np.isfinite(row).all():
            token = next(token for token in line.split() if not _is_number(token))
            raise InputError(f"{source}: line {number}: {token[:40]!r} is not a number")
        rows.append(row)
    return np.concatenate(rows)


def _is_number(token: str) -> bool:
    try:
        return math.isfinite(float(token))
    except ValueError:
        return False


def counts(numbers: NDArray[np.float64], how_many: int) -> list[int] | None:
    """The first `how_many` numbers, if they can be counts."""
    head = numbers[:how_many]
    return [int(n) for n in head] if len(head) == how_many and (head >= 0).all() and (head % 1 == 0).all() else None

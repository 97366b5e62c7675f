"""Blocks as the master sees them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.network.draft import expand
from pricing import Paths
from pricing.compiled import Flags, Floats, Ints


class Column(NamedTuple):
    """A block: its rows in the order of the day (a session's slots, then its stop), and when it starts and ends."""

    layer: int
    cost: float
    rows: Ints
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Columns:
    """Many columns in flat arrays: column c has rows[first[c] : first[c + 1]]."""

    layer: Ints
    cost: Floats
    span: Floats  # (columns, 2): start and end
    first: Ints
    rows: Ints

    @classmethod
    def of(cls, columns: Iterable[Column] = ()) -> Columns:
        items = list(columns)
        return cls(
            np.array([column.layer for column in items], dtype=np.int64),
            np.array([column.cost for column in items], dtype=float),
            np.array([(column.start, column.end) for column in items], dtype=float).reshape(-1, 2),
            _offsets(np.array([len(column.rows) for column in items], dtype=np.int64)),
            np.concatenate([np.empty(0, dtype=np.int32), *(column.rows for column in items)], dtype=np.int32),
        )

    @classmethod
    def from_paths(cls, layer: int, paths: Paths) -> Columns:
        return cls(np.full(len(paths.cost), layer), paths.cost, paths.stamps, paths.first, paths.rows)

    @classmethod
    def join(cls, *parts: Columns) -> Columns:
        if len(parts) < 2:
            return parts[0] if parts else cls.of()
        return cls(
            np.concatenate([part.layer for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.span for part in parts]),
            _offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.rows for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.cost)

    def __iter__(self) -> Iterator[Column]:
        for index, (start, end) in enumerate(self.span.tolist()):
            rows = self.rows[self.first[index] : self.first[index + 1]]
            yield Column(int(self.layer[index]), float(self.cost[index]), rows, start, end)

    def select(self, which: Flags | Ints) -> Columns:
        lengths = self.lengths[which]
        owner, step = expand(lengths)
        rows = self.rows[self.first[:-1][which][owner] + step]
        return Columns(self.layer[which], self.cost[which], self.span[which], _offsets(lengths), rows)

    @cached_property
    def lengths(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    def spread(self, values: Floats | Ints) -> Floats:
        """A value for each column, repeated for each of its rows."""
        return np.repeat(values, self.lengths)

    def total(self, by_row: Floats) -> Floats:
        """For each column, the sum of `by_row` over its rows."""
        return np.add.reduceat(by_row[self.rows], self.first[:-1]) if len(self) else np.empty(0)

    def usage(self, rows: int) -> Ints:
        """How often the columns together touch each row."""
        return np.bincount(self.rows, minlength=rows)

    @cached_property
    def keys(self) -> Ints:
        """Equal for columns of the same layer, rows and cost; for others, equal by a chance of about 2**-64."""
        if not len(self):
            return np.empty(0, dtype=np.uint64)
        mixed = _mix(self.rows.astype(np.uint64) + np.uint64(1))
        own = _mix(np.round(self.cost, 6).view(np.uint64) + self.layer.astype(np.uint64))
        return np.add.reduceat(mixed, self.first[:-1]) + own

    def new_to(self, known: Columns) -> Columns:
        """These columns, once each, without those that are known."""
        keys, index = np.unique(self.keys, return_index=True)
        return self.select(np.sort(index[~np.isin(keys, known.keys, kind="sort")]))


def _offsets(lengths: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths)))


def _mix(values: Ints) -> Ints:
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        values = values * np.uint64(factor)
        values ^= values >> np.uint64(31)
    return values

"""Blocks as the master sees them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnp.network.draft import expand
from bnp_pricing import Paths
from bnp_pricing.compiled import Flags, Floats, Ints


class Chain(NamedTuple):
    """A block without its stops: the numbers of its layer and of its trips, in order."""

    layer: int
    trips: tuple[int, ...]


class Column(NamedTuple):
    """A block: its rows in the order of the day (a session's slots, then its stop), and when it starts and ends."""

    layer: int
    cost: float
    rows: Ints
    start: float
    end: float
    loads: Floats = np.empty(0)  # what it adds to each of the tables' last rows


@dataclass(frozen=True, eq=False)
class Columns:
    """Many columns in flat arrays: column c has rows[first[c] : first[c + 1]]."""

    layer: Ints
    cost: Floats
    span: Floats  # (columns, 2): start and end
    first: Ints
    rows: Ints
    loads: Floats  # (columns, loads)

    @classmethod
    def of(cls, columns: Iterable[Column] = ()) -> Columns:
        items = list(columns)
        return cls(
            np.array([column.layer for column in items], dtype=np.int64),
            np.array([column.cost for column in items], dtype=float),
            np.array([(column.start, column.end) for column in items], dtype=float).reshape(-1, 2),
            _offsets(np.array([len(column.rows) for column in items], dtype=np.int64)),
            np.concatenate([np.empty(0, dtype=np.int32), *(column.rows for column in items)], dtype=np.int32),
            np.array([column.loads for column in items]) if items else np.empty((0, 0)),
        )

    @classmethod
    def from_paths(cls, layer: int, paths: Paths) -> Columns:
        return cls(np.full(len(paths.cost), layer), paths.cost, paths.stamps, paths.first, paths.rows, paths.loads)

    @classmethod
    def join(cls, *parts: Columns) -> Columns:
        parts = tuple(filter(len, parts))
        if len(parts) < 2:
            return parts[0] if parts else cls.of()
        return cls(
            np.concatenate([part.layer for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.span for part in parts]),
            _offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.loads for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.cost)

    def __iter__(self) -> Iterator[Column]:
        for index, (start, end) in enumerate(self.span.tolist()):
            rows = self.rows[self.first[index] : self.first[index + 1]]
            yield Column(int(self.layer[index]), float(self.cost[index]), rows, start, end, self.loads[index])

    def chains(self, trips: int) -> list[Chain]:
        return [Chain(column.layer, tuple(column.rows[column.rows < trips].tolist())) for column in self]

    def select(self, which: Flags | Ints) -> Columns:
        lengths = self.lengths[which]
        owner, step = expand(lengths)
        rows = self.rows[self.first[:-1][which][owner] + step]
        return Columns(
            self.layer[which], self.cost[which], self.span[which], _offsets(lengths), rows, self.loads[which]
        )

    @cached_property
    def lengths(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    def spread(self, values: Floats | Ints) -> Any:
        """A value for each column, repeated for each of its rows."""
        return np.repeat(values, self.lengths)

    def total(self, by_row: Floats) -> Floats:
        """For each column, what its rows and loads are worth. `by_row` has one value for each row of the tables."""
        if not len(self):
            return np.empty(0)
        total, loads = np.add.reduceat(by_row[self.rows], self.first[:-1]), self.loads.shape[1]
        return total + self.loads @ by_row[-loads:] if loads else total

    def usage(self, rows: int) -> Floats:
        """What the columns together add to each of the tables' rows."""
        usage = np.bincount(self.rows, minlength=rows).astype(float)
        usage[rows - self.loads.shape[1] :] += self.loads.sum(axis=0)
        return usage

    @cached_property
    def keys(self) -> Ints:
        """Equal for columns of the same layer, rows and cost; for others, equal by a chance of about 2**-64."""
        if not len(self):
            return np.empty(0, dtype=np.uint64)
        place = np.arange(len(self.rows)) - self.spread(self.first[:-1])
        mixed = _mix(((place << 32) + self.rows + 1).astype(np.uint64))
        own = _mix(np.round(self.cost, 6).view(np.uint64) + self.layer.astype(np.uint64))
        return np.add.reduceat(mixed, self.first[:-1]) + own

    def new_to(self, known: Columns) -> Columns:
        """These columns, once each, without those that are known."""
        _, first = np.unique(np.concatenate((known.keys, self.keys)), return_index=True)
        return self.select(np.sort(first[first >= len(known)]) - len(known))


def _offsets(lengths: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths)))


def _mix(values: Ints) -> Ints:
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        values = values * np.uint64(factor)
        values ^= values >> np.uint64(31)
    return values

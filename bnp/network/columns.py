"""Blocks as the master sees them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnp.network.arrays import offsets
from bnp_pricing import Paths
from bnp_pricing.compiled import Flags, Floats, Ints, kernel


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
    amounts: Floats | None = None  # what it adds to each of its rows, if not 1


@dataclass(frozen=True, eq=False)
class Columns:
    """Many columns in flat arrays: column c has the entries first[c], ..., first[c + 1] - 1 of `rows` and `amounts`."""

    layer: Ints
    cost: Floats
    span: Floats  # (columns, 2): start and end
    first: Ints
    rows: Ints
    amounts: Floats
    keys: Ints  # equal for columns of the same layer, entries and cost; for others, by a chance of about 2**-63

    @classmethod
    def made(cls, layer: Ints, cost: Floats, span: Floats, first: Ints, rows: Ints, amounts: Floats) -> Columns:
        keys = _keys(first, rows, amounts, np.round(cost, 6).view(np.int64) + layer)
        return cls(layer, cost, span, first, rows, amounts, keys)

    @classmethod
    def of(cls, columns: Iterable[Column] = ()) -> Columns:
        items = list(columns)
        return cls.made(
            np.array([column.layer for column in items], dtype=np.int64),
            np.array([column.cost for column in items], dtype=float),
            np.array([(column.start, column.end) for column in items], dtype=float).reshape(-1, 2),
            offsets(np.array([len(column.rows) for column in items], dtype=np.int64)),
            np.concatenate([np.empty(0, dtype=np.int32), *(column.rows for column in items)], dtype=np.int32),
            np.concatenate([[], *(np.ones(len(one.rows)) if one.amounts is None else one.amounts for one in items)]),
        )

    @classmethod
    def from_paths(cls, layer: int, paths: Paths) -> Columns:
        return cls.made(
            np.full(len(paths.cost), layer), paths.cost, paths.stamps, paths.first, paths.rows, paths.amounts
        )

    @classmethod
    def join(cls, *parts: Columns) -> Columns:
        parts = tuple(filter(len, parts))
        if len(parts) < 2:
            return parts[0] if parts else cls.of()
        return cls(
            np.concatenate([part.layer for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.span for part in parts]),
            offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.amounts for part in parts]),
            np.concatenate([part.keys for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.cost)

    def __iter__(self) -> Iterator[Column]:
        for index, (start, end) in enumerate(self.span.tolist()):
            own = slice(self.first[index], self.first[index + 1])
            yield Column(int(self.layer[index]), float(self.cost[index]), self.rows[own], start, end, self.amounts[own])

    def chains(self, trips: int) -> list[Chain]:
        is_trip = self.rows < trips
        runs, first = self.rows[is_trip].tolist(), offsets(is_trip)[self.first].tolist()
        return [Chain(layer, tuple(runs[a:b])) for layer, a, b in zip(self.layer.tolist(), first, first[1:])]

    def handovers(self, trips: int) -> tuple[Ints, Ints, Ints]:
        """Each gap of each column: the column, and the trips before and after it. -1 stands for the depot."""
        is_trip = self.rows < trips
        owner, rows = self.owner[is_trip], self.rows[is_trip]
        is_first, is_last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
        before = np.concatenate((np.where(is_first, -1, np.roll(rows, 1)), rows[is_last]))
        return np.concatenate((owner, owner[is_last])), before, np.concatenate((rows, np.full(len(self), -1)))

    def select(self, which: Flags | Ints) -> Columns:
        which = np.flatnonzero(which) if which.dtype == bool else which.astype(np.int64, order="C")
        entries = _entries_of(self.first, self.rows, self.amounts, which)
        return Columns(self.layer[which], self.cost[which], self.span[which], *entries, self.keys[which])

    @cached_property
    def lengths(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    @cached_property
    def owner(self) -> Ints:
        """The column of each entry."""
        return self.spread(np.arange(len(self)))

    def spread(self, values: Floats | Ints) -> Any:
        """A value for each column, repeated for each of its entries."""
        return np.repeat(values, self.lengths)

    def total(self, by_row: Floats) -> Floats:
        """For each column, what its entries are worth."""
        return _totals(self.first, self.rows, self.amounts, by_row)

    def usage(self, rows: int, weights: Floats | None = None) -> Floats:
        """What the columns together add to each of the tables' rows."""
        amounts = self.amounts if weights is None else self.amounts * self.spread(weights)
        return np.bincount(self.rows, amounts, minlength=rows).astype(float)

    def new_to(self, known: Columns) -> Columns:
        """These columns, once each, without those that are known."""
        return self.select(_are_new(known.keys, self.keys))


@kernel
def _entries_of(first: Ints, rows: Ints, amounts: Floats, which: Ints) -> tuple[Ints, Ints, Floats]:
    new_first = np.zeros(len(which) + 1, dtype=np.int64)
    for index, column in enumerate(which):
        new_first[index + 1] = new_first[index] + first[column + 1] - first[column]
    new_rows, new_amounts, new = np.empty(new_first[-1], dtype=np.int32), np.empty(new_first[-1]), np.uint64(0)
    for column in which:
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):  # unsigned: no wrap-around test
            new_rows[new], new_amounts[new], new = rows[entry], amounts[entry], new + np.uint64(1)
    return new_first, new_rows, new_amounts


@kernel
def _totals(first: Ints, rows: Ints, amounts: Floats, by_row: Floats) -> Floats:
    totals = np.empty(len(first) - 1)
    for column in range(len(totals)):
        total = 0.0
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            total += amounts[entry] * by_row[np.uint32(rows[entry])]
        totals[column] = total
    return totals


@kernel
def _are_new(known: Ints, keys: Ints) -> Flags:
    """By a hash table with open addressing."""
    table, new = np.zeros(3 * (len(known) + len(keys)) + 1, dtype=np.uint64), np.zeros(len(keys), dtype=np.bool_)
    for index in range(-len(known), len(keys)):
        key = (known[index] if index < 0 else keys[index]) | np.uint64(1)
        place = int(np.int64(key % np.uint64(len(table))))
        while table[place] and table[place] != key:
            place = place + 1 if place + 1 < len(table) else 0
        if index >= 0:
            new[index] = not table[place]
        table[place] = key
    return new


@kernel
def _keys(first: Ints, rows: Ints, amounts: Floats, seeds: Ints) -> Ints:
    keys = np.empty(len(seeds), dtype=np.uint64)
    for column in range(len(keys)):
        key = np.uint64(seeds[column])
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            key = (key ^ (key >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
            key += np.uint64(rows[entry]) + (np.uint64(amounts[entry] * 1e7) << np.uint64(32))
        keys[column] = (key ^ (key >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return keys

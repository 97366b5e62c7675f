"""Rows beyond those of the tables: users' limits, cuts, and branching on a count. They may be added at any time.

Most are *sums*: a block's coefficient adds up weights over its terms, which are the block itself, its trips, its stops
and its deadheads. Their duals go onto the arcs, so pricing is the same with or without them. Only subset rows need
a place in the labels.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from bnp.model.limits import Cut
from bnp.network.amounts import Amounts
from bnp.network.arrays import matches
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.network.terms import term_count, terms_of
from bnp_pricing import SubsetRows
from bnp_pricing.compiled import Flags, Floats, Ints, kernel

TERMS_PER_BLOCK = 10  # roughly; a user's sum is scaled so that a block adds about 1, as it does to other rows


@dataclass(frozen=True, eq=False)
class Sum:
    least: float
    most: float
    keys: Ints  # layer * term_count(tables) + term
    weights: Floats
    scale: float = 1.0  # by which the sides and the weights were divided
    source: Cut | None = None  # if it is a separator's

    @classmethod
    def of(cls, amounts: Amounts, least: float = -np.inf) -> Sum:
        layers = zip(amounts.by_row, amounts.by_block[:, None], amounts.by_leg)
        weights = np.concatenate([np.empty(0), *(part for layer in layers for part in layer)])
        keys = np.flatnonzero(weights)
        scale = TERMS_PER_BLOCK * np.abs(weights[keys]).mean() if len(keys) else 1.0
        return cls(least / scale, amounts.most / scale, keys, weights[keys] / scale, float(scale))


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """At most one block runs two of these three trips with nothing between them but trips of the memory."""

    trips: tuple[int, ...]
    memory: tuple[int, ...] | None = None  # None for all trips
    least: ClassVar[float] = -np.inf
    most: ClassVar[float] = 1.0
    source: ClassVar[None] = None


Inequality = Sum | SubsetRow


@dataclass(frozen=True, eq=False)
class Cuts:
    tables: Tables
    items: tuple[Inequality, ...] = ()

    @classmethod
    def of(cls, tables: Tables) -> Cuts:
        """The user's limits. They stay first, whatever is added."""
        return cls(tables, tuple(map(Sum.of, tables.own_rows)))

    def __len__(self) -> int:
        return len(self.items)

    def plus(self, *cuts: Inequality) -> Cuts:
        return replace(self, items=self.items + cuts)

    def select(self, keep: Flags) -> Cuts:
        return replace(self, items=tuple(cut for cut, kept in zip(self.items, keep) if kept))

    @cached_property
    def sides(self) -> Floats:
        return np.array([(cut.least, cut.most) for cut in self.items]).reshape(-1, 2).T

    def coefficients(self, columns: Columns) -> Floats:
        """By (column, cut)."""
        table, (keys, cut, weight) = np.zeros((len(columns), len(self))), self._sums
        if len(keys) and len(columns):
            owner, own_keys = terms_of(self.tables, columns)
            term, position = matches(own_keys, keys)
            table += np.bincount(owner[term] * len(self) + cut[position], weight[position], table.size).reshape(
                table.shape
            )
        numbers, member, memory = self._subsets
        if len(numbers):
            table[:, numbers] = _pairs_met(columns.first, columns.rows, member, memory)
        return table

    def worth(self, duals: Floats) -> Floats | None:
        """What the sums pay for each (layer, term) at their duals; None if nothing."""
        (keys, cut, weight), shape = self._sums, (len(self.tables.layers), term_count(self.tables))
        if not duals[cut].any():
            return None
        return np.bincount(keys, weight * duals[cut], shape[0] * shape[1]).astype(float, copy=False).reshape(shape)

    def subset_rows(self, duals: Floats) -> SubsetRows:
        numbers, member, memory = self._subsets
        priced = duals[numbers] < 0
        return SubsetRows.of(member.T[priced], memory.T[priced], -duals[numbers][priced])

    @cached_property
    def _sums(self) -> tuple[Ints, Ints, Floats]:
        """All weights by rising key: the key, the cut's number and the weight."""
        sums = [(number, cut) for number, cut in enumerate(self.items) if isinstance(cut, Sum)]
        keys = np.concatenate([np.empty(0, dtype=int), *(cut.keys for _, cut in sums)])
        numbers = np.repeat([number for number, _ in sums], [len(cut.keys) for _, cut in sums]).astype(int)
        order = np.argsort(keys, kind="stable")
        return keys[order], numbers[order], np.concatenate([[], *(cut.weights for _, cut in sums)])[order]

    @cached_property
    def _subsets(self) -> tuple[Ints, Flags, Flags]:
        """The subset rows' numbers, and by (trip, subset row) who is a member and who is in the memory."""
        subsets = {number: cut for number, cut in enumerate(self.items) if isinstance(cut, SubsetRow)}
        member, memory = np.zeros((2, self.tables.trips, len(subsets)), dtype=bool)
        for index, cut in enumerate(subsets.values()):
            member[list(cut.trips), index] = memory[list(cut.memory or ()), index] = True
        return np.array(list(subsets), dtype=int), member, memory


@kernel
def _pairs_met(first: Ints, rows: Ints, member: Flags, memory: Flags) -> Flags:
    trips, cuts = member.shape
    met, held = np.zeros((len(first) - 1, cuts), dtype=np.bool_), np.zeros(cuts, dtype=np.bool_)
    for column in range(len(met)):
        for cut in range(cuts):
            held[cut] = False
        for entry in range(first[column], first[column + 1]):
            if rows[entry] < trips:
                for cut in range(cuts):
                    met[column, cut] |= held[cut] & member[rows[entry], cut]
                    held[cut] = (held[cut] ^ member[rows[entry], cut]) & memory[rows[entry], cut]
    return met

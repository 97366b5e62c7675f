"""Rows beyond those of the tables: users' limits, cuts, and branching on a count. They may be added at any time.

Most are *robust*. A block's coefficient in such a row is a sum over its terms, which are the block itself, its trips,
its stops and its deadheads. The dual therefore goes onto the arcs, and the labels stay as they are.

A subset-row cut (Jepsen et al. 2008) on a set S of three trips is not robust, and needs a bit in each label:

    Σ_b floor(|S ∩ b| / 2) x_b ≤ 1

With a limited memory (Pecin et al. 2017), a block forgets a trip of S when it runs a trip outside the memory.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from bnp.model.limits import Cut
from bnp.network.amounts import Amounts
from bnp.network.arrays import matches
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.network.terms import term_count, terms_of
from bnp_pricing import SubsetRows
from bnp_pricing.compiled import Flags, Floats, Ints, kernel

TERMS_PER_BLOCK = 10  # roughly; a user's row is scaled so that a block adds about 1, as it does to other rows


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustRow:
    """least ≤ Σ over all blocks and their terms of the term's coefficient ≤ most."""

    least: float
    most: float
    keys: Ints  # layer * term_count(tables) + term
    coefficients: Floats
    scale: float = 1.0  # by which the sides and the coefficients were divided
    source: Cut | None = None  # if it is a separator's

    @classmethod
    def of(cls, amounts: Amounts, least: float = -np.inf) -> RobustRow:
        layers = zip(amounts.by_row, amounts.by_block[:, None], amounts.by_leg)
        coefficients = np.concatenate([np.empty(0), *(part for layer in layers for part in layer)])
        keys = np.flatnonzero(coefficients)
        scale = TERMS_PER_BLOCK * np.abs(coefficients[keys]).mean() if len(keys) else 1.0
        return cls(
            least=least / scale,
            most=amounts.most / scale,
            keys=keys,
            coefficients=coefficients[keys] / scale,
            scale=float(scale),
        )


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """A subset-row cut: at most one block runs two of three trips with only trips of the memory between them."""

    trips: tuple[int, ...]
    """Three different trips, by their place in `instance.trips`."""
    memory: tuple[int, ...] | None = None
    """The trips that a block may run between two of the three. None means all trips."""
    least: ClassVar[float] = -np.inf
    most: ClassVar[float] = 1.0
    source: ClassVar[None] = None


Inequality = RobustRow | SubsetRow


class _RobustEntries(NamedTuple):
    """The coefficients of all robust rows, by rising key."""

    keys: Ints
    cuts: Ints
    coefficients: Floats


class _Subsets(NamedTuple):
    cuts: Ints  # the numbers of the subset rows
    is_member: Flags  # by (trip, subset row)
    is_remembered: Flags  # by (trip, subset row)


@dataclass(frozen=True, eq=False)
class Cuts:
    tables: Tables
    items: tuple[Inequality, ...] = ()

    @classmethod
    def of(cls, tables: Tables) -> Cuts:
        """The user's limits. They stay first, whatever is added."""
        return cls(tables=tables, items=tuple(map(RobustRow.of, tables.user_rows)))

    def __len__(self) -> int:
        return len(self.items)

    def plus(self, *cuts: Inequality) -> Cuts:
        return replace(self, items=self.items + cuts)

    def select(self, keep: Flags) -> Cuts:
        return replace(self, items=tuple(cut for cut, is_kept in zip(self.items, keep) if is_kept))

    @cached_property
    def sides(self) -> Floats:
        """The lower sides, and then the upper sides."""
        return np.array([(cut.least, cut.most) for cut in self.items]).reshape(-1, 2).T

    def coefficients(self, columns: Columns) -> Floats:
        """By (column, cut)."""
        table = np.zeros((len(columns), len(self)))
        entries = self._robust_entries
        if len(entries.keys) and len(columns):
            owner, keys = terms_of(self.tables, columns)
            term, entry = matches(keys, entries.keys)
            cells = owner[term] * len(self) + entries.cuts[entry]
            table += np.bincount(cells, entries.coefficients[entry], table.size).reshape(table.shape)
        subsets = self._subsets
        if len(subsets.cuts):
            table[:, subsets.cuts] = _runs_a_pair(columns.first, columns.rows, subsets.is_member, subsets.is_remembered)
        return table

    def term_duals(self, duals: Floats) -> Floats | None:
        """What the robust rows pay for each (layer, term) at these duals of the cuts; None if they pay nothing."""
        entries = self._robust_entries
        if not duals[entries.cuts].any():
            return None
        layers = len(self.tables.layers)
        terms = term_count(self.tables)
        totals = np.bincount(entries.keys, entries.coefficients * duals[entries.cuts], layers * terms)
        return totals.astype(float, copy=False).reshape(layers, terms)

    def subset_rows(self, duals: Floats) -> SubsetRows:
        """The subset rows that have a dual, as pricing takes them."""
        subsets = self._subsets
        penalties = -duals[subsets.cuts]
        is_active = penalties > 0
        return SubsetRows.of(subsets.is_member.T[is_active], subsets.is_remembered.T[is_active], penalties[is_active])

    @cached_property
    def _robust_entries(self) -> _RobustEntries:
        rows = {number: cut for number, cut in enumerate(self.items) if isinstance(cut, RobustRow)}
        keys = np.concatenate([np.empty(0, dtype=int), *(row.keys for row in rows.values())])
        cuts = np.repeat(list(rows), [len(row.keys) for row in rows.values()]).astype(int)
        coefficients = np.concatenate([[], *(row.coefficients for row in rows.values())])
        order = np.argsort(keys, kind="stable")
        return _RobustEntries(keys=keys[order], cuts=cuts[order], coefficients=coefficients[order])

    @cached_property
    def _subsets(self) -> _Subsets:
        rows = {number: cut for number, cut in enumerate(self.items) if isinstance(cut, SubsetRow)}
        is_member = np.zeros((self.tables.trips, len(rows)), dtype=bool)
        is_remembered = np.zeros_like(is_member)
        for index, row in enumerate(rows.values()):
            is_member[list(row.trips), index] = True
            is_remembered[list(row.memory or ()), index] = True
        return _Subsets(cuts=np.array(list(rows), dtype=int), is_member=is_member, is_remembered=is_remembered)


@kernel
def _runs_a_pair(first: Ints, rows: Ints, is_member: Flags, is_remembered: Flags) -> Flags:
    """By (column, subset row): whether the column's coefficient is 1."""
    trips, cuts = is_member.shape
    has_pair = np.zeros((len(first) - 1, cuts), dtype=np.bool_)
    has_one = np.zeros(cuts, dtype=np.bool_)
    for column in range(len(has_pair)):
        for cut in range(cuts):
            has_one[cut] = False
        for entry in range(first[column], first[column + 1]):
            row = rows[entry]
            if row < trips:
                for cut in range(cuts):
                    has_pair[column, cut] |= has_one[cut] & is_member[row, cut]
                    has_one[cut] = (has_one[cut] ^ is_member[row, cut]) & is_remembered[row, cut]
    return has_pair

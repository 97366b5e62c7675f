"""The columns that the first-order master has seen, and which of them are active.

A column's *excess* is how far its reduced cost lies above the least one, in temperatures. Its *idleness* is

    the least over the past inner solves of (its excess then + AGEING * the inner solves since).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Flags, Floats, Ints

AGEING = 0.3
NEW = -1.0  # the idleness of a column that has been in no inner solve
MAX_ACTIVE_IDLENESS = 25.0
MIN_ACTIVE_DIVISOR = 3  # at least this part of the most that may be active is so, however idle
TRIPS_A_RETURN = 2  # after an inner solve, one inactive column for each so many trips may become active again
OVERFLOW = 1.3  # the pool is cut back to its size when it holds so many times as much


class ColumnPool(NamedTuple):
    columns: Columns  # with their entries in the groups and the cuts
    weights: Floats  # in the last solution
    idleness: Floats

    @classmethod
    def of(cls, problem: Problem, columns: Columns) -> ColumnPool:
        empty = cls(columns=Columns.of(), weights=np.empty(0), idleness=np.empty(0))
        return empty.plus(problem, columns.select(problem.allows(columns)))

    def select(self, which: Flags | Ints) -> ColumnPool:
        return ColumnPool(
            columns=self.columns.select(which),
            weights=self.weights[which],
            idleness=self.idleness[which],
        )

    def within(self, problem: Problem) -> ColumnPool:
        """The columns that a narrower problem with the same rows allows."""
        return self.select(problem.allows(problem.rows.stripped(self.columns)))

    def plus(self, problem: Problem, columns: Columns) -> ColumnPool:
        new = problem.rows.extended(columns).new_to(self.columns)
        return ColumnPool(
            columns=Columns.join(self.columns, new),
            weights=np.append(self.weights, np.zeros(len(new))),
            idleness=np.append(self.idleness, np.full(len(new), NEW)),
        )

    def active(self, most: int) -> Ints:
        """The columns for the next inner solve. They are sorted by length, which makes its loops faster."""
        wanted = int(np.count_nonzero(self.idleness < MAX_ACTIVE_IDLENESS))
        chosen = _lowest(self.idleness, min(max(wanted, most // MIN_ACTIVE_DIVISOR), most))
        return chosen[np.argsort(self.columns.lengths[chosen].astype(np.uint16), kind="stable")]

    def updated(self, *, active: Ints, weights: Floats, excess: Floats, trips: int, size: int) -> ColumnPool:
        """After an inner solve that gave the `active` columns these weights, and all columns this excess.

        Only some of the other columns may return, or they would crowd out the active ones.
        """
        idleness = np.where(self.idleness == NEW, np.inf, self.idleness + AGEING)
        inactive_excess = excess.copy()
        inactive_excess[active] = np.inf
        rated = np.concatenate((active, _lowest(inactive_excess, 1 + trips // TRIPS_A_RETURN)))
        idleness[rated] = np.minimum(idleness[rated], np.maximum(excess[rated], 0))
        pool = self._replace(weights=np.bincount(active, weights, len(idleness)).astype(float), idleness=idleness)
        return pool.select(_lowest(idleness, size)) if len(idleness) > OVERFLOW * size else pool


def _lowest(values: Floats, count: int) -> Ints:
    """The indices of so many of the lowest values, in rising order of index."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, count)[:count])

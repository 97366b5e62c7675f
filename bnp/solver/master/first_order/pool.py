"""The columns that the first-order master has seen, and which of them are in play."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Flags, Floats, Ints

AGEING = 0.3  # of a column's idleness, at each climb
NEW = -1.0
LIVELY = 25.0  # an idleness


class Pool(NamedTuple):
    """Columns with all their entries. Each has its weight, and a measure of how long it has been out of play."""

    columns: Columns
    weights: Floats
    idleness: Floats  # the least of its excesses over the cheapest, in temperatures, each raised by its age

    @classmethod
    def of(cls, problem: Problem, columns: Columns) -> Pool:
        return cls(Columns.of(), np.empty(0), np.empty(0)).plus(problem, columns.select(problem.allows(columns)))

    def select(self, which: Flags | Ints) -> Pool:
        return Pool(self.columns.select(which), self.weights[which], self.idleness[which])

    def within(self, problem: Problem) -> Pool:
        """For a problem with the same rows."""
        return self.select(problem.allows(problem.rows.stripped(self.columns)))

    def plus(self, problem: Problem, columns: Columns) -> Pool:
        new = problem.rows.extended(columns).new_to(self.columns)
        weights, idleness = (
            np.append(self.weights, np.zeros(len(new))),
            np.append(self.idleness, np.full(len(new), NEW)),
        )
        return Pool(Columns.join(self.columns, new), weights, idleness)

    def in_play(self, most: int) -> Ints:
        """The lively columns, but at least a third of `most`. Those of one length are together, which is faster."""
        chosen = _lowest(self.idleness, min(max(int(np.count_nonzero(self.idleness < LIVELY)), most // 3), most))
        return chosen[np.argsort(self.columns.lengths[chosen].astype(np.uint16), kind="stable")]

    def rated(self, active: Ints, weights: Floats, excess: Floats, trips: int, kept: int) -> Pool:
        """After a climb on the `active` columns. Only some of the others may return, or they would crowd those out."""
        idleness, waiting = np.where(self.idleness == NEW, np.inf, self.idleness + AGEING), excess.copy()
        waiting[active] = np.inf
        rated = np.concatenate((active, _lowest(waiting, 1 + trips // 2)))
        idleness[rated] = np.minimum(idleness[rated], np.maximum(excess[rated], 0))
        pool = Pool(self.columns, np.bincount(active, weights, len(idleness)).astype(float), idleness)
        return pool.select(_lowest(idleness, kept)) if len(idleness) > 1.3 * kept else pool


def _lowest(values: Floats, count: int) -> Ints:
    return np.sort(np.argpartition(values, count)[:count]) if len(values) > count else np.arange(len(values))

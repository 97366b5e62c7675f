"""The best schedule so far."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from bnp.network.columns import Columns
from bnp.solver.core.cuts import Cuts, Sum
from bnp.solver.core.problem import Problem
from bnp.tolerances import COST_TIE, cutoff_tolerance


class Incumbent:
    def __init__(self, whole: Problem, ceiling: float = math.inf) -> None:
        self.whole = whole
        self.columns: Columns | None = None
        self.cost = ceiling  # without a schedule: a cost that none reaches
        self.cuts = Cuts(whole.tables)  # the user's, which every schedule is expected to keep
        self._expected: set[object] = set()
        self.is_legal: Callable[[Columns], bool] = lambda columns: True  # the checker's word, on a whole instance
        self.listeners: list[Callable[[Columns], object]] = []  # hear of each schedule that is kept

    def offer(self, columns: Columns, ties: bool = False) -> bool:
        """Keep a complete schedule if it is the best so far, or with `ties` as good as the best."""
        whole = self.whole
        cost = whole.cost_with(columns)
        runs_all = (columns.usage(whole.tables.rows)[whole.trips] == 1).all()
        if cost >= self.cost + (COST_TIE if ties else -COST_TIE) or not runs_all or not whole.has_room_for(columns):
            return False
        if not self.is_legal(columns):
            return False
        _require(self.cuts, columns)
        self.columns, self.cost = columns, cost
        for listener in self.listeners:
            listener(columns)
        return True

    def expect(self, cuts: Sequence[Sum]) -> None:
        """Raise InputError if this or a later schedule breaks one of these cuts."""
        if self.columns is not None:
            _require(Cuts(self.whole.tables, tuple(cuts)), self.columns)
        distinct = {(cut.least, cut.most, cut.keys.tobytes(), cut.weights.tobytes()): cut for cut in cuts}
        self.cuts = self.cuts.plus(*(cut for key, cut in distinct.items() if key not in self._expected))
        self._expected.update(distinct)

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this holds nothing worth finding."""
        return self.cost if self.columns is None else self.cost - cutoff_tolerance(self.cost)


def _require(cuts: Cuts, schedule: Columns) -> None:
    for cut, reached in zip(cuts.items, cuts.coefficients(schedule).sum(axis=0).tolist() if len(cuts) else ()):
        if cut.source is not None:
            cut.source.require(reached * cut.scale)

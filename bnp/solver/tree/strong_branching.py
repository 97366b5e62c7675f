"""Choosing a split: try the likeliest on the columns that are known, and remember how each did."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bnp.solver.core.context import Context
from bnp.solver.core.decisions import Buses, Count, Decision, Split
from bnp.solver.core.problem import Problem
from bnp.solver.master.relaxation import Relaxation
from bnp.solver.master.simplex import Start
from bnp.solver.tree.pool import Pool
from bnp.solver.tree.tableau import SingularBasis
from bnp.solver.tree.trials import Trials

HEATS = 3
FEWER, MORE_PIVOTS = 4, 3  # by these factors a heat has fewer candidates than the last, and more pivots
SEEDED_SUMS = 4  # go on to the next heat in any case
MOST_PIVOTS = 1000  # each makes the next one dearer
MOST_ROWS = 3000  # the tableau of a larger master takes too much memory
SUM_BONUS = 0.2  # on the balance


class StrongBranching:
    def __init__(self, context: Context) -> None:
        self.context, self.pool = context, Pool(context)
        self.record: dict[Decision, float] = {}  # a running mean of each decision's score
        self._rises: deque[float] = deque(maxlen=50)

    @property
    def usual_rise(self) -> float:
        """What a level of the tree has lately added to the bound."""
        return float(np.median(self._rises)) if self._rises else 0.0

    def children(self, problem: Problem, splits: list[Split], relaxation: Relaxation) -> list[tuple[Problem, Start]]:
        """Those of the best split, the most promising first, each with a start that is near its optimum."""
        if len(splits) > 1 and (trials := self._trials(relaxation)):
            decision, pivots = self._winner(splits, trials), self._pivots(1)
            rises, starts = zip(*(trials.start(decision, child, pivots) for child in trials.children(decision)))
            self._rises.append(self._score(rises))
            children = decision.children(problem)
            return [(children[index], starts[index]) for index in np.argsort(rises, kind="stable")]
        decision = max(splits, key=lambda split: split.balance).decision
        return [(child, relaxation.start) for child in decision.children(problem)]

    def _trials(self, relaxation: Relaxation) -> Trials | None:
        context, room = self.context, max(self.context.incumbent.cost - relaxation.value, 0.0)
        if context.uses("strong-branching") and len(relaxation.master.held) <= MOST_ROWS:
            further = self.pool.beside(relaxation, room)
            with suppress(SingularBasis):
                return Trials(relaxation, further, room, context)
        return None

    def _winner(self, splits: list[Split], trials: Trials) -> Decision:
        """Heats of ever fewer candidates and more pivots. A sum shows its worth late, and gets the pivots sooner."""
        left = {split.decision: trials.children(split.decision) for split in self._candidates(splits)}
        for heat in range(1 - HEATS, 1):
            scores = {}
            for decision, children in left.items():
                rises = trials.rises(children, self._pivots(min(heat + _is_sum(decision), 0)))
                scores[decision] = score = self._score(rises)
                if heat == 1 - HEATS:
                    self.record[decision] = (self.record.get(decision, score) + score) / 2
                if min(rises) >= trials.room:  # it ends the node, and no other can do more
                    return decision
            best = sorted(scores, key=scores.__getitem__, reverse=True)
            going_on = best[: math.ceil(len(best) / FEWER)] + list(filter(_is_sum, best))[:SEEDED_SUMS]
            left = {decision: left[decision] for decision in going_on}
        return next(iter(left))

    def _pivots(self, heat: int) -> int:
        """The last heat is number 0."""
        return min(math.ceil(self.context.tuning.trial_pivots * MORE_PIVOTS**heat), MOST_PIVOTS)

    def _candidates(self, splits: list[Split]) -> list[Split]:
        known = [split for split in splits if split.decision in self.record]
        known.sort(key=lambda split: -self.record[split.decision] * split.balance**0.5)
        unknown = [split for split in splits if split.decision not in self.record]
        self.context.random.shuffle(unknown)
        unknown.sort(key=lambda split: -round(split.balance + SUM_BONUS * _is_sum(split.decision), 1))
        tuning = self.context.tuning
        tried = unknown[: tuning.new_candidates]
        tried += known[: max(tuning.known_candidates + (tuning.new_candidates - len(tried)) // 2, not tried)]
        return tried + [split for split in known + unknown if _is_sum(split.decision)][:SEEDED_SUMS]

    def _score(self, rises: Sequence[float]) -> float:
        """The geometric mean of how far the children's LP values rise."""
        return math.prod(rise + 1e-3 * self.context.scale.unit for rise in rises) ** (1 / len(rises))


def _is_sum(decision: Decision) -> bool:
    return isinstance(decision, Buses | Count)

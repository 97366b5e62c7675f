"""Choosing a split: try the likeliest on the master's present columns, and remember how each did."""

from __future__ import annotations

import math

from bnp.solver.core.context import Context
from bnp.solver.core.decisions import Buses, Count, Decision, Split
from bnp.solver.core.problem import Problem
from bnp.solver.master.relaxation import Relaxation

FLEET_BONUS = 0.2  # on the balance of a split that bears on many blocks at once


class StrongBranching:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.record: dict[Decision, float] = {}  # a running mean of each decision's score

    def choice(self, problem: Problem, splits: list[Split], relaxation: Relaxation) -> Decision:
        if len(splits) == 1 or "strong-branching" in self.context.without:
            return max(splits, key=lambda split: split.balance).decision
        known = [split for split in splits if split.decision in self.record]
        known.sort(key=lambda split: -self.record[split.decision] * split.balance**0.5)
        unknown = [split for split in splits if split.decision not in self.record]
        self.context.random.shuffle(unknown)
        unknown.sort(
            key=lambda split: -round(split.balance + FLEET_BONUS * isinstance(split.decision, Buses | Count), 1)
        )
        tuning = self.context.tuning
        tried = unknown[: tuning.new_candidates]
        tried += known[: max(tuning.known_candidates + (tuning.new_candidates - len(tried)) // 2, not tried)]
        return max((self._try(problem, split, relaxation) for split in tried), key=lambda trial: trial[0])[1]

    def _try(self, problem: Problem, split: Split, relaxation: Relaxation) -> tuple[float, Decision]:
        """The score is the geometric mean of how far the children's LP values rise."""
        children, context = split.decision.children(problem), self.context
        floor, room = 1e-3 * context.scale.unit, context.incumbent.cost - relaxation.value
        values = (relaxation.master.value_of(child, context.budget, context.tuning.trial_pivots) for child in children)
        rises = [value - relaxation.value for value in values]
        score = math.exp(sum(math.log(max(min(rise, room), 0) + floor) for rise in rises) / len(rises))
        self.record[split.decision] = (self.record.get(split.decision, score) + score) / 2
        return score, split.decision

"""Whether heuristic pricing needs to tell labels apart by their resources.

With one tier, a cell of the battery keeps its cheapest label whatever that has used of a resource. That is several
times faster, and loses nothing while no resource binds. So now and then an iteration prices both ways, and compares

    gain = Σ over the columns found of (the threshold - the column's reduced cost).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import PricingRound

FIRST_COMPARISON = 4  # the number of the iteration; each later one is twice as far on,
LONGEST_INTERVAL = 24  # but no more than so many iterations
ENOUGH_GAIN = 0.5  # one tier is used if it gives this share of the gain of many


class TierChoice(NamedTuple):
    is_coarse: bool = True
    iterations: int = 0
    next_comparison: int = FIRST_COMPARISON

    @property
    def is_due(self) -> bool:
        return self.iterations >= self.next_comparison

    def counted(self) -> TierChoice:
        return self._replace(iterations=self.iterations + 1)

    def after_comparing(
        self, problem: Problem, *, coarse: PricingRound, fine: PricingRound, below: float
    ) -> TierChoice:
        def gain(found: PricingRound) -> float:
            return float((below - problem.rows.reduced_costs(found.duals, found.columns)).sum())

        if not math.isfinite(below):
            return self
        return self._replace(
            is_coarse=gain(coarse) >= ENOUGH_GAIN * gain(fine),
            next_comparison=self.iterations + min(self.iterations, LONGEST_INTERVAL),
        )

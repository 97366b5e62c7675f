"""Keeping a dive from choices after which even buses without batteries would not suffice.

Each of an LP's heavy blocks may fit its number of buses, while some of them together leave trips that need one more.
The LP shows that only after the step. A maximum matching shows it at once.
"""

from __future__ import annotations

from collections.abc import Callable

from bnp.budget import Budget
from bnp.solver.core.problem import Problem
from bnp.solver.core.range_free import without_charging
from bnp.solver.presolve.matching import Matching
from bnp_pricing.compiled import Ints

REFUSALS = 8  # in one step, besides as many as it is to take


class FleetGuard:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.budget = budget
        self.matching = Matching.of(without_charging(problem, budget), budget)

    def first_that_fit(
        self, problem: Problem, take: Callable[[Problem, Ints], Problem], ranked: Ints, count: int, buses: int
    ) -> Problem:
        """Take up to `count` of the ranked choices, without those after which more than so many buses are needed.

        `take` makes the first `count` choices of a list that it can make. If each choice is refused, the first is made.
        """
        together = take(problem, ranked)
        if self._accepts(together, buses):
            return together
        self.matching = self.matching.within(problem, self.budget)
        buses = max(buses, len(problem.fixed) + self.matching.buses)
        rest = problem
        taken = 0
        refused = 0
        for place in range(len(ranked)):
            narrower = take(rest, ranked[place : place + 1])
            if len(narrower.trips) == len(rest.trips) and narrower.next_trip is rest.next_trip:
                continue
            if self._accepts(narrower, buses):
                rest = narrower
                taken += 1
            else:
                refused += 1
            if taken == count or refused == count + REFUSALS:
                break
        return rest if taken else together

    def _accepts(self, problem: Problem, buses: int) -> bool:
        matching = self.matching.within(problem, self.budget)
        fits = len(problem.fixed) + matching.buses <= buses
        if fits:
            self.matching = matching
        return fits

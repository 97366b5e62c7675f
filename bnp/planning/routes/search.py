"""The search at one pair of budgets.

The relaxation gives the bound and the sites, and annealing turns its solutions into plans. The two take turns
until the relaxation is solved. Then the exact MIP closes what is left of the gap. Only the exact MIP knows the
loads of (11) as printed, so with those it has all the time.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from bnp.errors import IllegalSchedule
from bnp.planning.routes.annealing import Annealing
from bnp.planning.routes.checker import Audit
from bnp.planning.routes.diagnosis import least_plan
from bnp.planning.routes.mip import RoutesMip
from bnp.planning.routes.mixes import RouteOptions
from bnp.planning.routes.plan import RoutesPlan
from bnp.planning.routes.problem import RoutesProblem
from bnp.planning.search import Clock, dual_bound, optimize, tolerance

TURN_SHARE = 0.1  # of the time, for one turn of either method
LONGEST_TURN = 20
TRIMMING_SHARE = 0.05  # kept for finding the cheapest equipment for the chosen buses
SWEEPS_A_ROUTE = 20
EXTRA_TURNS = 2  # of annealing, once the relaxation is solved
RELAXATION_GAP = 0.001


def merit(plan: RoutesPlan) -> tuple[float, float]:
    return round(plan.value or 0, 6), -(plan.capital_cost or 0) - (plan.operating_cost or 0)


class Search:
    """`best` is the best plan so far, with its figures, and `bound` is proved. The problem must be feasible."""

    def __init__(self, problem: RoutesProblem, clock: Clock, seconds: float, gap: float) -> None:
        self.problem, self.clock, self.gap = problem, clock, gap
        self.turn = min(TURN_SHARE * seconds, LONGEST_TURN)
        self.trimming = min(TRIMMING_SHARE * seconds, LONGEST_TURN)
        self.deadline = clock.elapsed + seconds - 1.3 * self.trimming
        self.best, self.bound = self._audited(least_plan(problem)), math.inf
        self.annealings: list[Annealing] = []
        self.rng = np.random.default_rng(0)

    @property
    def _left(self) -> float:
        return min(self.clock.left, self.deadline - self.clock.elapsed)

    @property
    def _goal(self) -> float:
        """A bound that would be low enough."""
        value = self.best.value or 0
        return value + max(self.gap * value, tolerance(value) / 2)

    @property
    def _goes_on(self) -> bool:
        return self._left > 0 and self.bound > self._goal

    def run(self) -> None:
        if not self._goes_on:
            return
        self.options = [one for route in self.problem.routes if (one := RouteOptions(self.problem, route)).fleets]
        if not self.options:
            self.bound = 0
        if self._goes_on and self.problem.station_load == "by-type":
            self._relax_and_anneal()
        if self._goes_on:
            self._solve_exactly()
        if self.best.routes and self.clock.left:
            mip = RoutesMip(self.problem, self.options, whole=True)
            mip.seek_cheapest(self.best)
            optimize(mip.model, self.clock, min(self.trimming, self.deadline + self.trimming - self.clock.elapsed), 0)
            self._offer_best_of(mip)

    def _relax_and_anneal(self) -> None:
        relaxation = RoutesMip(self.problem, self.options, whole=False)
        model, start = relaxation.model, self._near_the_lp()
        if start.model.getNSols():
            relaxation.start_from(start)
            self._anneal(start)
        while self._goes_on:
            model.setParam("limits/dual", self._goal)
            optimize(model, self.clock, min(self.turn, self._left), RELAXATION_GAP)
            self._take_bound(model)
            self._anneal(relaxation)
            if model.getStatus() != "timelimit":
                break
        for _ in range(EXTRA_TURNS):
            self._anneal(relaxation)

    def _near_the_lp(self) -> RoutesMip:
        """The relaxation, with the sites fixed on which its LP is clear. It gives a good start, but no bound."""
        lp, mip = (RoutesMip(self.problem, self.options, whole=False) for _ in range(2))
        lp.model.relax()
        optimize(lp.model, self.clock, self._left, 0)
        if lp.model.getStatus() == "optimal":
            self._take_bound(lp.model)
            for site, opened in lp.equipment.at_site.items():
                if not 0.01 < lp.model.getVal(opened) < 0.99:
                    mip.model.fixVar(mip.equipment.at_site[site], round(lp.model.getVal(opened)))
        mip.model.setParam("branching/pscost/priority", 100_000)
        optimize(mip.model, self.clock, min(self.turn, self._left), 3 * RELAXATION_GAP)
        return mip

    def _anneal(self, relaxation: RoutesMip) -> None:
        """One turn on the relaxation's solution if that is new, and otherwise on the one that has led furthest."""
        model = relaxation.model
        if not (self._goes_on and model.getNSols()):
            return
        if self.annealings and model.getPrimalbound() <= self.annealings[-1].scale * (1 + RELAXATION_GAP):
            annealing = max(self.annealings, key=lambda one: one.best_value)
        else:
            self.annealings.append(annealing := Annealing(relaxation, model.getBestSol()))
        try:
            annealing.run(SWEEPS_A_ROUTE * len(self.options), min(self.turn, self._left), self.rng)
        finally:  # also on Ctrl-C
            self._offer(annealing.plan())

    def _solve_exactly(self) -> None:
        mip, to_beat = RoutesMip(self.problem, self.options, whole=True), self.best.value or 0
        mip.model.setObjlimit(to_beat)
        mip.model.setParam("limits/dual", self._goal)
        if self.bound < math.inf:
            mip.model.setParam("limits/primal", self.bound / (1 + self.gap))
        optimize(mip.model, self.clock, self._left, self.gap)
        self.bound = min(self.bound, max(to_beat, dual_bound(mip.model)))
        self._offer_best_of(mip)

    def _take_bound(self, model: Any) -> None:
        if model.getStatus() != "infeasible":  # only rounding can say so: there is a plan
            self.bound = min(self.bound, dual_bound(model))

    def _offer_best_of(self, mip: RoutesMip) -> None:
        for solution in mip.model.getSols():
            if self._offer(mip.plan(solution)):
                return

    def _offer(self, plan: RoutesPlan) -> bool:
        """Keep a plan if it is the best. False if the checker refuses it: rounding can overspend by a hair."""
        with suppress(IllegalSchedule):
            self.best = max(self.best, self._audited(plan), key=merit)
            return True
        return False

    def _audited(self, plan: RoutesPlan) -> RoutesPlan:
        audit = Audit(self.problem, plan)
        figures = ("value", "capital_cost", "operating_cost", "routes", "transformers")
        return plan.replace(**{name: getattr(audit, name) for name in figures})

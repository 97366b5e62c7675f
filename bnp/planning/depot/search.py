"""The search over charger types: bound each on a coarse day, then make its design work on the exact one."""

from __future__ import annotations

import math

from pyscipopt import SCIP_PARAMSETTING

from bnp.planning.depot.day import Day
from bnp.planning.depot.mip import DepotMip, Design
from bnp.planning.depot.problem import Charger, DepotProblem
from bnp.planning.search import Clock, dual_bound, optimize, tolerance

FIRST_GAP = 0.004  # every charger type gets this far before any gets further


class Search:
    """`best` is the cheapest design so far, on the exact day, and `bound` is proved: infinite if there is no design."""

    def __init__(self, problem: DepotProblem, clock: Clock, reserve: float = 0) -> None:
        self.problem, self.clock, self.reserve = problem, clock, reserve
        self.day, self.coarse = Day(problem, exact=True), Day(problem, exact=False)
        self.bounds = dict.fromkeys(problem.chargers, -math.inf)
        self.best: Design | None = None

    @property
    def bound(self) -> float:
        return min(self.bounds.values())

    @property
    def _left(self) -> float:
        return self.clock.left - self.reserve

    def run(self, gap: float) -> None:
        rounds = [(self.coarse, gap / 2), (self.day, gap)]
        if gap / 2 < FIRST_GAP:
            rounds = [(self.coarse, FIRST_GAP), rounds[1]]
        for day, accuracy in [(self.day, gap)] if self.coarse.exact else rounds:
            waiting = sorted(self.bounds, key=self.bounds.__getitem__)
            while self._left > 0 and (waiting := [charger for charger in waiting if self._is_open(charger, gap)]):
                seconds = self._left / len(waiting)
                self._improve(waiting.pop(0), day, seconds, accuracy)

    def _is_open(self, charger: Charger, gap: float) -> bool:
        if self.best is None:
            return self.bounds[charger] < math.inf
        return self.bounds[charger] < self.best.cost - max(gap * abs(self.best.cost), tolerance(self.best.cost) / 2)

    def _improve(self, charger: Charger, day: Day, seconds: float, gap: float) -> None:
        mip = DepotMip(self.problem, charger, day)
        bound, design = self._solve(mip, seconds, gap)
        self.bounds[charger] = max(self.bounds[charger], bound)
        if design and not day.exact:
            mip = DepotMip(self.problem, charger, self.day)
            mip.fix_choices(design)
            _, design = self._solve(mip, self._left, gap / 10)
        self.best = design or self.best

    def _solve(self, mip: DepotMip, seconds: float, gap: float) -> tuple[float, Design | None]:
        """A bound on the MIP, and its best design if that beats the one we have."""
        model, to_beat = mip.model, self.best.cost if self.best else math.inf
        if self.best:
            model.setObjlimit(to_beat)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        optimize(model, self.clock, min(seconds, self._left), gap)
        found = model.getNSols() and model.getSolObjVal(model.getBestSol()) < to_beat
        return min(dual_bound(model), to_beat), mip.design() if found else None

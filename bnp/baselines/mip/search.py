"""Building the model, running SCIP on it, and saying what that proves."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bnp.baselines.mip.apart import run_apart
from bnp.baselines.mip.first import first_guess
from bnp.baselines.mip.formulation import Formulation
from bnp.baselines.mip.relaxation import SMALL_VARIABLES, lp_value
from bnp.baselines.mip.schedule import arcs_along, to_blocks
from bnp.baselines.mip.scip import News, optimise
from bnp.baselines.refusals import refuse
from bnp.budget import GAP_REACHED, Budget
from bnp.errors import IllegalSchedule
from bnp.methods.task import Best, Task
from bnp.model.checker import check_together
from bnp.model.easing import legal_replay
from bnp.model.instance import Instance
from bnp.model.schedule import Block
from bnp.tolerances import optimality_tolerance

DISCOUNTED = "the schedule is optimal with the discount, which is no part of the cost"


def formulate(instance: Instance, budget: Budget, discount: float = 0.0) -> Formulation:
    """Raises InputError for a rule that the model lacks, or a model too large."""
    refuse(instance, "mip")
    return Formulation(instance, budget, discount)


class Search:
    """The objective is the cost less the discount. No discount is negative, so a bound on it bounds the cost too."""

    def __init__(self, task: Task) -> None:
        self.task, self.discount = task, task.settings.discount
        self.objective, self.bound = math.inf, -math.inf
        self.status: str | None = None
        if task.best is not None:
            self._offer(task.best.blocks())
        with task.budget.timing("building"):
            self.model = formulate(task.instance, task.budget, self.discount)

    def run(self) -> None:
        task, model, program = self.task, self.model, self.model.program
        task.statistics |= {"variables": len(program), "constraints": len(program.least), "nodes": 0}
        served = {arc.link.head for arc in model.arcs}
        if lost := [trip.id for number, trip in enumerate(model.trips) if number not in served]:
            self._proved_infeasible(f"trip {lost[0]!r} is in no legal block")
            return
        task.fleet_bound = model.fewest_buses()
        task.lower_bound = task.fleet_bound * min(layer.bus.fixed_cost for layer in model.layers)
        arguments = program, self._guess(), task.settings.seed
        if len(program) > SMALL_VARIABLES:
            run_apart(optimise, arguments, self._hear, task.budget)
        else:
            if (value := lp_value(program, task.budget)) is not None and math.isfinite(value):
                task.statistics["lp_bound"] = value
            optimise(*arguments, self._hear)
        if self.status == "infeasible":
            self._proved_infeasible("no set of legal blocks runs every trip exactly once within the limits")
        elif self.status == "optimal":
            closed = self.objective - self.bound <= optimality_tolerance(abs(self.bound))
            task.ending = DISCOUNTED if self.discount and closed else "numerical trouble in SCIP"
        else:
            task.ending = "SCIP ran out of memory" if self.status == "memlimit" else "SCIP's process ended early"

    def _guess(self) -> dict[int, float]:
        """Values that leave SCIP only the sessions of the user's start, or of a first guess, to work out."""
        model, start = self.model, self.task.best
        blocks = start.blocks() if start else to_blocks(model, {arc.variable for arc in first_guess(model)})
        if not blocks:
            return {}
        self._offer(blocks)
        along = {arc.variable for arc in arcs_along(model, blocks)}
        return {arc.variable: 0.0 for arc in model.arcs if arc.variable not in along}

    def _hear(self, news: News) -> None:
        task = self.task
        self.status, task.statistics["nodes"] = news.status, news.nodes
        if news.ones is not None:
            self._offer(to_blocks(self.model, news.ones))
        if news.lp_bound is not None:
            task.statistics.setdefault("lp_bound", news.lp_bound)
        if math.isfinite(news.bound):  # an infinite one is believed only as SCIP's last word
            self.bound = max(self.bound, news.bound)
            task.lower_bound = max(task.lower_bound, self.bound)
        if self.discount and math.isfinite(self.bound):
            task.statistics["discounted_bound"] = min(self.bound, self.objective)
            if self.objective - self.bound < task.settings.gap * abs(self.objective):
                task.budget.reason = task.budget.reason or GAP_REACHED
        if news.status is None:
            task.budget.spend(0.0)

    def _offer(self, blocks: Sequence[Block]) -> None:
        instance = self.task.instance
        try:
            schedule = check_together(instance, [legal_replay(instance, block) for block in blocks])
        except IllegalSchedule:  # a guess that overbooks a charger, or a solution that leans on SCIP's tolerances
            return
        charged = sum(act.kwh or 0.0 for block in schedule.blocks for act in block.activities if act.kind == "charge")
        if (objective := schedule.cost - self.discount * charged) < self.objective:
            self.objective = objective
            self.task.best = Best(schedule.cost, len(schedule.blocks), lambda: schedule.blocks)
            if self.discount:
                self.task.statistics |= {"discounted_cost": objective, "kwh_charged": charged}

    def _proved_infeasible(self, reason: str) -> None:
        if self.task.best is None:
            self.task.infeasible = reason
        else:  # the checker has accepted a schedule, so SCIP is wrong
            self.task.ending = "numerical trouble in SCIP"

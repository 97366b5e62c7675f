"""Diving on the first-order master, for problems whose LP is too slow to solve again and again."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.simplex import Start
from bnp.solver.master.smooth.ascent import Aim
from bnp.solver.master.smooth.pool import Effort, PoolMaster
from bnp.solver.primal.dive import dive, fixing_what_fits
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.tree.search import Branch, Tree


class Pace(NamedTuple):
    share: float  # of the buses that are left, fixed at each step
    effort: Effort  # after each step
    late_effort: Effort  # once few trips are left: one wrong block can then cost a bus


ROUGH = Pace(0.15, Effort(0.04, coarseness=0.1, rounds=5, precision=0.1), Effort(0.1, 0.04, 15, 0.04))
CAREFUL = Pace(0.04, Effort(0.1, coarseness=0.015, rounds=15, precision=0.02), Effort(0.1, 0.005, 30, 0.005))

CERTAIN = 0.9  # blocks of such a weight are fixed on top of the share
REBUILD_AT = 0.75  # of the trips that the graphs were built for
LATE_TRIPS = 1000
EXACT_TRIPS, EXACT_WORK = 40, 0.1  # the last trips are left to the tree
EXTRA_BUS_PENALTY = 0.35  # as a share of what a block costs on average


def smooth_dive(master: PoolMaster, pace: Pace) -> None:
    """Fix the heaviest blocks, step by step, and offer the schedule. Gives up above the incumbent's cost."""
    context, problem = master.context, master.problem
    random, best = context.random, context.incumbent.columns
    buses = math.ceil(master.point.buses - random.uniform(0.05, 0.5))
    # An LP that may use all the buses leaves no slack for the last blocks, which then cost one more.
    saves_a_bus = best is None or len(problem.fixed) + buses < len(best)
    reserve = random.uniform(0.3, 0.7) if saves_a_bus or random.random() < 0.25 else 0.0
    penalty = EXTRA_BUS_PENALTY * max(master.value - problem.paid, 0) / master.point.buses
    master.aim = Aim(buses - reserve, penalty)
    if abs(master.point.buses - master.aim.buses) > 0.05:
        _settle(master, pace, reserve)
    while len(problem.trips) > EXACT_TRIPS:
        if master.line.at(master.point.buses + reserve) >= context.incumbent.cutoff:
            return
        columns, weights = master.support()
        count = max(1, int(pace.share * master.point.buses), int((weights > CERTAIN).sum()))
        before, favour = len(problem.fixed), weights * context.random.uniform(0.9, 1.0, len(weights))
        problem = fixing_what_fits(problem, columns.select(np.argsort(-favour, kind="stable")), count)
        if len(problem.fixed) == before or len(problem.trips) <= EXACT_TRIPS:
            break
        if len(problem.trips) < REBUILD_AT * np.count_nonzero(problem.rows < problem.tables.trips):
            problem = problem.built(context.budget)
        master.restrict(problem, len(problem.fixed) - before)
        _settle(master, pace, reserve)
    _finish(problem, master)


def _settle(master: PoolMaster, pace: Pace, reserve: float) -> None:
    """Solve the LP at the aim, and add whole buses to the aim where it cannot be kept."""
    envelope = Envelope(master.problem)
    effort = pace.effort if len(master.problem.trips) > LATE_TRIPS else pace.late_effort
    master.run(effort, envelope)
    extra = math.ceil(master.point.buses - 0.2 - master.aim.buses - reserve)
    if extra > 0:
        master.aim = master.aim._replace(buses=master.aim.buses + extra)
        master.run(effort, envelope)


def _finish(problem: Problem, master: PoolMaster) -> None:
    context = master.context
    if not len(problem.trips):
        context.incumbent.offer(problem.fixed)
        return
    problem = problem.built(context.budget)
    context.incumbent.offer(fullest_first(problem, context).fixed)
    with context.budget.at_most(EXACT_WORK):
        start = Start(master.support()[0], master.point.duals)
        Tree(Branch(problem, start, Envelope(problem)), context, [dive]).run()

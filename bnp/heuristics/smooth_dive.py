"""Diving on the first-order master, for problems whose LP is too slow to solve again and again."""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np

from bnp.heuristics.dive import dive, fixing_what_fits
from bnp.heuristics.greedy import greedy
from bnp.search.lagrange import Envelope
from bnp.search.problem import Problem
from bnp.search.relaxation import Start
from bnp.search.smooth.ascent import Aim
from bnp.search.smooth.pool import Effort, P, PoolMaster
from bnp.search.tree import Node, Tree


class Pace(NamedTuple):
    share: float  # of the buses that are left, fixed at each step
    effort: Effort  # after each step


CAREFUL = Pace(P("PHI",0.04), Effort(heat=P("DT",0.1), coarseness=P("DC",0.015), rounds=int(P("DR",15)), precision=P("DE",0.02)))
ROUGH = Pace(0.15, Effort(heat=0.1, coarseness=0.1, rounds=5, precision=0.1))

CERTAIN = 0.9
REBUILD_AT = 0.75  # of the trips that the graphs were built for
EXACT_TRIPS = int(P("ET",40))  # so few are left to the tree
EXACT_WORK = P("EW",0.1)
EXTRA_BUS_PENALTY = P("PEN",0.1)  # as a share of what a block costs on average


def smooth_dive(master: PoolMaster, pace: Pace) -> None:
    """Fix the blocks of the greatest weight, step by step, and offer the schedule. Gives up above the incumbent's cost."""
    context, problem = master.context, master.problem
    built_for = len(problem.trips)
    penalty = EXTRA_BUS_PENALTY * max(master.value - problem.paid, 0) / master.point.buses
    master.aim = Aim(math.ceil(master.point.buses - context.random.uniform(0.05, P("RD",0.5))), penalty)
    if abs(master.point.buses - master.aim.buses) > 0.05:
        _settle(master, pace.effort)
    while len(problem.trips) > EXACT_TRIPS:
        if master.value >= context.incumbent.cutoff:
            return
        columns, weights = master.support()
        count = max(1, int(pace.share * master.point.buses), np.count_nonzero(weights > CERTAIN))
        before = len(problem.fixed)
        problem = fixing_what_fits(problem, columns.select(np.argsort(-weights, kind="stable")), count)
        if len(problem.fixed) == before:
            context.incumbent.offer(greedy(problem, context).fixed)
            return
        if len(problem.trips) > EXACT_TRIPS:
            if len(problem.trips) < REBUILD_AT * built_for:
                problem, built_for = problem.built(context.budget), len(problem.trips)
            master.restrict(problem, len(problem.fixed) - before)
            _settle(master, pace.effort)
            if os.environ.get("VD"): print(f"{context.budget.work:.1f}",len(problem.trips),f"K {len(problem.fixed)+master.point.buses:.2f} val {master.value:.1f} g {master.point.residual:.3f} x {weights.max():.2f} step {master.step:.1f}")
    _finish(problem, master)


def _settle(master: PoolMaster, effort: Effort) -> None:
    """Solve the LP for a whole number of buses, adding to it where it cannot be kept."""
    envelope = Envelope(master.problem)
    master.run(effort, envelope)
    needed = math.ceil(master.point.buses - P("OV",0.2))
    if needed > master.aim.buses:
        master.aim = master.aim._replace(buses=needed)
        master.run(effort, envelope)


def _finish(problem: Problem, master: PoolMaster) -> None:
    context = master.context
    if not len(problem.trips):
        context.incumbent.offer(problem.fixed)
        return
    problem = problem.built(context.budget)
    context.incumbent.offer(greedy(problem, context).fixed)
    with context.budget.at_most(EXACT_WORK):
        Tree(Node(problem, Start(master.support()[0], master.point.duals), Envelope(problem)), context, dive).run()

"""Diving on the first-order master, for problems whose LP is too slow to solve again and again."""

from __future__ import annotations

import math
import os

import numpy as np

from bnp.heuristics.dive import fixing_what_fits
from bnp.search.lagrange import Envelope
from bnp.search.problem import Problem
from bnp.search.smooth.pool import P, PoolMaster

HEAT = P("DT",0.1)
COARSENESS = P("DC",0.015)
CERTAIN = 0.9
SHARE_FIXED = P("PHI",0.04)  # of the buses that are left, at each step
REBUILD_AT = 0.75  # of the trips that the graphs were built for


def settle(master: PoolMaster, envelope: Envelope) -> None:
    """Solve the LP for a whole number of buses, adding one where the aim cannot be kept."""
    master.run(HEAT, COARSENESS, int(P("DR",15)), P("DE",0.02), envelope)
    if master.point.buses > master.aim.buses + P("OV",0.05):
        master.aim = master.aim._replace(buses=math.ceil(master.point.buses - P("OV",0.05)))
        master.run(HEAT, COARSENESS, int(P("DR",15)), P("DE",0.02), envelope)


def smooth_dive(master: PoolMaster, leave: int = 0) -> Problem | None:
    """Fix blocks until `leave` trips are open. None if it runs out of columns or cannot beat the incumbent."""
    context, problem = master.context, master.problem
    built_for = len(problem.trips)
    while len(problem.trips) > leave:
        columns, weights = master.support()
        if not len(columns):
            return None
        count = max(1, int(SHARE_FIXED * master.point.buses), np.count_nonzero(weights > CERTAIN))
        before = len(problem.fixed)
        problem = fixing_what_fits(problem, columns.select(np.argsort(-weights, kind="stable")), count)
        if len(problem.fixed) == before:
            return None
        if not len(problem.trips):
            break
        if len(problem.trips) < REBUILD_AT * built_for:
            problem, built_for = problem.built(context.budget), len(problem.trips)
        master.restrict(problem, len(problem.fixed) - before)
        envelope = Envelope(problem)
        settle(master, envelope)
        if os.environ.get("VD"): print(f"{context.budget.work:.1f}",len(problem.trips),f"K {len(problem.fixed)+master.point.buses:.2f} val {master.value:.1f} g {master.point.residual:.3f} x {weights.max():.2f} step {master.step:.1f}")
        if master.value >= context.incumbent.cutoff:
            return None
    return problem

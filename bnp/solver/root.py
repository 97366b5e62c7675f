"""The root of a problem that is too large to start on the simplex method: bounds and dives by first-order methods."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace

from bnp.extensions import NO_EXTENSIONS
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.node import Node
from bnp.solver.master.pricers import proving_nothing
from bnp.solver.master.simplex import Start
from bnp.solver.master.smooth.flow import flow_duals
from bnp.solver.master.smooth.pool import Effort, PoolMaster
from bnp.solver.primal.neighbourhood import Guide
from bnp.solver.primal.smooth_dive import CAREFUL, ROUGH, Pace, smooth_dive

# While the pool is thin, a warm soft minimum over it is far from the one over all blocks, and spoils the duals.
SKETCH = Effort(heat=0.025, coarseness=0.1, rounds=70, precision=0.03)
DRAFT = Effort(heat=0.06, coarseness=0.03, rounds=100, precision=0.02)
FINE = Effort(heat=0.1, coarseness=0.01, rounds=40, precision=0.01)
EXACT = Effort(heat=0.1, coarseness=0.0, rounds=5, precision=0.01)
POLISH = Effort(heat=0.04, coarseness=0.0, rounds=40, precision=0.002)

SMALL_TRIPS = 300  # beyond this the root takes a while: it dives once on the way, and proves its own bound
FLEET_SIZES_TRIED = 4


class SmoothRoot:
    def __init__(self, problem: Problem, columns: Columns, envelope: Envelope, context: Context) -> None:
        self.problem, self.envelope = problem, envelope
        point = flow_duals(problem, envelope, context)
        self.master = PoolMaster(problem, columns, point, replace(context, scale=context.scale.blunt))

    def solve(self) -> None:
        """Approach the LP optimum, prove its bound, and dive from it."""
        master, trips, context = self.master, len(self.problem.trips), self.master.context
        master.run(SKETCH, self.envelope)
        for pricer in context.extensions.pricers:
            found = proving_nothing(pricer)(self.node).columns.new_to(master.columns)
            master.columns = Columns.join(master.columns, found)
        if trips > SMALL_TRIPS:
            self.dive(ROUGH)
        for effort in (DRAFT, FINE, EXACT) if trips > SMALL_TRIPS else (FINE,):
            master.run(effort, self.envelope)
        for heuristic in context.extensions.heuristics:
            heuristic(self.node)
        self.dive()

    def dive(self, pace: Pace = CAREFUL) -> None:
        context = self.master.context
        context.budget.spend(0.01)
        if "dives" not in context.without:
            master = copy(self.master)
            master.context = replace(context, extensions=NO_EXTENSIONS)
            smooth_dive(master, pace)

    def polish(self) -> None:
        """Raise the bound for whole numbers of buses, always where it is lowest."""
        tried: set[int] = set()
        while len(tried) < FLEET_SIZES_TRIED:
            buses = int(self.envelope.by_buses.argmin())
            if buses in tried:
                return
            tried.add(buses)
            master, part = copy(self.master), self.problem.with_buses(buses, buses)
            master.restrict(part, 0)
            for effort in (FINE, POLISH):
                master.run(effort, self.envelope)

    @property
    def node(self) -> Node:
        return Node(self.problem, self.master.context, *self.master.support(), self.start)

    @property
    def guide(self) -> Guide:
        return Guide(*self.master.support(1e-4), self.master.point.duals)

    @property
    def start(self) -> Start:
        """For the simplex master, in which the total fleet is a row like any other."""
        duals, slope = self.master.point.duals.copy(), self.master.line.slope
        duals[self.problem.tables.rows + TOTAL] = slope if math.isfinite(slope) else 0.0
        return Start(self.master.support(1e-2)[0], duals)

"""The root of a problem that is too large to start on the simplex method: bounds and a dive by first-order methods."""

from __future__ import annotations

import copy
import math

from bnp.heuristics.neighbourhood import Guide, finish
from bnp.heuristics.smooth_dive import settle
from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.fleet import TOTAL
from bnp.search.lagrange import Envelope
from bnp.search.problem import Problem
from bnp.search.relaxation import Start
from bnp.search.smooth.ascent import Aim
from bnp.search.smooth.flow import flow_duals
from bnp.search.smooth.pool import PoolMaster


def smooth_root(problem: Problem, columns: Columns, envelope: Envelope, context: Context) -> tuple[Guide, Start]:
    m = PoolMaster(problem, columns, flow_duals(problem, envelope, context), context)
    m.run(.3,.03,40,.1,envelope); m.run(.1,.015,60,.01,envelope); m.run(.1,0,10,.005,envelope)
    d = copy.copy(m)
    d.aim = Aim(math.ceil(m.point.buses-.3), 0)
    settle(d, envelope)
    finish(d)
    duals = m.point.duals.copy()
    duals[problem.tables.rows+TOTAL] = m.line.slope if math.isfinite(m.line.slope) else 0
    return Guide(*m.support(1e-4), m.point.duals), Start(m.support(1e-2)[0], duals)

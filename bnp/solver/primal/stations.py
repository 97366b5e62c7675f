"""Choosing the stations before a dive fixes any block."""

from __future__ import annotations

from copy import copy

import numpy as np

from bnp.solver.core.decisions import StationBuilt
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import Steps
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.convergence import NEAR_ERROR, NEAR_RESIDUAL, reoptimise
from bnp.solver.master.first_order.master import FirstOrderMaster
from bnp.solver.tree.stations import DECIDED, fractional_station

SURE = 0.75  # a station of which the LP builds this much is built without a try at closing it
ITERATIONS = 20  # of column generation after a choice
ITERATIONS_AFTER_CLOSING = 2  # after closing only stations that the LP does not use
TRUSTED_RESIDUAL = 0.05  # beyond this, the LP's value is raised by the share of the trips that it misses


def with_stations_chosen(master: FirstOrderMaster) -> Steps[FirstOrderMaster]:
    """Close what the LP does not build, and decide the other stations one by one, each the cheaper way."""
    if not len(master.problem.undecided_stations):
        return master
    while True:
        problem = master.problem
        stations = problem.design.station[problem.undecided_stations]
        shares = master.iterate.design[problem.undecided_stations]
        sure = stations[shares >= SURE]
        unused = stations[shares <= DECIDED]
        problem = problem.with_stations_built(sure)
        if len(unused):
            closed = problem.closing(problem.tables.trips + unused).with_graphs(master.context.budget)
            problem = problem.with_stations_built(unused) if len(closed.stranded_trips) else closed
        master = yield from _solved(master, problem, ITERATIONS if len(sure) else ITERATIONS_AFTER_CLOSING)
        station = fractional_station(master)
        if station is not None:
            children = []
            for child in StationBuilt(station).children(problem):
                children.append((yield from _solved(master, child, ITERATIONS)))
            master = min(children, key=_likely_cost)
        elif not len(problem.undecided_stations) or master.is_empty:
            return master


def _solved(master: FirstOrderMaster, problem: Problem, iterations: int) -> Steps[FirstOrderMaster]:
    master = copy(master)
    master.restrict(problem)
    bounds = BoundsByFleetSize(problem)
    yield from reoptimise(master, bounds, iterations=iterations, error=NEAR_ERROR, residual=NEAR_RESIDUAL)
    return master


def _likely_cost(master: FirstOrderMaster) -> float:
    """An LP that still misses its rows by much will cost more than it says."""
    if master.is_empty or master.lp_value == -np.inf:
        return np.inf
    return master.lp_value + max(master.iterate.residual - TRUSTED_RESIDUAL, 0) * abs(master.lp_value)

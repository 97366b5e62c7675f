"""Choosing the stations before a dive fixes any block."""

from __future__ import annotations

from copy import copy

import numpy as np

from bnp.solver.core.decisions import Built
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.lagrange import Envelope
from bnp.solver.tree.stations import DECIDED, undecided_station

ROUNDS = 20  # of column generation after a choice
SURE = 0.75  # a station of which the LP builds this much is built without a try at closing it


def with_stations_chosen(master: Bundle) -> Bundle:
    """Close what the LP does not build, and settle the other stations one by one, each the cheaper way."""
    purchases = master.problem.purchases
    if not len(purchases.open_stations(master.problem.capacity)):
        return master
    while True:
        problem = master.problem
        unbuilt = problem.purchases.open_stations(problem.capacity)
        stations, shares = purchases.built_station[unbuilt], master.point.bought[unbuilt]
        unused = stations[shares <= DECIDED]
        problem = problem.building(stations[shares >= SURE])
        if len(unused):
            fewer = problem.closing(problem.tables.trips + unused).built(master.context.budget)
            problem = problem.building(unused) if len(fewer.stranded_trips) else fewer
        master = solved(master, problem, ROUNDS if (shares >= SURE).any() else 2)
        if (station := undecided_station(master)) is not None:
            master = min((solved(master, child) for child in Built(station).children(problem)), key=_promise)
        elif not len(problem.purchases.open_stations(problem.capacity)) or master.is_empty:
            return master


def solved(master: Bundle, problem: Problem, rounds: int = ROUNDS) -> Bundle:
    master = copy(master)
    master.restrict(problem)
    master.settle(Envelope(problem), rounds, error=5.0, residual=0.03)
    return master


def _promise(master: Bundle) -> float:
    """An LP that still misses its rows by much is worth more than it says."""
    if master.is_empty or master.estimate == -np.inf:
        return np.inf
    return master.estimate + max(master.point.residual - 0.05, 0) * abs(master.estimate)

"""Diving on the first-order master, for problems whose LP is too slow to solve again and again."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.network.tables import NO_TRIP
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import Extensions
from bnp.solver.master.first_order.ascent import Aim
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.simplex import Start
from bnp.solver.primal.dive import dive, fixing_what_fits
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.rounding import Sharpened, sharpened
from bnp.solver.primal.stations import with_stations_chosen
from bnp.solver.tree.search import Branch, Tree

CERTAIN = 0.9  # what has such a weight is fixed on top of the share
OVERSHOOT = 0.25  # of a bus above the aim, from which the dive takes one more
FINISH_WORK = 0.12
REBUILD_AT = 0.75  # of the trips that the graphs were built for
UNLINK_AT = 0.6  # of the trips: the rest are free of the dive's own links again


class Pace(NamedTuple):
    share: float  # of the buses that are left, fixed at each step
    rounds: int  # of column generation after each step, at most
    climbs: int  # to sharpen the solution before it
    cells: int
    links: float = math.inf  # first fix hand-overs, until each bus has only so many left to choose


ROUGH = Pace(0.15, 4, 3, 24)
CAREFUL = Pace(0.05, 6, 6, 48)
BY_LINKS = CAREFUL._replace(links=2.0)


def smooth_dive(master: Bundle, pace: Pace) -> None:
    """Fix the LP's choices step by step, and offer the schedule. Gives up above the incumbent's cost."""
    if not master.is_empty:
        master = copy(master)
        master.context = master.context.unrecorded
        _Dive(with_stations_chosen(master), pace).run()


class _Dive:
    """The LP aims at a whole number of buses less a reserve, which it gets back as the trips run out.

    An LP that may use all the buses from the start leaves no slack for the last blocks, which then cost one more.
    It also holds back a share of each grid connection, since whole blocks leave slivers of it that no other can use.
    """

    def __init__(self, master: Bundle, pace: Pace) -> None:
        self.master, self.pace, self.context = copy(master), pace, master.context
        self.master.cells, self.trips = pace.cells, len(master.problem.trips)
        self.own_links, random, best = master.problem.next_trip, self.context.random, self.context.incumbent.columns
        self.buses = len(master.problem.fixed) + math.ceil(master.point.buses - random.uniform(0.05, 0.3))
        saves_a_bus = best is None or self.buses < len(best)
        holds_back, self.last_trips = saves_a_bus or random.random() < 0.5, self.context.tuning.finish_trips
        self.reserve = self.context.tuning.reserve * random.uniform(0.625, 1.375) * holds_back
        self.grid_share = 1 - self.context.tuning.grid_reserve * random.uniform(0.3, 1.7)
        self.penalty = max(master.estimate - master.problem.paid, 0) / master.point.buses

    def run(self) -> None:
        master, built_for = self.master, self.trips
        self._settle()
        while len(master.problem.trips) > self.last_trips and not master.is_empty:
            if master.line.at(self.buses - len(master.problem.fixed)) >= self.context.incumbent.cutoff:
                return
            solution = sharpened(master, self.pace.climbs)
            problem = self._linking(solution) or self._fixing(solution)
            if problem is None:
                break
            if problem.next_trip is not self.own_links and len(problem.trips) < UNLINK_AT * self.trips:
                problem = replace(problem, next_trip=self.own_links)
            if problem.next_trip is not master.problem.next_trip or len(problem.trips) < REBUILD_AT * built_for:
                problem, built_for = problem.built(self.context.budget), len(problem.trips)
            master.restrict(problem)
            if len(problem.trips) > self.last_trips:
                self._settle()
        self._finish(replace(master.problem, next_trip=self.own_links))

    def _linking(self, solution: Sharpened) -> Problem | None:
        problem, buses = self.master.problem, self.master.point.buses
        free = np.count_nonzero(problem.next_trip[problem.trips] == NO_TRIP) - buses
        open_ends = (solution.before >= 0) & (solution.after >= 0) & (problem.next_trip[solution.before] == NO_TRIP)
        likely = np.flatnonzero(open_ends & (solution.flow > 0.5))
        if len(problem.trips) < self.trips or free <= self.pace.links * buses or not len(likely):
            return None
        favour = (solution.flow.clip(max=1) + solution.plain_flow / 5)[likely] * self.context.random.uniform(
            0.97, 1, len(likely)
        )
        count = max(1, int(2 * self.pace.share * free), np.count_nonzero(solution.plain_flow[likely] > CERTAIN))
        chosen = likely[np.argsort(-favour, kind="stable")[:count]]
        for ends in (solution.before, solution.after):
            chosen = chosen[np.unique(ends[chosen], return_index=True)[1]]
        return problem.linking(solution.before[chosen], solution.after[chosen])

    def _fixing(self, solution: Sharpened) -> Problem | None:
        """Blocks that need scarce chargers go first, since the last blocks must make do with what is left."""
        master = self.master
        count = max(1, int(self.pace.share * master.point.buses), int((master.pool.weights > CERTAIN).sum()))
        favour = solution.weights * self.context.random.uniform(0.9, 1.0, len(solution.weights))
        tables, rents = master.problem.tables, np.zeros(len(master.point.duals))
        shared = slice(tables.first_slot_row, tables.first_call_row)
        rents[shared] = -master.point.duals[shared]
        rent = solution.columns.total(rents)
        favour *= 1 + rent / max(float(rent @ solution.weights) / master.point.buses, master.temperature)
        problem = fixing_what_fits(master.problem, solution.columns.select(np.argsort(-favour, kind="stable")), count)
        return problem if len(problem.fixed) > len(master.problem.fixed) else None

    def _settle(self) -> None:
        """Solve the LP at the aim, and add whole buses to the aim where it cannot be kept."""
        master, envelope = self.master, Envelope(self.master.problem)
        fixed, reserve = len(master.problem.fixed), self.reserve * len(master.problem.trips) / self.trips
        for _ in range(2):
            master.aim = Aim(self.buses - fixed - reserve, self.penalty, self.grid_share)
            master.settle(envelope, self.pace.rounds)
            extra = math.ceil(fixed + master.point.buses - OVERSHOOT - self.buses)
            if extra <= 0:
                return
            self.buses += extra

    def _finish(self, problem: Problem) -> None:
        """The last trips are left to the tree."""
        context = self.context
        if not len(problem.trips):
            context.incumbent.offer(problem.fixed)
            return
        problem = problem.built(context.budget)
        context.incumbent.offer(fullest_first(problem, context).fixed)
        with context.budget.at_most(FINISH_WORK):
            start = Start(self.master.support()[0], self.master.point.duals)
            Tree(
                [Branch(problem, start, Envelope(problem))],
                replace(context, without=context.without | {"cuts"}),
                Extensions(heuristics=[dive]),
            ).run()

"""Diving on the first-order master, for problems whose LP is too slow to solve again and again."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.network.tables import NO_TRIP
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import Steps, run_to_end
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.convergence import reoptimise
from bnp.solver.master.first_order.master import FirstOrderMaster
from bnp.solver.master.first_order.smoothed_dual import Target
from bnp.solver.master.warm_start import WarmStart
from bnp.solver.primal.fleet_guard import FleetGuard
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.rounding import RoundedSolution, towards_a_vertex
from bnp.solver.primal.simplex_dive import fixing_what_fits, simplex_dive
from bnp.solver.primal.stations import with_stations_chosen
from bnp.solver.tree.search import OpenNode, Tree
from bnp_pricing.compiled import Ints

TEMPERATURES_IN_THE_GAP = 12  # at least, in the gap of one block
CERTAIN = 0.9  # a step fixes at least as many blocks or connections as have this weight
OVERSHOOT = 0.25  # of a bus above the target, from which the dive takes one more
TARGET_TRIES = 2  # how often the LP is solved in one step, if it overshoots
FINISH_WORK = 0.12  # for the tree on the last trips
REBUILD_AT = 0.75  # of the trips that the graphs were made for: with fewer left, they are made again

# Fixing connections
LIKELY_FLOW = 0.5  # a connection with less is not fixed
LP_FLOW_DIVISOR = 5  # a connection's flow before rounding breaks ties, at this part of its value
CONNECTION_PACE = 2  # times the share of blocks that a step would fix
RELEASE_AT = 0.6  # of the trips: with fewer left, the dive's own connections are free again

# Each dive draws from these ranges, so that dives on the same problem differ.
ROUNDED_DOWN = (0.05, 0.3)  # a fraction of a bus in the LP under this is dropped from the target
RESERVE_FACTOR = (0.625, 1.375)  # on `Tuning.reserve`
GRID_RESERVE_FACTOR = (0.3, 1.7)  # on `Tuning.grid_reserve`
BLOCK_NOISE = (0.9, 1.0)  # on each block's weight
CONNECTION_NOISE = (0.97, 1.0)  # on each connection's flow
RESERVE_CHANCE = 0.5  # that a dive which would save no bus still holds a reserve


class DiveSettings(NamedTuple):
    share: float  # of the buses that are left, fixed at each step
    iterations: int  # of column generation after each step, at most
    rounding_passes: int  # before each step
    cells: int  # of heuristic pricing
    counts_chargers: bool = False  # the problem has a count of chargers in place of each grid limit
    free_connections: float = math.inf  # first fix connections, until each bus has only so many left to choose


ROUGH = DiveSettings(share=0.15, iterations=4, rounding_passes=3, cells=24)
CAREFUL = DiveSettings(share=0.05, iterations=6, rounding_passes=6, cells=48)
BY_CONNECTIONS = CAREFUL._replace(free_connections=2.0)


def dive_temperature(context: Context, bound: float) -> float:
    """A temperature that blurs a small part of the gap. Warmer masters are quicker, and their dives are steadier."""
    incumbent = context.incumbent
    assert incumbent.columns is not None
    block_cost = incumbent.cost / len(incumbent.columns)
    block_gap = (incumbent.cost - bound) / len(incumbent.columns)
    temperature = min(context.tuning.dive_temperature * block_cost, block_gap / TEMPERATURES_IN_THE_GAP)
    return max(temperature, context.scale.min_temperature)


def first_order_dive(master: FirstOrderMaster, settings: DiveSettings) -> Steps[None]:
    """Fix the LP's choices step by step, and offer the schedule. Gives up above the incumbent's cost."""
    if master.is_empty:
        return
    master = copy(master)
    master.context = master.context.unrecorded
    master = yield from with_stations_chosen(master)
    yield from _Dive(master, settings).run()


class _Dive:
    """The LP's target is a whole number of buses less a reserve, which it gets back as the trips run out.

    An LP that may use all the buses from the start leaves no slack for the last blocks, which then cost one more.
    Unless it counts chargers, it also holds back a share of each grid connection, since whole blocks leave slivers
    of it that no other can use.
    """

    def __init__(self, master: FirstOrderMaster, settings: DiveSettings) -> None:
        context = master.context
        problem = master.problem
        random = context.random
        self.context = context
        self.settings = settings
        self.master = master
        self.master.cells = settings.cells
        self.first_problem = problem
        self.trips_in_graphs = len(problem.trips)
        self.guard = FleetGuard(problem, context.budget)
        self.buses = len(problem.fixed) + math.ceil(master.iterate.buses - random.uniform(*ROUNDED_DOWN))
        incumbent = context.incumbent.columns
        saves_a_bus = incumbent is None or self.buses < len(incumbent)
        has_reserve = saves_a_bus or random.random() < RESERVE_CHANCE
        self.reserve = context.tuning.reserve * random.uniform(*RESERVE_FACTOR) * has_reserve
        grid_reserve = context.tuning.grid_reserve * random.uniform(*GRID_RESERVE_FACTOR)
        self.grid_share = 1.0 if settings.counts_chargers else 1 - grid_reserve
        self.penalty = max(master.lp_value - problem.sunk_cost, 0) / master.iterate.buses

    def run(self) -> Steps[None]:
        """The last trips are left to a tree. Where that is too slow for them, the dive goes on to the end."""
        incumbent = self.context.incumbent
        is_promising = yield from self._fix_until(trips_left=self.context.tuning.finish_trips)
        if is_promising and not self._solve_by_tree():
            yield from self._fix_until(trips_left=0)
            incumbent.offer(self._greedily_completed(self._rest).fixed)

    @property
    def _rest(self) -> Problem:
        """What is left, free of the dive's own connections."""
        return replace(self.master.problem, next_trip=self.first_problem.next_trip)

    def _fix_until(self, trips_left: int) -> Steps[bool]:
        """Solve the LP and fix, in turns. Returns False if the dive can no longer beat the incumbent."""
        master = self.master
        while len(master.problem.trips) > trips_left and not master.is_empty:
            yield from self._solve_at_target()
            if master.estimated_bound.at(self.buses - len(master.problem.fixed)) >= self.context.incumbent.cutoff:
                return False
            solution = towards_a_vertex(master, self.settings.rounding_passes)
            problem = self._fixing_connections(solution) or self._fixing_blocks(solution)
            if problem is None:
                break
            self._restrict(problem)
        return True

    def _restrict(self, problem: Problem) -> None:
        """Go on with this problem, on new graphs if those are worth making."""
        budget = self.context.budget
        given_connections = self.first_problem.next_trip
        if len(problem.trips) < RELEASE_AT * len(self.first_problem.trips):
            problem = replace(problem, next_trip=given_connections)
        has_new_connections = problem.next_trip is not self.master.problem.next_trip
        if has_new_connections or 0 < len(problem.trips) < REBUILD_AT * self.trips_in_graphs:
            problem = problem.with_graphs(budget)
            self.trips_in_graphs = len(problem.trips)
            if problem.next_trip is given_connections:
                self.guard = FleetGuard(problem, budget)
        self.master.restrict(problem)

    def _fixing_connections(self, solution: RoundedSolution) -> Problem | None:
        """None once blocks are to be fixed instead."""
        problem = self.master.problem
        buses = self.master.iterate.buses
        free = np.count_nonzero(problem.next_trip[problem.trips] == NO_TRIP) - buses
        is_between_trips = (solution.before >= 0) & (solution.after >= 0)
        is_free = is_between_trips & (problem.next_trip[solution.before] == NO_TRIP)
        likely = np.flatnonzero(is_free & (solution.flow > LIKELY_FLOW))
        has_fixed_blocks = len(problem.trips) < len(self.first_problem.trips)
        if has_fixed_blocks or free <= self.settings.free_connections * buses or not len(likely):
            return None
        scores = (solution.flow.clip(max=1) + solution.lp_flow / LP_FLOW_DIVISOR)[likely]
        scores *= self.context.random.uniform(*CONNECTION_NOISE, len(likely))
        certain = np.count_nonzero(solution.lp_flow[likely] > CERTAIN)
        count = max(1, int(CONNECTION_PACE * self.settings.share * free), certain)
        chosen = likely[np.argsort(-scores, kind="stable")[:count]]
        for trips in (solution.before, solution.after):  # each trip gets one successor and one predecessor
            _, first = np.unique(trips[chosen], return_index=True)
            chosen = chosen[first]

        def connecting(rest: Problem, some: Ints) -> Problem:
            return rest.with_connections(solution.before[some], solution.after[some])

        return self.guard.first_that_fit(problem, connecting, chosen, len(chosen), self.buses)

    def _fixing_blocks(self, solution: RoundedSolution) -> Problem | None:
        """Blocks that need scarce chargers go first, since the last blocks must make do with what is left."""
        master = self.master
        tables = master.problem.tables
        duals = master.iterate.duals
        buses = master.iterate.buses
        slots_and_loads = slice(tables.first_slot_row, tables.first_linking_row)
        shadow_prices = np.zeros(len(duals))
        shadow_prices[slots_and_loads] = -duals[slots_and_loads]
        scarcity = solution.columns.total(shadow_prices)
        mean_scarcity = max(float(scarcity @ solution.weights) / buses, master.temperature)
        scores = solution.weights * self.context.random.uniform(*BLOCK_NOISE, len(solution.weights))
        scores *= 1 + scarcity / mean_scarcity
        count = max(1, int(self.settings.share * buses), int((master.pool.weights > CERTAIN).sum()))
        ranked = np.argsort(-scores, kind="stable")

        def fixing(rest: Problem, some: Ints) -> Problem:
            return fixing_what_fits(rest, solution.columns.select(some), count)

        problem = self.guard.first_that_fit(master.problem, fixing, ranked, count, self.buses)
        return problem if len(problem.fixed) > len(master.problem.fixed) else None

    def _solve_at_target(self) -> Steps[None]:
        """Where the LP cannot keep to the target, whole buses are added to it."""
        master = self.master
        bounds = BoundsByFleetSize(master.problem)
        fixed = len(master.problem.fixed)
        reserve = self.reserve * len(master.problem.trips) / len(self.first_problem.trips)
        for _ in range(TARGET_TRIES):
            master.target = Target(buses=self.buses - fixed - reserve, penalty=self.penalty, grid_share=self.grid_share)
            yield from reoptimise(master, bounds, iterations=self.settings.iterations)
            extra = math.ceil(fixed + master.iterate.buses - OVERSHOOT - self.buses)
            if extra <= 0:
                return
            self.buses += extra

    def _greedily_completed(self, problem: Problem) -> Problem:
        if not len(problem.trips):
            return problem
        return fullest_first(problem.with_graphs(self.context.budget), self.context)

    def _solve_by_tree(self) -> bool:
        """Schedule the last trips greedily, and then by a tree. Returns whether that has found their best schedule."""
        context = self.context
        if not len(self._rest.trips):
            context.incumbent.offer(self._rest.fixed)
            return True
        problem = self._rest.with_graphs(context.budget)
        context.incumbent.offer(fullest_first(problem, context).fixed)
        columns, _ = self.master.support()
        start = WarmStart(columns=columns, duals=self.master.iterate.duals)
        root = OpenNode(problem=problem, start=start, bounds=BoundsByFleetSize(problem))
        tree = Tree([root], replace(context, without=context.without | {"cuts"}), dive=simplex_dive)
        with context.budget.at_most(FINISH_WORK):
            run_to_end(tree.solve())
        return tree.is_finished

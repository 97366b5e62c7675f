"""The whole search, stage by stage. Its schedule and bounds can be read at any moment."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np

from bnp.heuristics.dive import dive
from bnp.heuristics.greedy import greedy
from bnp.heuristics.neighbourhood import Guide
from bnp.model.instance import Instance
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.search import diagnosis
from bnp.search.budget import Budget, Stopped
from bnp.search.context import Context
from bnp.search.costs import CostScale
from bnp.search.incumbent import Incumbent
from bnp.search.lagrange import Envelope, no_duals
from bnp.search.min_fleet import farley_fleet, peak_trips, range_free_fleet
from bnp.search.problem import Problem
from bnp.search.relaxation import Start
from bnp.search.root import smooth_root
from bnp.search.rounds import Rounds
from bnp.search.tree import Node, Tree
from bnp.search.workers import Workers

SMOOTH_FROM_TRIPS = int(os.environ.get("SF",60))
ALONE_WORK = 3.0  # a search that is over sooner is not worth a worker's start
DIAGNOSIS_WORK = 5.0


class BranchAndPrice:
    def __init__(
        self, instance: Instance, budget: Budget, seed: int = 0, threads: int = 1, executor: Executor | None = None
    ) -> None:
        self.instance, self.budget, self.seed, self.threads, self.executor = instance, budget, seed, threads, executor
        self.tables = Tables(instance)
        self.whole = Problem.of(self.tables)
        self.incumbent = Incumbent(self.whole)
        self.infeasible: str | None = None  # the reason, once it is proved
        self._buses = peak_trips(self.tables)
        self._envelope = Envelope(self.whole.with_buses(least=self._buses))
        self._scale: CostScale | None = None
        self._tree: Tree | None = None
        self._rounds: Rounds | None = None

    @property
    def lower_bound(self) -> float:
        bound = max(self._envelope.bound, self._tree.bound if self._tree else 0.0)
        return min(self._scale.rounded_up(bound) if self._scale else bound, self.incumbent.cost)

    @property
    def fleet_bound(self) -> int:
        if self._scale is None or not self._scale.dearest_block:
            return self._buses
        by_cost = (self.lower_bound - self.tables.build_cost.sum()) / self._scale.dearest_block
        return max(self._buses, math.ceil(by_cost - 1e-6))

    @property
    def nodes(self) -> int:
        return self._tree.nodes if self._tree else 0

    @property
    def neighbourhoods(self) -> int:
        return self._rounds.neighbourhoods if self._rounds else 0

    def run(self) -> None:
        """Search until the proof is complete. Raises Stopped when the budget ends first."""
        self.budget.check()
        problem = self.whole.built(self.budget)
        self.infeasible = diagnosis.impossible_trip(self.instance, problem)
        if self.infeasible:
            return
        self._scale = CostScale.of(problem)
        self.incumbent.cost = min(self.incumbent.cost, self._scale.ceiling)
        context = Context(self.budget, self._scale, self.incumbent, np.random.default_rng(self.seed))
        first = self.incumbent.columns or greedy(problem, context).fixed
        self.incumbent.offer(first)

        self._buses = max(self._buses, range_free_fleet(problem, self.budget))
        allowed = diagnosis.buses_allowed(problem)
        if self._buses > allowed:
            self.infeasible = diagnosis.too_few_buses(self._buses, allowed)
            return
        problem = problem.with_buses(self._buses, allowed)
        self._envelope = Envelope(problem, self._envelope.by_buses)
        self._search(problem, first, context)
        if self.incumbent.columns is None and self.lower_bound >= self._scale.ceiling:
            self.infeasible = "no set of legal blocks runs every trip exactly once within the limits"
            with suppress(Stopped), self.budget.at_most(DIAGNOSIS_WORK):
                self._explain(allowed)

    def _search(self, problem: Problem, first: Columns, context: Context) -> None:
        start, guide = Start(first, no_duals(problem)), None
        if self.tables.trips >= SMOOTH_FROM_TRIPS:
            with ThreadPoolExecutor(self.threads) as threads:
                context.threads = threads if self.threads > 1 else None
                guide, start = smooth_root(problem, first, self._envelope, context)
            context.threads = None
            self._raise_fleet_bound(problem, start.duals)
        self._envelope = Envelope(problem.with_buses(self._buses), self._envelope.by_buses)
        self._tree = tree = Tree(Node(problem.with_buses(self._buses), start, self._envelope), context, dive)
        with ExitStack() as stack:
            if guide is not None:
                self._improve_alongside(guide, context, stack)
            tree.step()
            if tree.root is not None:
                self._raise_fleet_bound(problem, tree.root.start.duals)
            tree.run()

    def _improve_alongside(self, guide: Guide, context: Context, stack: ExitStack) -> None:
        executor, workers = self.executor, max(self.threads - 1, self.executor is not None)
        if executor is None and workers:
            executor = stack.enter_context(Workers(workers))
        self._rounds = rounds = Rounds(context, guide, lambda: self.lower_bound, executor, workers)
        stack.callback(rounds.finish)
        # The simplex method takes about this long at the root; until that much is spent, improving pays better.
        trips = self.tables.trips
        root_work = (trips / 500) ** 3 * trips / self._buses / 4
        while self.incumbent.columns and self.budget.work < root_work and self.lower_bound < self.incumbent.cutoff:
            rounds.play()

        def poll() -> None:
            if self.budget.work >= ALONE_WORK:
                rounds.poll()

        self.budget.listeners.append(poll)
        stack.callback(self.budget.listeners.remove, poll)

    def _raise_fleet_bound(self, problem: Problem, duals: np.ndarray) -> None:
        if self.incumbent.columns is None or len(self.incumbent.columns) > self._buses:
            self._buses = farley_fleet(problem, duals, self._buses, self.budget)

    def _explain(self, allowed: float) -> None:
        """Find the limit that is in the way, by solving without it."""
        instance = self.instance
        if np.isfinite(self.whole.fleet.most).any() or len(self.tables.layers) < len(instance.depots) * len(
            instance.vehicle_types
        ):
            instance = diagnosis.counting_buses(instance)
            free = BranchAndPrice(instance, self.budget)
            try:
                free.run()
            finally:
                if not free.infeasible and free.fleet_bound > allowed:
                    self.infeasible = diagnosis.too_few_buses(free.fleet_bound, allowed)
                elif free.incumbent.columns:
                    self.infeasible = "the limits on buses by depot and type leave no schedule; without them there is one"
                elif free.infeasible:
                    self.infeasible = free.infeasible
        elif self.tables.slot_zero_row:
            free = BranchAndPrice(diagnosis.with_unlimited_chargers(instance), self.budget)
            try:
                free.run()
            finally:
                if free.incumbent.columns:
                    self.infeasible = "the stations have too few chargers; with more there is a schedule"

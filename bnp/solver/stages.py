"""The whole search, stage by stage. Its schedule and bounds can be read at any moment."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np

from bnp.budget import Budget, Stopped
from bnp.extensions import NO_EXTENSIONS, Extensions
from bnp.model.instance import Instance
from bnp.model.limits import Row
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.settings import Component
from bnp.solver import diagnosis
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope, no_duals
from bnp.solver.master.min_fleet import farley_fleet, peak_trips, range_free_fleet
from bnp.solver.master.simplex import Start
from bnp.solver.primal.dive import dive
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.neighbourhood import Guide
from bnp.solver.primal.rounds import Rounds
from bnp.solver.primal.workers import Workers
from bnp.solver.root import SmoothRoot
from bnp.solver.tree.search import Branch, Tree
from bnp_pricing.compiled import Floats

IMPROVE_FROM_TRIPS = 60
SMOOTH_FROM_SIMPLEX_WORK = 0.05
QUICK_SIMPLEX_WORK = 3.0
ROOT_ONLY_SIMPLEX_WORK = 20.0  # beyond this, a search that ends at the root keeps the first-order bound
DIAGNOSIS_WORK = 5.0


class BranchAndPrice:
    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        seed: int = 0,
        threads: int = 1,
        executor: Executor | None = None,
        *,
        without: Iterable[Component] = (),
        extensions: Extensions = NO_EXTENSIONS,
        rows: Sequence[Row] = (),
        root_only: bool = False,
    ) -> None:
        self.instance, self.budget, self.seed, self.threads, self.executor = instance, budget, seed, threads, executor
        self.without, self.extensions, self.root_only = frozenset(without), extensions, root_only
        self.tables = Tables(instance, rows, extensions.resources)
        self._has_own_limits = bool(rows or extensions.resources)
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
        context.without, context.extensions, context.instance = self.without, self.extensions, self.instance
        first = self.incumbent.columns or fullest_first(problem, context).fixed
        self.incumbent.offer(first)

        if "fleet-bounds" not in self.without:
            self._buses = max(self._buses, range_free_fleet(problem, self.budget))
        allowed = diagnosis.buses_allowed(problem)
        if self._buses > allowed:
            self.infeasible = diagnosis.too_few_buses(self._buses, allowed)
            return
        problem = problem.with_buses(self._buses, allowed)
        self._envelope = Envelope(problem, self._envelope.by_buses)
        self._search(problem, first, context)
        if self.incumbent.columns is None and self.lower_bound >= self._scale.ceiling:
            self.infeasible = diagnosis.NO_PARTITION
            with suppress(Stopped), self.budget.at_most(DIAGNOSIS_WORK):
                self._explain(allowed)

    def _search(self, problem: Problem, first: Columns, context: Context) -> None:
        with ExitStack() as stack:
            start = Start(first, no_duals(problem))
            if self._simplex_work >= SMOOTH_FROM_SIMPLEX_WORK and "first-order" not in self.without:
                start = self._first_order_stage(problem, first, context, stack)
                if self.root_only and self._simplex_work > ROOT_ONLY_SIMPLEX_WORK:
                    return
            if self.lower_bound >= self.incumbent.cutoff:
                return
            narrowed = problem.with_buses(self._buses)
            self._envelope = Envelope(narrowed, self._envelope.by_buses)
            heuristics = [*self.extensions.heuristics, *[dive] * ("dives" not in self.without)]
            self._tree = tree = Tree(Branch(narrowed, start, self._envelope), context, heuristics)
            tree.step()
            if tree.root is not None:
                self._raise_fleet_bound(problem, tree.root.start.duals)
                if self._rounds is not None:
                    self._rounds.guide = Guide.of(tree.root)
                elif self.tables.trips >= IMPROVE_FROM_TRIPS:
                    self._start_rounds(Guide.of(tree.root), context, stack)
            if not self.root_only:
                tree.run()

    @property
    def _simplex_work(self) -> float:
        """What the simplex method needs for the root, roughly: long blocks make it slow."""
        return (self.tables.trips / 500) ** 3 * self.tables.trips / self._buses / 4

    def _first_order_stage(self, problem: Problem, first: Columns, context: Context, stack: ExitStack) -> Start:
        """Bounds and schedules without an LP, for as much work as the simplex root would take."""
        with ThreadPoolExecutor(self.threads) as threads:
            context.threads = threads if self.threads > 1 else None
            root = SmoothRoot(problem, first, self._envelope, context)
            root.solve()
            context.threads = root.master.context.threads = None
        self._raise_fleet_bound(problem, root.start.duals)
        self._start_rounds(root.guide, context, stack)
        if self._simplex_work >= QUICK_SIMPLEX_WORK:
            root.polish()
        while self.budget.work < self._simplex_work and self.lower_bound < self.incumbent.cutoff:
            if self.incumbent.columns and self._rounds:
                self._rounds.play()
            elif "dives" in self.without or (self.incumbent.columns and self.root_only):
                break
            else:
                root.dive()
        return root.start

    def _start_rounds(self, guide: Guide, context: Context, stack: ExitStack) -> None:
        """The neighbourhood search, which lives as long as `stack`."""
        if "neighbourhoods" in self.without:
            return
        executor, workers = self.executor, max(self.threads - 1, self.executor is not None)
        if executor is None and workers:
            executor = stack.enter_context(Workers(workers))
        hopeful = self._simplex_work < QUICK_SIMPLEX_WORK
        self._rounds = rounds = Rounds(context, guide, lambda: self.lower_bound, hopeful, executor, workers)
        self.budget.listeners.append(rounds.poll)
        stack.callback(rounds.finish)
        stack.callback(self.budget.listeners.remove, rounds.poll)

    def _raise_fleet_bound(self, problem: Problem, duals: Floats) -> None:
        may_rise = self.incumbent.columns is None or len(self.incumbent.columns) > self._buses
        if may_rise and "fleet-bounds" not in self.without:
            self._buses = farley_fleet(problem, duals, self._buses, self.budget)

    def _explain(self, allowed: float) -> None:
        """Find the limit that is in the way, by solving without it."""
        if self._has_own_limits:
            self.infeasible = f"{diagnosis.NO_PARTITION} within the extra rows and resources"
            return
        if diagnosis.limits_buses(self.instance):
            relaxed, cause = diagnosis.counting_buses(self.instance), diagnosis.FLEET_LIMITS
        elif self.tables.slot_zero_row:
            relaxed, cause = diagnosis.with_unlimited_chargers(self.instance), diagnosis.CHARGER_LIMITS
        else:
            return
        free = BranchAndPrice(relaxed, self.budget)
        try:
            free.run()
        finally:  # what it has found by the time it is stopped will do
            if free.infeasible:
                self.infeasible = free.infeasible
            elif free.fleet_bound > allowed:
                self.infeasible = diagnosis.too_few_buses(free.fleet_bound, allowed)
            elif free.incumbent.columns:
                self.infeasible = cause

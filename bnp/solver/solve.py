"""From an instance to a search of it, or to searches of its parts."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import numpy as np

from bnp.budget import Budget, Stopped
from bnp.errors import IllegalSchedule
from bnp.model.checker import CheckedSchedule
from bnp.model.instance import Instance
from bnp.model.limits import Row, check_limits
from bnp.model.schedule import Block
from bnp.network.blocks import Layouts
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.settings import Component
from bnp.solver import diagnosis
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.iterations import Recorder
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import NO_EXTENSIONS, Extensions
from bnp.solver.master.fewest_stations import least_build_cost
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.min_fleet import peak_trips, range_free_fleet, spaced_peaks
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.rounds import Crew
from bnp.solver.primal.siting import short_list
from bnp.solver.primal.workers import Workers
from bnp.solver.stages import Search
from bnp.solver.tree.parts import independent_parts
from bnp.solver.tree.search import Tree
from bnp.tolerances import FULL_LEEWAY, Leeway
from bnp.tuning import DEFAULT_TUNING, Tuning
from bnp_pricing.compiled import Ints

DIAGNOSIS_WORK = 10.0
SHORT_LIST_WORK = 5e-4  # for each arc of the whole
CHECK_WORK = 1e-4  # for each entry of a block that is laid out and replayed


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
        tuning: Tuning = DEFAULT_TUNING,
        extensions: Extensions = NO_EXTENSIONS,
        rows: Sequence[Row] = (),
        root_only: bool = False,
        leeway: Leeway = FULL_LEEWAY,
    ) -> None:
        self.instance, self.budget, self.seed, self.threads, self.executor = instance, budget, seed, threads, executor
        self.without, self.tuning, self.root_only = frozenset(without), tuning, root_only
        self.extensions, self.rows = extensions, rows
        self.tables = Tables(instance, rows, extensions.resources, leeway=leeway)
        self.whole = Problem.of(self.tables)
        self.incumbent = Incumbent(self.whole)
        self.incumbent.is_legal = self._is_legal
        self.schedule: CheckedSchedule | None = None  # the incumbent's blocks
        self.has_met_an_edge = False  # the networks gave a schedule that the checker refused
        self._layouts = Layouts(instance, self.tables)
        self.infeasible: str | None = None  # the reason, once it is proved
        self._buses = max(peak_trips(self.tables), spaced_peaks(self.tables))
        self._envelope = Envelope(self.whole.with_buses(least=self._buses))
        self._envelope.by_buses += least_build_cost(self.tables)[: len(self._envelope.by_buses)]
        self._main: Search | None = None
        self._parts: list[Search] = []
        self._searches: list[Search] = []

    @property
    def lower_bound(self) -> float:
        bounds = (
            self._envelope.by_buses[self.fleet_bound :].min(initial=np.inf),
            sum(part.bound for part in self._parts),
        )
        return min(max(*bounds, self._main.bound if self._main else 0.0), self.incumbent.cost)

    @property
    def fleet_bound(self) -> int:
        return max(self._buses, sum(part.buses for part in self._parts), self._main.buses if self._main else 0)

    @property
    def _trees(self) -> list[Tree]:
        return [search.frontier for search in self._searches if isinstance(search.frontier, Tree)]

    @property
    def nodes(self) -> int:
        return sum(tree.nodes for tree in self._trees)

    @property
    def cuts(self) -> int:
        return sum(tree.cuts for tree in self._trees)

    @property
    def neighbourhoods(self) -> int:
        return sum(search.rounds.neighbourhoods for search in self._searches if search.rounds)

    def start_from(self, blocks: Sequence[Block]) -> None:
        """Take a legal schedule as the one to beat."""
        self.incumbent.offer(self._layouts.adopt(blocks))

    def _is_legal(self, columns: Columns) -> bool:
        """The networks forgive all that the checker does, and at the very edge a little more, so it decides."""
        new_blocks = columns.new_to(self.incumbent.columns or Columns.of())
        self.budget.add(CHECK_WORK * len(new_blocks.rows))
        try:
            with self.budget.timing("checking"):
                schedule = self._layouts.checked(columns)
                check_limits(self.instance, schedule.blocks, [*self.rows, *self.extensions.resources])
        except IllegalSchedule:
            self.has_met_an_edge = True
            return False
        self.schedule = schedule
        return True

    def run(self) -> None:
        """Search until the proof is complete. Raises Stopped when the budget ends first."""
        self._started = time.monotonic()
        self._search_all()
        if self.infeasible:
            with suppress(Stopped), self.budget.at_most(DIAGNOSIS_WORK):
                self._explain()

    def _search_all(self) -> None:
        self.budget.check()
        problem = self.whole.built(self.budget)
        self.infeasible = diagnosis.impossible_trip(self.instance, problem)
        if self.infeasible:
            return
        scale, allowed = CostScale.of(problem), diagnosis.buses_allowed(problem)
        self.incumbent.cost = min(self.incumbent.cost, scale.ceiling)
        random = np.random.default_rng(self.seed)
        context = Context(
            self.budget, scale, self.incumbent, random, self.tuning, self.without, None, self.instance, fullest_first
        )
        with ExitStack() as stack:
            workers = max(self.threads - 1, self.executor is not None)
            self._crew = Crew(self.executor or (stack.enter_context(Workers(workers)) if workers else None), workers)
            context.threads = stack.enter_context(ThreadPoolExecutor(self.threads)) if self.threads > 1 else None
            self._solve(problem.with_buses(self._buses, allowed), context)
        if self.fleet_bound > allowed:
            self.infeasible = diagnosis.too_few_buses(self.fleet_bound, allowed)
        elif self.incumbent.columns is None and self.lower_bound >= scale.ceiling:
            self.infeasible = diagnosis.NO_PARTITION

    def _solve(self, problem: Problem, context: Context) -> None:
        theirs, is_large = self.extensions, len(problem.trips) >= self.tuning.neighbourhoods_from_trips
        own_code = theirs.pricers or theirs.separators or theirs.branching or theirs.heuristics
        if (
            not own_code
            and len(problem.trips) >= self.tuning.parts_from_trips
            and len(parts := independent_parts(problem)) > 1
        ):
            self._solve_apart(problem, parts, context)
        elif len(self.tables.call_zero_row) >= self.tuning.short_list_from_stations and is_large:
            self._solve_on_short_list(problem, context)
        if self.lower_bound < self.incumbent.cutoff and not (self._parts and self.root_only and self.incumbent.columns):
            self._main = self._search(problem.with_buses(self.fleet_bound), context, self.extensions)
            self._main.envelope.raise_to(self.lower_bound)
            for _ in self._main.steps():
                pass

    def _search(self, problem: Problem, context: Context, extensions: Extensions = NO_EXTENSIONS) -> Search:
        if self.extensions.monitors:
            part = 0 if context.incumbent is self.incumbent else len(self._searches) + 1
            context = replace(context, recorder=Recorder(self.extensions.monitors, self.budget, self._started, part))
        self._searches.append(Search(problem, context, self._crew, extensions, self.root_only))
        return self._searches[-1]

    def _solve_apart(self, problem: Problem, parts: list[Ints], context: Context) -> None:
        """Each part may use all the buses, so the sum of their bounds holds, but their schedules may not fit."""

        def offer_all(_: Columns) -> None:
            schedules = [part.incumbent.columns for part in self._parts if part.incumbent.columns is not None]
            if len(schedules) == len(parts):
                self.incumbent.offer(Columns.join(*schedules))

        self.incumbent.offer(fullest_first(problem, context).fixed)
        for trips in parts:
            bare = self.whole.closing(np.setdiff1d(problem.trips, trips))
            part = bare.built(self.budget, problem.graph_trips)
            scale = CostScale.of(part)
            incumbent = Incumbent(bare, scale.ceiling)
            incumbent.listeners.append(offer_all)
            own = replace(context, budget=self.budget.part(), scale=scale, incumbent=incumbent)
            self._parts.append(self._search(part.with_buses(1), own))
        with ExitStack() as stack:
            going = {part: stack.enter_context(closing(part.steps())) for part in self._parts}
            while going:
                search = min(going, key=lambda one: one.context.budget.work / len(one.problem.trips))
                if next(going[search], "done") == "done":
                    del going[search]
                    if search.incumbent.columns is None and search.is_proved:
                        self._envelope.raise_to(np.inf)
                        return

    def _solve_on_short_list(self, problem: Problem, context: Context) -> None:
        """This gives schedules alone, for as long as the whole would take to get anywhere."""

        def only(stations: set[int]) -> Problem:
            left_out = set(range(len(self.tables.stations))) - stations
            return Problem.of(Tables(self.instance, self.rows, self.extensions.resources, left_out, self.tables.leeway))

        def offer(tables: Tables, columns: Columns) -> None:
            self.incumbent.offer(
                Columns.made(
                    columns.layer,
                    columns.cost,
                    columns.span,
                    columns.first,
                    tables.rows_in(self.tables)[columns.rows],
                    columns.amounts,
                )
            )

        if context.uses("fleet-bounds"):
            self._buses = max(self._buses, range_free_fleet(problem, self.budget))
        chosen = short_list(problem, only, lambda rest: offer(rest.tables, rest.fixed), context)
        part = only(chosen)
        incumbent = Incumbent(part, context.scale.ceiling)
        incumbent.listeners.append(lambda columns: offer(part.tables, columns))
        budget = self.budget.part()
        built = part.building(np.array(list(chosen)))
        search = self._search(
            built.built(budget).with_buses(self._buses), replace(context, budget=budget, incumbent=incumbent)
        )
        with closing(search.steps()) as steps, budget.at_most(SHORT_LIST_WORK * problem.arcs):
            for _ in steps:
                pass

    def _explain(self) -> None:
        """Find the limit that is in the way, by solving without it. If that has no schedule either, it says why."""
        is_vague = self.infeasible == diagnosis.NO_PARTITION
        if self.rows or self.extensions.resources or len(self.incumbent.cuts):
            self.infeasible = f"{self.infeasible}{' within the extra rows, resources and cuts' * is_vague}"
            return
        relaxed, cause = next(diagnosis.relaxations(self.instance), (None, ""))
        if relaxed is None or not (is_vague or cause == diagnosis.GRID_LIMITS):
            return
        free, allowed = BranchAndPrice(relaxed, self.budget), diagnosis.buses_allowed(self.whole)
        try:
            free.run()
        finally:  # what it has found by the time it is stopped will do
            if free.infeasible:
                self.infeasible = free.infeasible
            elif free.fleet_bound > allowed:
                self.infeasible = diagnosis.too_few_buses(free.fleet_bound, allowed)
            elif free.incumbent.columns:
                self.infeasible = cause

"""The whole method, stage by stage. A search's schedule and bounds can be read at any moment."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from copy import copy
from dataclasses import replace

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import NO_EXTENSIONS, Extensions
from bnp.solver.master.fewest_buses import fewest_buses
from bnp.solver.master.lagrange import Envelope, no_duals, relaxed_line
from bnp.solver.master.min_fleet import range_free_fleet
from bnp.solver.master.root import Root
from bnp.solver.master.simplex import Start
from bnp.solver.primal.dive import dive
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.neighbourhood import Guide
from bnp.solver.primal.rounds import Crew, Rounds, dive_heat, is_close
from bnp.solver.primal.smooth_dive import CAREFUL, ROUGH, Pace, smooth_dive
from bnp.solver.tree.compact import is_flow, solve_flow
from bnp.solver.tree.search import Branch, Tree
from bnp.solver.tree.stations import StationTree, undecided_station
from bnp_pricing.compiled import Floats

SIMPLEX_ROOT_TRIPS = 700  # with more, the methods that end at the root do without the simplex master


class Search:
    def __init__(
        self,
        problem: Problem,
        context: Context,
        crew: Crew,
        extensions: Extensions = NO_EXTENSIONS,
        root_only: bool = False,
    ) -> None:
        self.problem, self.context, self.crew = problem, context, crew
        self.extensions, self.root_only = extensions, root_only
        self.incumbent, self.envelope = context.incumbent, Envelope(problem)
        self.buses = int(problem.fleet.least[TOTAL])  # no schedule has fewer, whatever it costs
        self.frontier: StationTree | Tree | None = None
        self.rounds: Rounds | None = None

    @property
    def bound(self) -> float:
        bound = max(self.envelope.bound, self.frontier.bound if self.frontier else 0.0)
        return min(self.context.scale.rounded_up(bound), self.incumbent.cost)

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.incumbent.cutoff

    def steps(self) -> Generator[None, None, None]:
        """Search until the proof is complete, and yield now and then. Raises Stopped when the budget ends first."""
        with ExitStack() as self._stack:
            for _ in self._stages():
                yield
                if self.is_proved:
                    return

    def _stages(self) -> Iterator[None]:
        problem, context = self.problem, self.context
        first = self.incumbent.columns or fullest_first(problem, context).fixed
        self.incumbent.offer(first)
        if context.uses("fleet-bounds"):
            self._needs_buses(range_free_fleet(problem, context.budget))
        self.envelope.add(relaxed_line(self.problem, no_duals(problem)))  # infinite if closed slots leave no path
        yield
        branches = [Branch(self.problem, Start(first, no_duals(problem)), self.envelope)]
        if len(problem.trips) ** 2 >= context.tuning.first_order_from * self.buses and context.uses("first-order"):
            if is_flow(problem):
                solve_flow(self.problem, self.envelope, context)
                yield
            branches = yield from self._first_order(first)
            if self.root_only and len(problem.trips) > SIMPLEX_ROOT_TRIPS:
                return
        yield from self._tree(branches)

    def _first_order(self, first: Columns) -> Generator[None, None, list[Branch]]:
        context = self.context
        root = Root.from_flow(self.problem, first, self.envelope, context)
        self.frontier = tree = StationTree(root)
        root.approach(looseness=2.5)
        for pricer in self.extensions.pricers:
            node = root.node
            root.master.pool = root.master.pool.plus(root.problem, node.columns(pricer(node) or ()))
        self._dive(root, ROUGH)
        yield
        root.approach()
        for heuristic in self.extensions.heuristics:
            heuristic(root.node)
        self._dive(root, CAREFUL)
        yield
        self._improve_beside(Guide.of(root.master))
        self._bound_fleet(root.master.support(1e-4)[0], root.master.point.duals, root.master.point.buses)
        for other in tree.roots:
            other.envelope.by_buses[: self.buses] = np.inf
        dived = [root]
        while tree.step():
            lowest = tree.lowest
            if lowest.is_proved and lowest not in dived and undecided_station(lowest.master) is None:
                dived.append(lowest)
                self._dive(lowest, CAREFUL)
            if self.rounds and lowest in dived:
                self.rounds.guide = Guide.of(lowest.sharpest)
            yield
        return [Branch(root.problem.with_buses(self.buses), root.start, root.envelope) for root in tree.roots]

    def _tree(self, branches: list[Branch]) -> Iterator[None]:
        heuristics = [*self.extensions.heuristics, *[dive] * self.context.uses("dives")]
        is_new, self._work_before_tree = self.frontier is None, self.context.budget.work
        self.frontier = tree = Tree(branches, self.context, replace(self.extensions, heuristics=heuristics))
        tree.step()
        if tree.root is not None and is_new:
            self._bound_fleet(tree.root.support, tree.root.start.duals, float(tree.root.weights.sum()))
            if len(self.problem.trips) >= self.context.tuning.neighbourhoods_from_trips:
                self._improve_beside(Guide.of(tree.root))
        while not tree.is_finished and not self.root_only:
            yield
            tree.step()

    def _share_of_bound(self) -> float:
        """Of the work, beside the neighbourhoods. The tree gets little unless it may close the gap."""
        if not isinstance(self.frontier, Tree):
            return 0.5
        close = is_close(self.context, self.bound, len(self.problem.trips))
        if self.frontier.root is None and self.context.budget.work > (5 if close else 2) * self._work_before_tree:
            return 0.15  # the simplex method is not getting through its root
        if not close:
            return 0.04
        stalled = self.rounds is not None and self.rounds.fruitless_work > self.rounds.work / 2
        return 0.9 if stalled or self.frontier.levels_to_go < self.context.tuning.hopeful_levels else 0.5

    def _dive(self, root: Root, pace: Pace) -> None:
        if self.context.uses("dives"):
            master = copy(root.master)
            if self.incumbent.columns is not None:
                master.temperature = max(
                    master.temperature, min(dive_heat(self.context, self.bound), 8 * master.temperature)
                )
            smooth_dive(master, pace)

    def _improve_beside(self, guide: Guide) -> None:
        if self.context.uses("neighbourhoods"):
            self.rounds = rounds = Rounds(self.context, guide, lambda: self.bound, self._share_of_bound, self.crew)
            self.context.budget.listeners.append(rounds.poll)
            self._stack.callback(rounds.finish)
            self._stack.callback(self.context.budget.listeners.remove, rounds.poll)

    def _bound_fleet(self, columns: Columns, duals: Floats, lp_buses: float) -> None:
        enough = min(math.ceil(lp_buses - 0.01), len(self.incumbent.columns or self.problem.trips))
        if enough > self.buses and self.context.uses("fleet-bounds"):
            self._needs_buses(fewest_buses(self.problem, columns, duals, enough, self.context))

    def _needs_buses(self, buses: int) -> None:
        self.buses = max(self.buses, buses)
        self.problem = self.problem.with_buses(self.buses)
        self.envelope.by_buses[: self.buses] = np.inf

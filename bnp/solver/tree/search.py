"""The branch-and-bound tree."""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import Extensions
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.node import Node
from bnp.solver.master.relaxation import Relaxation, relax
from bnp.solver.master.simplex import LPFailure, Start
from bnp.solver.tree.branching import cheapest_variants, splits
from bnp.solver.tree.cutting import Cutting, with_cuts, without_idle_cuts
from bnp.solver.tree.elimination import without_dear_arcs, without_dear_fleets
from bnp.solver.tree.strong_branching import StrongBranching

NARROWER = 0.8  # of the gap at the last elimination of arcs: under it, another is worth its time
MOST_WARM_NODES = 10_000  # further nodes start from the root's columns, to spare the memory


@dataclass
class Branch:
    """A node that is not yet solved."""

    problem: Problem
    start: Start
    envelope: Envelope
    narrowed_at: float = math.inf  # the gap at which arcs were last eliminated


class Tree:
    """Best-first search. `bound` is valid at every moment, also when a step is cut short."""

    def __init__(self, roots: list[Branch], context: Context, extensions: Extensions) -> None:
        self.context, self.extensions = context, extensions
        self.nodes = self.cuts = 0
        self.root: Relaxation | None = None
        self._open = sorted((branch.envelope.bound, number, branch) for number, branch in enumerate(roots))
        self._current: Branch | None = heapq.heappop(self._open)[-1]
        self._closed_bound = math.inf
        self._branching, self._cutting = StrongBranching(context), Cutting(context, extensions.separators)
        self._numbers = itertools.count(1)
        self._heuristic_due = 0.0

    @property
    def is_finished(self) -> bool:
        return self._current is None

    @property
    def bound(self) -> float:
        current = self._current.envelope.bound if self._current else math.inf
        lowest = min(self._closed_bound, current, self._open[0][0] if self._open else math.inf)
        return min(self.context.scale.rounded_up(lowest), self.context.incumbent.cost)

    def run(self) -> None:
        while not self.is_finished:
            self.step()

    def step(self) -> None:
        branch = self._current
        assert branch is not None
        try:
            children = self._expand(branch)
        except LPFailure:
            children = []
        if not children:  # whether solved, cut off or given up, its bound stays part of the proof
            self._closed_bound = min(self._closed_bound, branch.envelope.bound)
        for child in reversed(children):
            heapq.heappush(self._open, (child.envelope.bound, -next(self._numbers), child))
        self._current = heapq.heappop(self._open)[-1] if self._open else None

    def _expand(self, branch: Branch) -> list[Branch]:
        """Price, look for schedules, eliminate and cut, in rounds; then branch. No children if the node is done."""
        context, envelope, start = self.context, branch.envelope, branch.start
        if context.is_cut_off(envelope.bound):
            return []
        self._begin_node()
        problem = without_dear_fleets(branch.problem, envelope, context)
        while True:
            relaxation = relax(problem, start, envelope, context, pricers=self.extensions.pricers)
            if relaxation is None:
                return []
            self.root = self.root or relaxation
            node = relaxation.node(problem, context)
            if not (offers := splits(node, self.extensions.branching)):
                context.incumbent.offer(Columns.join(problem.fixed, cheapest_variants(node)))
                return []
            self._look_for_schedules(node)
            if context.is_cut_off(envelope.bound):
                return []
            problem = self._narrowed(problem, branch, relaxation)
            if not (cuts := self._cutting.cuts(node, envelope.bound)):
                break
            problem, start = without_idle_cuts(problem, relaxation.start)
            problem, self.cuts = with_cuts(problem, cuts), self.cuts + len(cuts)
        decision = self._branching.choice(problem, offers, relaxation)
        problem, start = without_idle_cuts(problem, relaxation.start)
        if len(self._open) >= MOST_WARM_NODES:
            start = Start(self.root.start.columns, start.duals)
        children = decision.children(problem)
        return [Branch(child, start, Envelope(child, envelope.by_buses), branch.narrowed_at) for child in children]

    def _begin_node(self) -> None:
        self.nodes += 1
        self._cutting.begin_node()
        if self.context.recorder:
            self.context.recorder.node = self.nodes

    def _narrowed(self, problem: Problem, branch: Branch, relaxation: Relaxation) -> Problem:
        """The problem without the fleets and the arcs that cannot beat the incumbent."""
        context, gap = self.context, self.context.incumbent.cost - branch.envelope.bound
        problem = without_dear_fleets(problem, branch.envelope, context)
        if relaxation.proof is not None and context.uses("elimination") and gap < NARROWER * branch.narrowed_at:
            problem, branch.narrowed_at = without_dear_arcs(problem, *relaxation.proof, context), gap
        return problem

    def _look_for_schedules(self, node: Node) -> None:
        budget = self.context.budget
        if budget.work >= self._heuristic_due:
            before = budget.work
            for heuristic in self.extensions.heuristics:
                heuristic(node)
            self._heuristic_due = before + (budget.work - before) / self.context.tuning.heuristic_share

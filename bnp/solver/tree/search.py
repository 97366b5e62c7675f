"""The branch-and-bound tree."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from bnp.extensions import Heuristic
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.relaxation import Relaxation, relax
from bnp.solver.master.simplex import LPFailure, Start
from bnp.solver.tree.branching import cheapest_variants, splits
from bnp.solver.tree.elimination import without_dear_arcs, without_dear_fleets
from bnp.solver.tree.strong_branching import StrongBranching

HEURISTIC_SHARE = 0.1  # of the tree's work
MOST_WARM_NODES = 10_000  # further nodes start from the root's columns, to spare the memory


@dataclass
class Branch:
    """A node that is not yet solved."""

    problem: Problem
    start: Start
    envelope: Envelope


class Tree:
    """Best-first search. `bound` is valid at every moment, also when a step is cut short."""

    def __init__(self, root: Branch, context: Context, heuristics: Sequence[Heuristic]) -> None:
        self.context, self.heuristics = context, heuristics
        self.nodes = 0
        self.root: Relaxation | None = None
        self._open: list[tuple[float, int, Branch]] = []
        self._current: Branch | None = root
        self._closed_bound = math.inf
        self._branching = StrongBranching(context)
        self._numbers = itertools.count()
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
        context, envelope = self.context, branch.envelope
        if context.is_cut_off(envelope.bound):
            return []
        self.nodes += 1
        problem = without_dear_fleets(branch.problem, envelope, context)
        relaxation = relax(problem, branch.start, envelope, context)
        if relaxation is None:
            return []
        self.root = self.root or relaxation
        node = relaxation.node(problem, context)
        offers = splits(node)
        if not offers:
            context.incumbent.offer(Columns.join(problem.fixed, cheapest_variants(node)))
            return []
        if context.budget.work >= self._heuristic_due:
            before = context.budget.work
            for heuristic in self.heuristics:
                heuristic(node)
            self._heuristic_due = before + (context.budget.work - before) / HEURISTIC_SHARE
        if context.is_cut_off(envelope.bound):
            return []
        problem = without_dear_fleets(problem, envelope, context)
        if relaxation.proof is not None and "elimination" not in context.without:
            problem = without_dear_arcs(problem, *relaxation.proof, context)
        children = self._branching.children(problem, offers, relaxation)
        start = (relaxation if len(self._open) < MOST_WARM_NODES else self.root).start
        return [Branch(child, start, Envelope(child, envelope.by_buses)) for child in children]

"""The branch-and-bound tree."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from bnp.network.columns import Columns
from bnp.search.branching import cheapest_variants, splits
from bnp.search.context import Context
from bnp.search.elimination import without_dear_arcs, without_dear_fleets
from bnp.search.lagrange import Envelope
from bnp.search.master import LPFailure
from bnp.search.problem import Problem
from bnp.search.relaxation import Relaxation, Start, relax
from bnp.search.strong_branching import StrongBranching

Heuristic = Callable[[Problem, Relaxation, Context], None]  # offers what it finds to the context's incumbent

HEURISTIC_SHARE = 0.1  # of the tree's work
MOST_WARM_NODES = 10_000  # further nodes start from the root's columns, to spare the memory


@dataclass
class Node:
    problem: Problem
    start: Start
    envelope: Envelope


class Tree:
    """Best-first search. `bound` is valid at every moment, also when a step is cut short."""

    def __init__(self, root: Node, context: Context, heuristic: Heuristic) -> None:
        self.context, self.heuristic = context, heuristic
        self.nodes = 0
        self.root: Relaxation | None = None
        self._open: list[tuple[float, int, Node]] = []
        self._current: Node | None = root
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
        node = self._current
        assert node is not None
        try:
            children = self._expand(node)
        except LPFailure:
            children = []
        if not children:  # whether solved, cut off or given up, its bound stays part of the proof
            self._closed_bound = min(self._closed_bound, node.envelope.bound)
        for child in reversed(children):
            heapq.heappush(self._open, (child.envelope.bound, -next(self._numbers), child))
        self._current = heapq.heappop(self._open)[-1] if self._open else None

    def _expand(self, node: Node) -> list[Node]:
        context = self.context
        if context.is_cut_off(node.envelope.bound):
            return []
        self.nodes += 1
        problem = without_dear_fleets(node.problem, node.envelope, context)
        relaxation = relax(problem, node.start, node.envelope, context)
        if relaxation is None:
            return []
        self.root = self.root or relaxation
        if not splits(problem, relaxation):
            context.incumbent.offer(Columns.join(problem.fixed, cheapest_variants(problem, relaxation)))
            return []
        if context.budget.work >= self._heuristic_due:
            before = context.budget.work
            self.heuristic(problem, relaxation, context)
            self._heuristic_due = before + (context.budget.work - before) / HEURISTIC_SHARE
        if context.is_cut_off(node.envelope.bound):
            return []
        problem = without_dear_fleets(problem, node.envelope, context)
        if relaxation.proof is not None:
            problem = without_dear_arcs(problem, *relaxation.proof, context)
        children = self._branching.children(splits(problem, relaxation), relaxation)
        start = (relaxation if len(self._open) < MOST_WARM_NODES else self.root).start
        return [Node(child, start, Envelope(child, node.envelope.by_buses)) for child in children]

"""The branch-and-bound tree."""

from __future__ import annotations

import heapq
import itertools
import math
from dataclasses import dataclass
from weakref import WeakValueDictionary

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
from bnp_pricing.compiled import Floats

MOST_ARCS = 5_000_000  # in the graphs of all open nodes; with more, children share their parents'
MOST_WARM_TRIPS = 500_000  # open nodes times trips; further nodes keep only their basic columns, to spare the memory


@dataclass
class Branch:
    """A node that is not yet solved."""

    problem: Problem
    start: Start
    envelope: Envelope
    narrowed_at: float = math.inf  # the gap at which arcs were last eliminated


class Tree:
    """Best-first search, in turns with a plunge that follows the most promising child down to a schedule.

    `bound` is valid at every moment, also when a step is cut short.
    """

    def __init__(self, roots: list[Branch], context: Context, extensions: Extensions) -> None:
        self.context, self.extensions = context, extensions
        self.nodes = self.cuts = 0
        self.root: Relaxation | None = None
        self._open = sorted((branch.envelope.bound, number, branch) for number, branch in enumerate(roots))
        self._current: Branch | None = None  # the node in hand
        self._plunge: Branch | None = None  # the plunge's next node
        self._closed_bound = math.inf
        self._branching, self._cutting = StrongBranching(context), Cutting(context, extensions.separators)
        self._numbers = itertools.count(1)
        self._heuristic_due = 0.0
        self._arc_costs: WeakValueDictionary[int, Floats] = WeakValueDictionary()  # of the graphs that nodes still hold

    @property
    def is_finished(self) -> bool:
        return not (self._current or self._plunge or self._open)

    @property
    def bound(self) -> float:
        in_hand = (branch.envelope.bound for branch in (self._current, self._plunge) if branch)
        lowest = min(self._closed_bound, self._lowest_open, *in_hand)
        return min(self.context.scale.rounded_up(lowest), self.context.incumbent.cost)

    @property
    def levels_to_go(self) -> float:
        """An estimate of how deep the proof is."""
        return (self.context.incumbent.cost - self.bound) / max(self._branching.usual_rise, 1e-9)

    @property
    def _lowest_open(self) -> float:
        return self._open[0][0] if self._open else math.inf

    def run(self) -> None:
        while not self.is_finished:
            self.step()

    def plunge(self) -> None:
        """From the best open node to the end of a plunge."""
        self.step()
        while self._plunge:
            self.step(down=True)

    def step(self, down: bool = False) -> None:
        """Solve one node: the plunge's at every other step, or if it is the best, or if told to go `down`."""
        if self._current is None:
            if self._plunge and (down or self.nodes % 2 or self._plunge.envelope.bound <= self._lowest_open):
                self._current, self._plunge = self._plunge, None
            else:
                self._current = heapq.heappop(self._open)[-1]
        try:
            children = self._expand(self._current)
        except LPFailure:
            children = []
        if not children:  # whether solved, cut off or given up, its bound stays part of the proof
            self._closed_bound = min(self._closed_bound, self._current.envelope.bound)
        elif self._plunge is None and self.context.uses("plunges"):
            self._plunge = children.pop(0)
        for child in reversed(children):
            heapq.heappush(self._open, (child.envelope.bound, -next(self._numbers), child))
        self._current = None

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
        return [self._branch(*child, branch) for child in self._branching.children(problem, offers, relaxation)]

    def _branch(self, problem: Problem, start: Start, parent: Branch) -> Branch:
        problem, start = without_idle_cuts(problem, start)
        if len(self._open) * len(problem.trips) >= MOST_WARM_TRIPS:
            start = start.bare()
        return Branch(problem, start, Envelope(problem, parent.envelope.by_buses), parent.narrowed_at)

    def _begin_node(self) -> None:
        self.nodes += 1
        self._cutting.begin_node()
        if self.context.recorder:
            self.context.recorder.node = self.nodes

    def _narrowed(self, problem: Problem, branch: Branch, relaxation: Relaxation) -> Problem:
        """The problem without the fleets and the arcs that cannot beat the incumbent."""
        context, gap = self.context, self.context.incumbent.cost - branch.envelope.bound
        problem = without_dear_fleets(problem, branch.envelope, context)
        is_due = context.uses("elimination") and gap < context.tuning.elimination_gap * branch.narrowed_at
        if is_due and relaxation.proof is not None and sum(map(len, self._arc_costs.values())) < MOST_ARCS:
            problem, branch.narrowed_at = without_dear_arcs(problem, *relaxation.proof, context), gap
            self._arc_costs.update({id(graph.arcs.cost): graph.arcs.cost for graph in problem.graphs})
        return problem

    def _look_for_schedules(self, node: Node) -> None:
        budget = self.context.budget
        if budget.work >= self._heuristic_due:
            before = budget.work
            for heuristic in self.extensions.heuristics:
                heuristic(node)
            self._heuristic_due = before + (budget.work - before) / self.context.tuning.heuristic_share

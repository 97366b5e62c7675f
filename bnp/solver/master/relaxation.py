"""Column generation: the LP relaxation of a problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bnp.network.columns import Chain, Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import NO_LINE, Envelope, Line
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import LPFailure, Master, Solution, Start
from bnp.tolerances import INTEGRALITY, REDUCED_COST, ZERO_WEIGHT
from bnp_pricing.compiled import Floats

BOX_GROWTH = 4.0
WIDEST_BOX = 1e8  # times the dearest schedule; wider, the LP's numbers mean nothing
TRUSTED = 0.7  # of the rise that the LP promised
WIDEST_USER_DUAL = 10.0  # times the dearest schedule; beyond, rounding could spoil a bound
COARSENESS = 0.05

Pricer = Callable[[Node], Iterable[Chain]]


@dataclass(frozen=True)
class Relaxation:
    value: float
    support: Columns
    weights: Floats
    master: Master
    start: Start  # for related problems
    proof: tuple[Floats, Line] | None  # the last duals that were priced exactly, and their bound

    def node(self, problem: Problem, context: Context) -> Node:
        return Node(problem, context, self.support, self.weights, self.start, self.value)


def relax(
    problem: Problem,
    start: Start,
    envelope: Envelope,
    context: Context,
    slack: float = 0.0,
    pricers: Sequence[Pricer] = (),
) -> Relaxation | None:
    """Solve the relaxation, to within `slack`, and raise `envelope` on the way. None once that reaches the cutoff."""
    return _ColumnGeneration(problem, start, envelope, context).run(slack, pricers)


class _ColumnGeneration:
    """Stabilised twice: the LP's duals stay in a box round the best so far, and are priced nearer to those."""

    def __init__(self, problem: Problem, start: Start, envelope: Envelope, context: Context) -> None:
        self.problem, self.envelope, self.context = problem, envelope, context
        self.master = Master(problem, context.scale.dearest_block, start)
        self.width = np.full(len(problem.rows), context.tuning.box_width * context.scale.unit)
        self.width[problem.rows.first_group : problem.rows.first_cut] += context.scale.dearest_block
        if "box" in context.without:  # what is left are artificial columns that cost more than any block
            self.width += 2 * context.scale.dearest_block
        self.plain = context.tuning.plain_iterations * start.is_near  # those that are left
        self.zoom = 1.0  # by which the box is wider than at first
        self._move_box(problem.rows.projected(start.duals), NO_LINE)
        self.kept = 100 + context.tuning.kept_columns * len(problem.trips)
        self.per_round = 20 + len(problem.trips) // 3
        coarse = problem.arcs > context.tuning.coarse_from_arcs and context.uses("coarse-pricing")
        self.coarseness = COARSENESS if coarse else 0.0
        self.proof: tuple[Floats, Line] | None = None

    def run(self, slack: float, pricers: Sequence[Pricer]) -> Relaxation | None:
        while not self.context.is_cut_off(self.envelope.bound):
            self.context.begin_iteration()
            solution = self.master.solve(self.context.budget)
            used = solution.weights > INTEGRALITY
            feasible = solution.missed < ZERO_WEIGHT
            if feasible and (solution.weights[used] > 1 - INTEGRALITY).all():
                self.context.incumbent.offer(Columns.join(self.problem.fixed, self.master.columns.select(used)))
            columns = self._improving_columns(solution, pricers)
            self.context.end_iteration("simplex", solution.value, self.envelope.bound, len(self.master.columns))
            if self.context.is_cut_off(self.envelope.bound):
                break
            close = slack > 0 and solution.value - self.centre_line.at(solution.weights.sum()) <= slack
            if feasible and (close or not len(columns)):
                return self._result(solution)
            if len(self.master.columns) > 2 * self.kept:
                self.master.thin_out(solution.duals, self.kept)
            if close or not len(columns):  # solved within the box, which is in the way
                self.zoom *= BOX_GROWTH
                if self.zoom * self.context.scale.unit > WIDEST_BOX * self.context.scale.ceiling:
                    raise LPFailure
                self._move_box(solution.duals, NO_LINE)
            self.master.add(columns)
        return None

    def _improving_columns(self, solution: Solution, pricers: Sequence[Pricer]) -> Columns:
        """Try the user's pricers, ours between the centre and the LP's duals, ours at those, and exact pricing."""
        used, context = solution.weights > ZERO_WEIGHT, self.context
        support, start = self.master.columns.select(used), Start(self.master.columns, solution.duals)
        node = Node(self.problem, context, support, solution.weights[used], start, solution.value)
        for pricer in pricers:
            columns, theirs = self._improving(node.columns(pricer(node) or ()), solution), node.rounds[:]
            node.rounds.clear()
            for found in theirs:  # the bounds are those of our labelling, at whichever duals
                if np.abs(found.duals).max() <= WIDEST_USER_DUAL * context.scale.ceiling:
                    self.envelope.add(found.proved)
                    self._judge(found.duals, found.seen, solution, 1.0)
            if len(columns):
                return columns
        attempts = [(context.tuning.smoothing, self.coarseness)] * context.uses("smoothing") + [(0.0, self.coarseness)]
        attempts += [(0.0, 0.0)] * bool(self.coarseness)
        if self.plain:  # near the optimum, the other attempts would mostly fail
            attempts, self.plain = attempts[-1:], self.plain - 1
        for share, coarseness in attempts:
            found = node.price(share * self.centre + (1 - share) * solution.duals, self.per_round, coarseness)
            self.envelope.add(found.proved)
            if coarseness == 0:
                self.proof = found.duals, found.proved
                self.coarseness = self.coarseness / 2 if self.coarseness > COARSENESS / 3 else 0.0
            self._judge(found.duals, found.seen, solution, 1 - share)
            columns = self._improving(found.columns, solution)
            if len(columns) or context.is_cut_off(self.envelope.bound):
                break
        return columns

    def _improving(self, columns: Columns, solution: Solution) -> Columns:
        reduced = self.problem.rows.reduced_costs(solution.duals, columns)
        best = np.argsort(reduced, kind="stable")[: self.per_round]
        return columns.select(best[reduced[best] < -REDUCED_COST]).new_to(self.master.columns)

    def _judge(self, duals: Floats, line: Line, solution: Solution, stride: float) -> None:
        """Move the box to better duals, and widen it while the LP keeps its promises. Narrow it when it is idle."""
        buses = float(solution.weights.sum())
        gain, promise = (value - self.centre_line.at(buses) for value in (line.at(buses), solution.value))
        if gain > 0:
            if solution.missed > ZERO_WEIGHT and math.inf > gain > TRUSTED * stride * promise:
                self.zoom *= 2
            self._move_box(duals, line)
        elif solution.missed < ZERO_WEIGHT and self.zoom > 1:
            self.zoom /= 2
            self._move_box(self.centre, self.centre_line)

    def _move_box(self, centre: Floats, line: Line) -> None:
        self.centre, self.centre_line = centre, line
        self.master.set_box(centre, self.zoom * self.width)

    def _result(self, solution: Solution) -> Relaxation:
        used, start = solution.weights > ZERO_WEIGHT, self.master.best_columns(solution.duals, self.kept)
        support = self.master.columns.select(used)
        return Relaxation(solution.value, support, solution.weights[used], self.master, start, self.proof)

"""Column generation: the LP relaxation of a problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import NO_LINE, Envelope, Line, Round
from bnp.solver.master.node import Node
from bnp.solver.master.pricers import labelling
from bnp.solver.master.simplex import ZERO, LPFailure, Master, Solution, Start
from bnp_pricing.compiled import Floats

REDUCED_COST_TOLERANCE = 1e-6
SMOOTHING = 0.3  # the centre's share in the duals that are priced
BOX_WIDTH = 2.0  # in cost units
BOX_GROWTH = 4.0
WIDEST_BOX = 1e8  # times the dearest schedule; wider, the LP's numbers mean nothing
TRUSTED = 0.7  # of the rise that the LP promised
COLUMNS_PER_TRIP = 3  # kept when the master is thinned out, which happens at twice as many
COARSENESS, COARSE_FROM_ARCS = 0.05, 20_000


@dataclass(frozen=True)
class Relaxation:
    value: float
    support: Columns
    weights: Floats
    master: Master
    start: Start  # for related problems
    proof: tuple[Floats, Line] | None  # the last duals that were priced exactly, and their bound

    def node(self, problem: Problem, context: Context) -> Node:
        return Node(problem, context, self.support, self.weights, self.start)


def relax(
    problem: Problem,
    start: Start,
    envelope: Envelope,
    context: Context,
    slack: float = 0.0,
    pricers: Sequence[Callable[[Node], Round]] = (),
) -> Relaxation | None:
    """Solve the relaxation, to within `slack`, and raise `envelope` on the way. None once that reaches the cutoff."""
    return _ColumnGeneration(problem, start, envelope, context).run(slack, pricers)


class _ColumnGeneration:
    """Stabilised twice: the LP's duals stay in a box round the best so far, and are priced nearer to those."""

    def __init__(self, problem: Problem, start: Start, envelope: Envelope, context: Context) -> None:
        self.problem, self.envelope, self.context = problem, envelope, context
        self.master = Master(problem, context.scale.dearest_block, start)
        self.width = np.full(len(problem.rows), BOX_WIDTH * context.scale.unit)
        self.width[problem.rows.first_group : problem.rows.first_cut] += context.scale.dearest_block
        if "box" in context.without:  # what is left are artificial columns that cost more than any block
            self.width += 2 * context.scale.dearest_block
        self.zoom = 1.0  # by which the box is wider than at first
        self._move_box(problem.rows.projected(start.duals), NO_LINE)
        self.kept = 100 + COLUMNS_PER_TRIP * len(problem.trips)
        self.per_round = 20 + len(problem.trips) // 3
        coarse = problem.arcs > COARSE_FROM_ARCS and "coarse-pricing" not in context.without
        self.coarseness = COARSENESS if coarse else 0.0
        self.proof: tuple[Floats, Line] | None = None

    def run(self, slack: float, pricers: Sequence[Callable[[Node], Round]]) -> Relaxation | None:
        while not self.context.is_cut_off(self.envelope.bound):
            solution = self.master.solve(self.context.budget)
            used, feasible = solution.weights > ZERO, solution.missed < ZERO
            if feasible and (solution.weights[used] > 1 - ZERO).all():
                self.context.incumbent.offer(Columns.join(self.problem.fixed, self.master.columns.select(used)))
            columns = self._improving_columns(solution, pricers)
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

    def _improving_columns(self, solution: Solution, pricers: Sequence[Callable[[Node], Round]]) -> Columns:
        """Try the user's pricers, ours between the centre and the LP's duals, ours at those, and exact pricing."""
        attempts: list[tuple[float, float | None, Callable[[Node], Round]]]
        attempts = [(0.0, None, pricer) for pricer in pricers]
        ours = [(SMOOTHING, self.coarseness)] * ("smoothing" not in self.context.without) + [(0.0, self.coarseness)]
        ours += [(0.0, 0.0)] * bool(self.coarseness)
        attempts += [(share, coarseness, labelling(self.per_round, coarseness)) for share, coarseness in ours]
        used = solution.weights > ZERO
        support, weights = self.master.columns.select(used), solution.weights[used]
        for share, coarseness, pricer in attempts:
            duals = self.problem.rows.projected(share * self.centre + (1 - share) * solution.duals)
            found = pricer(Node(self.problem, self.context, support, weights, Start(support, duals)))
            self.envelope.add(found.proved)
            if coarseness == 0:
                self.proof = duals, found.proved
                self.coarseness = self.coarseness / 2 if self.coarseness > COARSENESS / 3 else 0.0
            if coarseness is not None:
                self._judge(duals, found.seen, solution, 1 - share)
            reduced = self.problem.rows.reduced_costs(solution.duals, found.columns)
            best = np.argsort(reduced, kind="stable")[: self.per_round]
            columns = found.columns.select(best[reduced[best] < -REDUCED_COST_TOLERANCE]).new_to(self.master.columns)
            if len(columns) or self.context.is_cut_off(self.envelope.bound):
                break
        return columns

    def _judge(self, duals: Floats, line: Line, solution: Solution, stride: float) -> None:
        """Move the box to better duals, and widen it while the LP keeps its promises. Narrow it when it is idle."""
        buses = float(solution.weights.sum())
        gain, promise = (value - self.centre_line.at(buses) for value in (line.at(buses), solution.value))
        if gain > 0:
            if solution.missed > ZERO and math.inf > gain > TRUSTED * stride * promise:
                self.zoom *= 2
            self._move_box(duals, line)
        elif solution.missed < ZERO and self.zoom > 1:
            self.zoom /= 2
            self._move_box(self.centre, self.centre_line)

    def _move_box(self, centre: Floats, line: Line) -> None:
        self.centre, self.centre_line = centre, line
        self.master.set_box(centre, self.zoom * self.width)

    def _result(self, solution: Solution) -> Relaxation:
        used, start = solution.weights > ZERO, self.master.best_columns(solution.duals, self.kept)
        support = self.master.columns.select(used)
        return Relaxation(solution.value, support, solution.weights[used], self.master, start, self.proof)

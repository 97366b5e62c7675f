"""Column generation: the LP relaxation of a problem."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.lagrange import Envelope, Line, price_layers, projected, reduced_costs
from bnp.search.master import Basis, Master, Solution
from bnp.search.problem import Problem
from pricing.compiled import Floats

P=lambda k,d: float(os.environ.get(k,d))

ZERO = 1e-6  # an LP weight under this counts as none
REDUCED_COST_TOLERANCE = 1e-6
SMOOTHING = P("SM",0.5)  # the centre's share in the duals that are priced
BOX_WIDTH = P("BW",1.0)  # in cost units
BOX_GROWTH = P("BG",4.0)
COLUMNS_PER_TRIP = P("CT",3)  # kept when the master is thinned out, which happens at twice as many
COARSENESS = 0.05
COARSE_FROM_ARCS = P("CA",20_000)


class Start(NamedTuple):
    """What column generation starts from."""

    columns: Columns
    duals: Floats
    basis: Basis | None = None


@dataclass(frozen=True)
class Relaxation:
    value: float
    support: Columns
    weights: Floats
    master: Master
    start: Start  # for related problems
    proof: tuple[Floats, Line] | None  # the last duals that were priced exactly, and their bound

    @property
    def is_integral(self) -> bool:
        return bool((self.weights > 1 - ZERO).all())


def relax(problem: Problem, start: Start, envelope: Envelope, context: Context, slack: float = 0.0) -> Relaxation | None:
    """Solve the relaxation, to within `slack`, and raise `envelope` on the way. None once that reaches the cutoff."""
    return _ColumnGeneration(problem, start, envelope, context).run(slack)


class _ColumnGeneration:
    def __init__(self, problem: Problem, start: Start, envelope: Envelope, context: Context) -> None:
        self.problem, self.envelope, self.context = problem, envelope, context
        self.master = Master(problem, context.scale.dearest_block, start.columns, start.basis)
        self.centre, self.centre_line = projected(problem, start.duals), Line(-math.inf, 0.0)
        self.width = np.full(len(self.centre), BOX_WIDTH * context.scale.unit)
        self.width[problem.tables.rows :] += context.scale.dearest_block
        self.master.set_box(self.centre, self.width)
        self.kept = 100 + int(COLUMNS_PER_TRIP * len(problem.trips))
        self.per_round = 20 + int(len(problem.trips)*P("PR",0.3))
        self.coarseness = COARSENESS if problem.arcs > COARSE_FROM_ARCS else 0.0
        self.proof: tuple[Floats, Line] | None = None

    def run(self, slack: float) -> Relaxation | None:
        while not self._cut_off():
            solution = self.master.solve(self.context.budget)
            buses = float(solution.weights.sum())
            if solution.missed < ZERO and solution.weights[solution.weights > ZERO].min() > 1 - ZERO:
                self.context.incumbent.offer(Columns.join(self.problem.fixed, self.master.columns.select(solution.weights > ZERO)))
            columns = self._improving_columns(solution, buses)
            if os.environ.get("V"): print(f"{self.context.budget.work:.2f} {self.context.budget.seconds} lp {solution.value:.3f} c {self.centre_line.at(buses):.3f} b {self.envelope.bound:.3f} K {buses:.2f} miss {solution.missed:.2f} cols {len(self.master.columns)} +{len(columns)} w {self.width[0]:.2f} {self.coarseness}")
            if self._cut_off():
                break
            close = solution.value - self.centre_line.at(buses) <= slack
            if solution.missed < ZERO and (close or not len(columns)):
                return self._result(solution)
            if len(self.master.columns) > 2 * self.kept:
                self.master.thin_out(solution.duals, self.kept)
            if close or not len(columns):  # solved within the box, which is in the way
                self.width *= BOX_GROWTH
                self._move_centre(solution.duals, Line(-math.inf, 0.0))
            self.master.add(columns)
        return None

    def _cut_off(self) -> bool:
        return self.context.scale.rounded_up(self.envelope.bound) >= self.context.incumbent.cutoff

    def _improving_columns(self, solution: Solution, buses: float) -> Columns:
        """Price between the centre and the LP's duals, then at those, then exactly, until something is found."""
        attempts = [(SMOOTHING, self.coarseness), (0.0, self.coarseness)] + [(0.0, 0.0)] * bool(self.coarseness)
        for share, coarseness in attempts:
            duals = projected(self.problem, share * self.centre + (1 - share) * solution.duals)
            found = price_layers(self.problem, duals, self.context, self.per_round, coarseness)
            self.envelope.add(found.proved)
            if not coarseness:
                self.proof = duals, found.proved
                self.coarseness /= 2
            if self.coarseness<0.01: self.coarseness=0.0
            gain, hope = (value - self.centre_line.at(buses) for value in (found.seen.at(buses), solution.value))
            if gain > 0:
                if solution.missed > ZERO and math.inf > gain > P("TR",0.7) * (1 - share) * hope:  # the LP can be trusted further
                    self.width *= 2
                self._move_centre(duals, found.seen)
            reduced = reduced_costs(self.problem, solution.duals, found.columns)
            best = np.argsort(reduced, kind="stable")[: self.per_round]
            columns = found.columns.select(best[reduced[best] < -REDUCED_COST_TOLERANCE]).new_to(self.master.columns)
            if len(columns) or self._cut_off():
                break
        return columns

    def _move_centre(self, duals: Floats, line: Line) -> None:
        self.centre, self.centre_line = duals, line
        self.master.set_box(self.centre, self.width)

    def _result(self, solution: Solution) -> Relaxation:
        columns, basis = self.master.best_columns(solution.duals, self.kept)
        used = solution.weights > ZERO
        start = Start(columns, solution.duals, basis)
        return Relaxation(solution.value, self.master.columns.select(used), solution.weights[used], self.master, start, self.proof)

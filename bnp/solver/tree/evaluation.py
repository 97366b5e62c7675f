"""The evaluations of strong branching: what a child asks of the known columns, and how far that lifts the LP."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.network.terms import term_count, terms_of
from bnp.solver.core.context import Context
from bnp.solver.core.decisions import Decision, FleetSize, Follows, RunsFrom, TermCount
from bnp.solver.master.relaxation import Relaxation, kept_columns
from bnp.solver.master.vertex import Vertex, basis_of
from bnp.solver.master.warm_start import BASIC, LOWER, UPPER, WarmStart
from bnp.solver.tree.tableau import Reals, Tableau, dual_simplex
from bnp_pricing.compiled import Flags, Floats, Ints

NOT_RUN = -2
TIE = 1e-4  # between reduced costs, in units of the cost scale
MIN_WIDTH = 100  # of the tableau, besides its columns for each row
WARM_START_GAPS = 2  # the evaluation that gives a child's basis goes on until it has gained so many times the gap

# The work of making the tableau, and of an evaluation for each of its rows and columns
STEPS_A_GRAM_ENTRY = 4
CALLS_A_TABLEAU = 30
SETUP_STEPS = 3
STEPS_A_PIVOT = 0.25
PAIRS_OF_PIVOTS_A_STEP = 400
CALLS_AN_EVALUATION = 0.3
CALLS_FOR_CHILD_PROBLEMS = 10


class ChildLP(NamedTuple):
    """By variable: which must be 0, and the amounts of a sum that must lie from `least` to `most`."""

    is_zero: Flags
    amounts: Floats = np.empty(0)
    least: float = -np.inf
    most: float = np.inf


class _Outcome(NamedTuple):
    gain: float
    pivots: Ints
    direction: Reals
    reduced_cost: Reals


class Evaluator:
    """The master's columns, and after them the further ones, are the tableau's first variables."""

    def __init__(self, relaxation: Relaxation, further: Columns, gap: float, context: Context) -> None:
        self.master = relaxation.master
        self.problem = self.master.problem
        self.duals = relaxation.start.duals
        self.columns = Columns.join(self.master.columns, further)
        self.gap = gap  # a child that gains this much is cut off
        self.context = context
        width = MIN_WIDTH + (context.tuning.lent_columns + 1) * len(self.master.held_rows)
        with context.budget.timing("branching"):
            vertex = Vertex.of(self.master, further)
            self.tableau = Tableau.of(vertex, width)
        self.status = vertex.status
        self.variables = len(self.status)
        steps = STEPS_A_GRAM_ENTRY * self.tableau.gram.size + self.tableau.rows.size
        context.budget.count(steps, calls=CALLS_A_TABLEAU)

    def gains(self, children: list[ChildLP], pivots: int) -> list[float]:
        """How far each child's LP value rises within so many pivots."""
        return [self._evaluate(child, pivots, self.gap).gain for child in children]

    def warm_start(self, decision: Decision, child: ChildLP, pivots: int) -> tuple[float, WarmStart]:
        """The child's gain, and where its evaluation ends: its basis, and the columns that are nearest to entering."""
        outcome = self._evaluate(child, pivots, WARM_START_GAPS * self.gap)
        own_row = self.variables  # the variable of the child's own row
        basic = np.append(self.tableau.basic, own_row)
        nonbasic = self.tableau.nonbasic.copy()
        for row, column in outcome.pivots.tolist():
            basic[row], nonbasic[column] = nonbasic[column], basic[row]

        status = np.append(self.status, BASIC)
        status[nonbasic] = np.where(outcome.direction < 0, UPPER, LOWER)
        status[basic] = BASIC
        basis = basis_of(self.master, status[:own_row], further=len(self.columns) - len(self.master.columns))
        if status[own_row] != BASIC:  # in the child it is a group's row, or else the last cut
            rows = self.problem.rows
            row = rows.first_group + decision.group if isinstance(decision, FleetSize) else len(rows)
            basis = basis._replace(
                tight_rows=np.append(basis.tight_rows, row),
                sides=np.append(basis.sides, status[own_row]),
            )

        rank = np.full(self.variables + 1, np.inf)
        rank[nonbasic] = np.where(outcome.direction == 0, np.inf, outcome.reduced_cost)
        rank[basic] = -np.inf
        most = max(kept_columns(self.problem, self.context), len(basic))
        keep = np.sort(np.argsort(rank[: len(self.columns)], kind="stable")[:most])
        basis = basis._replace(columns=basis.columns[keep])
        return outcome.gain, WarmStart(columns=self.columns.select(keep), duals=self.duals, basis=basis, is_near=True)

    def _evaluate(self, child: ChildLP, max_pivots: int, max_gain: float) -> _Outcome:
        budget = self.context.budget
        tie = TIE * self.context.scale.unit
        with budget.timing("branching"):
            gain, pivots, direction, reduced_cost = dual_simplex(
                self.tableau, child.is_zero, child.amounts, child.least, child.most, max_pivots, max_gain, tie
            )
        steps = SETUP_STEPS + len(pivots) * (STEPS_A_PIVOT + len(pivots) / PAIRS_OF_PIVOTS_A_STEP)
        budget.count(sum(self.tableau.rows.shape) * steps, calls=CALLS_AN_EVALUATION)
        return _Outcome(gain=gain, pivots=pivots, direction=direction, reduced_cost=reduced_cost)

    def children(self, decision: Decision) -> list[ChildLP]:
        """The kinds that come by the hundred are read off the columns. The others take a problem for each child."""
        columns = self.columns
        has_twins = self.problem.tables.identical_trips
        match decision:
            case Follows(before=before, after=after) if before not in has_twins and after not in has_twins:
                connects = self._next_trip[before] == after
                runs_either = (self._next_trip[[before, after]] != NOT_RUN).any(axis=0)
                return [self._without(runs_either & ~connects), self._without(connects)]
            case RunsFrom(trip=trip, layers=(layer,)) if trip not in has_twins:
                runs = self._next_trip[trip] != NOT_RUN
                is_inside = columns.layer == layer
                return [self._without(runs & ~is_inside), self._without(runs & is_inside)]
            case FleetSize(group=group, floor=floor):
                return self._rounding(self.problem.fleet.members[group, columns.layer], floor)
            case TermCount(terms=terms, floor=floor):
                owner, term = self._terms
                is_counted = (term == terms[0]) if len(terms) == 1 else np.isin(term, terms)
                return self._rounding(np.bincount(owner[is_counted], minlength=len(columns)), floor)
        self.context.budget.count(0, calls=CALLS_FOR_CHILD_PROBLEMS)
        return [self._without(~child.allows(columns)) for child in decision.children(self.problem)]

    def _without(self, columns: Flags) -> ChildLP:
        is_zero = np.zeros(self.variables, dtype=bool)
        is_zero[: len(columns)] = columns
        return ChildLP(is_zero=is_zero)

    def _rounding(self, by_column: Floats | Ints, floor: int) -> list[ChildLP]:
        """The children in which this sum over the columns is rounded up, and down."""
        amounts = np.zeros(self.variables)
        amounts[: len(by_column)] = by_column
        child = ChildLP(is_zero=np.zeros(self.variables, dtype=bool), amounts=amounts)
        return [child._replace(least=floor + 1.0), child._replace(most=float(floor))]

    @cached_property
    def _next_trip(self) -> Ints:
        """By (trip, column): the trip after it, -1 for the depot, or NOT_RUN. The last row is the depot's."""
        trips = self.problem.tables.trips
        owner, before, after = self.columns.connections(trips)
        table = np.full((trips + 1, len(self.columns)), NOT_RUN, dtype=np.int32)
        table[before, owner] = after
        return table

    @cached_property
    def _terms(self) -> tuple[Ints, Ints]:
        """Each term of each column: the column, and the term without its layer."""
        owner, keys = terms_of(self.problem.tables, self.columns)
        return owner, keys % term_count(self.problem.tables)

"""What the children of a decision ask of the master's present columns, and how far that lifts the LP's value."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.network.terms import term_count, terms_of
from bnp.solver.core.context import Context
from bnp.solver.core.decisions import Buses, Count, Decision, Follows, RunsFrom
from bnp.solver.master.relaxation import Relaxation
from bnp.solver.master.simplex import BASIC, LOWER, UPPER, Start
from bnp.solver.master.vertex import Vertex, basis_of
from bnp.solver.tree.tableau import Reals, Tableau, rise
from bnp_pricing.compiled import Flags, Floats, Ints

NOT_RUN = -2
TIE = 1e-4  # of the cost scale's unit


class Child(NamedTuple):
    """By variable: which must be 0, and the amounts of a sum that must lie from `least` to `most`."""

    barred: Flags
    amounts: Floats = np.empty(0)
    least: float = -np.inf
    most: float = np.inf


class Trials:
    """The master's columns, and after them the further ones, are the tableau's first variables."""

    def __init__(self, relaxation: Relaxation, further: Columns, room: float, context: Context) -> None:
        self.master, self.duals, self.room, self.context = relaxation.master, relaxation.start.duals, room, context
        self.problem, self.columns = self.master.problem, Columns.join(self.master.columns, further)
        self.tie = TIE * context.scale.unit
        width = 100 + (context.tuning.lent_columns + 1) * len(self.master.held)
        with context.budget.timing("branching"):
            vertex = Vertex.of(self.master, further)
            self.tableau, self.status = Tableau.of(vertex, width), vertex.status
        self.variables = len(self.status)
        context.budget.count(4 * self.tableau.gram.size + self.tableau.rows.size, calls=30)

    def rises(self, children: list[Child], pivots: int) -> list[float]:
        return [self._tried(child, pivots, self.room)[0] for child in children]

    def start(self, decision: Decision, child: Child, pivots: int) -> tuple[float, Start]:
        """Where the child's trial ends: its rise, its basis, and the columns that are nearest to entering."""
        height, swaps, way, margin = self._tried(child, pivots, 2 * self.room)
        basic, free = np.append(self.tableau.basic, self.variables), self.tableau.free.copy()
        for row, column in swaps.tolist():
            basic[row], free[column] = free[column], basic[row]
        status, rank = np.append(self.status, BASIC), np.full(self.variables + 1, np.inf)
        status[free], status[basic] = np.where(way < 0, UPPER, LOWER), BASIC
        rank[free], rank[basic] = np.where(way == 0, np.inf, margin), -np.inf
        basis = basis_of(self.master, status[:-1], len(self.columns) - len(self.master.columns))
        if status[-1] != BASIC:  # the trial's own row is a group's in the child, or else its last cut
            rows = self.problem.rows
            row = rows.first_group + decision.group if isinstance(decision, Buses) else len(rows)
            basis = basis._replace(tight=np.append(basis.tight, row), sides=np.append(basis.sides, status[-1]))
        most = max(self.context.tuning.kept_columns * len(self.problem.trips) + 100, len(basic))
        keep = np.sort(np.argsort(rank[: len(self.columns)], kind="stable")[:most])
        basis = basis._replace(columns=basis.columns[keep])
        return height, Start(self.columns.select(keep), self.duals, basis, is_near=True)

    def _tried(self, child: Child, pivots: int, room: float) -> tuple[float, Ints, Reals, Reals]:
        with self.context.budget.timing("branching"):
            outcome = rise(self.tableau, *child, pivots, room, self.tie)
        turns = len(outcome[1])
        self.context.budget.count(sum(self.tableau.rows.shape) * (3 + turns * (0.25 + turns / 400)), calls=0.3)
        return outcome

    def children(self, decision: Decision) -> list[Child]:
        """The kinds that come by the hundred are read off the columns. The others take a problem for each child."""
        columns, twins = self.columns, self.problem.tables.alike
        match decision:
            case Follows(before, after) if before not in twins and after not in twins:
                joined, either = self._next[before] == after, (self._next[[before, after]] != NOT_RUN).any(axis=0)
                return [self._barring(either & ~joined), self._barring(joined)]
            case RunsFrom(trip, (layer,)) if trip not in twins:
                runs, inside = self._next[trip] != NOT_RUN, columns.layer == layer
                return [self._barring(runs & ~inside), self._barring(runs & inside)]
            case Buses(group, fewer):
                return self._counting(self.problem.fleet.members[group, columns.layer], fewer)
            case Count(terms, fewer):
                owner, term = self._terms
                counted = (term == terms[0]) if len(terms) == 1 else np.isin(term, terms)
                return self._counting(np.bincount(owner[counted], minlength=len(columns)), fewer)
        self.context.budget.count(0, calls=10)
        return [self._barring(~child.allows(columns)) for child in decision.children(self.problem)]

    def _barring(self, columns: Flags) -> Child:
        barred = np.zeros(self.variables, dtype=bool)
        barred[: len(columns)] = columns
        return Child(barred)

    def _counting(self, by_column: Floats | Ints, fewer: int) -> list[Child]:
        barred, amounts = np.zeros(self.variables, dtype=bool), np.zeros(self.variables)
        amounts[: len(by_column)] = by_column
        return [Child(barred, amounts, least=fewer + 1.0), Child(barred, amounts, most=float(fewer))]

    @cached_property
    def _next(self) -> Ints:
        """By (trip, column): the trip after it, -1 for the depot, or NOT_RUN. The last row is the depot's."""
        trips = self.problem.tables.trips
        owner, before, after = self.columns.handovers(trips)
        table = np.full((trips + 1, len(self.columns)), NOT_RUN, dtype=np.int32)
        table[before, owner] = after
        return table

    @cached_property
    def _terms(self) -> tuple[Ints, Ints]:
        owner, keys = terms_of(self.problem.tables, self.columns)
        return owner, keys % term_count(self.problem.tables)

"""The restricted master LP, in SCIP's LP interface.

Beside the columns it has slack variables that let each row be missed at a price. They keep the LP feasible, and their
prices are a box that holds the duals near a centre.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.budget import Budget
from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import no_duals, projected, reduced_costs
from bnp_pricing.compiled import Flags, Floats, Ints

LOWER, BASIC, UPPER = range(3)  # SCIP_BASESTAT
MOST_PIVOTS = 500  # at a time, and fewer in a large LP, as SCIP cannot be interrupted
LARGEST_LP_COST = 1e6
ZERO = 1e-6  # an LP weight under this counts as none


class LPFailure(Exception):
    """The LP solver found no optimum, also from a cold start."""


class Basis(NamedTuple):
    slacks: Ints
    columns: Ints
    rows: Ints


class Start(NamedTuple):
    """What column generation starts from."""

    columns: Columns
    duals: Floats
    basis: Basis | None = None


class Solution(NamedTuple):
    value: float
    weights: Floats  # of the master's columns
    duals: Floats
    missed: float  # the sum of the slacks


class Master:
    def __init__(self, problem: Problem, dearest: float, columns: Columns, basis: Basis | None) -> None:
        self.problem, self.divisor = problem, max(1.0, dearest / LARGEST_LP_COST)
        tables, fleet = problem.tables, problem.fleet
        self.position = np.concatenate((problem.rows, tables.rows + np.arange(len(fleet.most))))  # in the duals
        self.lp_row = np.full(tables.rows + len(fleet.most), -1)
        self.lp_row[self.position] = np.arange(len(self.position))
        is_trip, is_group = self.position < tables.trips, self.position >= tables.rows
        short, over = np.flatnonzero(is_trip | is_group), np.flatnonzero(~is_group)
        self.slack_row = np.concatenate((short, over))
        self.slack_sign = np.concatenate((np.ones(len(short)), -np.ones(len(over))))
        self.slack_cost = np.zeros(len(self.slack_row))
        capacity = problem.capacity[problem.rows]
        self.lhs = np.concatenate((np.where(problem.rows < tables.trips, capacity, -np.inf), fleet.least))
        self.lhs[is_group & (self.lhs <= 0)] = -np.inf
        self.rhs = np.concatenate((capacity, fleet.most))
        self.pivots = min(MOST_PIVOTS, 20 + 10**6 // len(self.rhs))
        self._load(columns, basis)

    def _load(self, columns: Columns, basis: Basis | None) -> None:
        """Start a new LP. Columns that the problem does not allow stay, fixed at zero, only to complete the basis."""
        allowed = self.problem.allows(columns)
        keep = allowed if basis is None else allowed | (basis.columns == BASIC)
        self.lp = LP("master")
        self.lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-8)
        self.lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-7)
        self.lp.setIntParam(SCIP_LPPARAM.LPITLIM, self.pivots)
        self.lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        if basis is not None:  # SCIP takes no basis with a row that is neither basic nor at a side
            self.lhs[(basis.rows != BASIC) & np.isinf(self.lhs) & np.isinf(self.rhs)] = -1.0  # it can never bind
        infinity = self.lp.infinity()
        sides = (np.clip(side, -infinity, infinity).tolist() for side in (self.lhs, self.rhs))
        self.lp.addRows([[]] * len(self.lhs), *sides)
        slacks = [[entry] for entry in zip(self.slack_row.tolist(), self.slack_sign.tolist())]
        self.lp.addCols(slacks, self.slack_cost.tolist())
        self.columns, self.allowed = Columns.of(), np.empty(0, dtype=bool)
        self.add(columns.select(keep), allowed[keep])
        self.dual_first = basis is not None
        if basis is not None:
            # A row that is not basic sits at a side; which one is finite may have changed.
            upper = np.isfinite(self.rhs) & ((basis.rows == UPPER) | np.isinf(self.lhs))
            rows = np.select([basis.rows == BASIC, upper], [BASIC, UPPER], LOWER)
            status = np.concatenate((basis.slacks, basis.columns[keep])) == BASIC
            self.lp.setBase(np.where(status, BASIC, LOWER).tolist(), rows.tolist())

    def add(self, columns: Columns, allowed: Flags | None = None) -> None:
        if not len(columns):
            return
        allowed = np.ones(len(columns), dtype=bool) if allowed is None else allowed
        height, index = len(self.lhs), np.arange(len(columns))
        tables = self.problem.tables
        own = np.hstack((columns.loads, self.problem.fleet.members.T[columns.layer]))  # the rows from the loads on
        owner, offset = np.nonzero(own)
        values = np.concatenate((np.ones(len(columns.rows)), own[owner, offset]))
        owner = np.concatenate((columns.spread(index), owner))
        rows = self.lp_row[np.concatenate((columns.rows, tables.first_load_row + offset))]
        cells, cell = np.unique((owner * height + rows)[rows >= 0], return_inverse=True)  # a slot can be booked twice
        entries = list(zip((cells % height).tolist(), np.bincount(cell, values[rows >= 0]).tolist()))
        ends = np.searchsorted(cells, np.arange(len(columns) + 1) * height).tolist()
        self.lp.addCols(
            [entries[start:end] for start, end in pairwise(ends)],
            (columns.cost / self.divisor).tolist(),
            ubs=np.where(allowed, self.lp.infinity(), 0.0).tolist(),
        )
        self.columns, self.allowed = Columns.join(self.columns, columns), np.concatenate((self.allowed, allowed))

    def set_box(self, centre: Floats, width: Floats) -> None:
        """Let no dual stray further than `width` from `centre`."""
        at = self.position[self.slack_row]
        self.slack_cost = (self.slack_sign * centre[at] + width[at]) / self.divisor
        for slack, cost in enumerate(self.slack_cost.tolist()):
            self.lp.chgObj(slack, cost)

    def solve(self, budget: Budget) -> Solution:
        if not self._optimise(budget, self.dual_first):
            self._load(self.columns, None)
            self.lp.setIntParam(SCIP_LPPARAM.SCALING, 1)
            if not self._optimise(budget, dual=True):
                raise LPFailure
        self.dual_first = False
        values, slacks = np.array(self.lp.getPrimal()), len(self.slack_row)
        duals = no_duals(self.problem)
        duals[self.position] = np.array(self.lp.getDual()) * self.divisor
        value = self.problem.paid + self.lp.getObjVal() * self.divisor
        return Solution(value, values[slacks:], projected(self.problem, duals), float(values[:slacks].sum()))

    def _optimise(self, budget: Budget, dual: bool, spells: int = 10_000) -> bool:
        size = len(self.columns.rows) + 20 * len(self.lhs)
        for _ in range(spells):
            with budget.timing("master"):
                try:
                    self.lp.solve(dual=dual)
                except Exception:  # PySCIPOpt raises nothing narrower on numerical trouble
                    return False
            pivots = self.lp.getNIterations()
            budget.spend(5e-4 + size * (1e-7 + 4e-9 * pivots))
            if self.lp.isOptimal() or pivots < self.pivots:
                break
        return bool(self.lp.isOptimal())

    def value_of(self, child: Problem, budget: Budget) -> float:
        """An estimate of a child's LP value: some dual pivots on the present columns. The LP is left as it was."""
        slacks, infinity, basis = len(self.slack_row), self.lp.infinity(), self.lp.getBase()
        barred = (slacks + np.flatnonzero(self.allowed & ~child.allows(self.columns))).tolist()
        self._bound_fleet(child)
        for column in barred:
            self.lp.chgBound(column, 0.0, 0.0)
        solved = self._optimise(budget, dual=True, spells=1) or self.lp.isDualFeasible()
        value = child.paid + self.lp.getObjVal() * self.divisor if solved else -np.inf
        for column in barred:
            self.lp.chgBound(column, 0.0, infinity)
        self._bound_fleet(self.problem)
        self.lp.setBase(*basis)
        return value

    def _bound_fleet(self, problem: Problem) -> None:
        infinity, fleet = self.lp.infinity(), problem.fleet
        for row, (least, most) in enumerate(zip(fleet.least.tolist(), fleet.most.tolist()), start=len(problem.rows)):
            self.lp.chgSide(row, least or -infinity, min(most, infinity))

    def best_columns(self, duals: Floats, most: int) -> tuple[Columns, Basis]:
        """The basic columns and, up to `most` in all, those of the lowest reduced cost."""
        status, rows = (np.array(part, dtype=np.int8) for part in self.lp.getBase())
        slacks, status = np.split(status, [len(self.slack_row)])
        rank = np.where(self.allowed, reduced_costs(self.problem, duals, self.columns), np.inf)
        rank[status == BASIC] = -np.inf
        keep = np.sort(np.argsort(rank, kind="stable")[: max(most, len(self.lhs))])
        return self.columns.select(keep), Basis(slacks, status[keep], rows)

    def thin_out(self, duals: Floats, most: int) -> None:
        self._load(*self.best_columns(duals, most))
        self.dual_first = False

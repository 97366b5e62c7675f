"""The restricted master LP, in SCIP's LP interface.

Beside the columns and the purchases it has slack variables that let each row be missed at a price. They keep the LP
feasible, and their prices are a box that holds the duals near a centre. Of the many rows on slots, loads and calls,
the LP holds only those that a solution has broken.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.budget import Budget
from bnp.memory import is_out_of_memory
from bnp.network.columns import Columns
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.core.purchases import NONE
from bnp.solver.master.lagrange import no_duals
from bnp.tolerances import LP_REDUCED_COST, ROW_NOISE
from bnp_pricing.compiled import Flags, Floats, Ints

LOWER, BASIC, UPPER = range(3)  # SCIP_BASESTAT
MOST_PIVOTS = 500  # at a time, and fewer in a large LP, as SCIP cannot be interrupted
MOST_SPELLS = 10_000  # of so many pivots
LARGEST_LP_COST = 1e6


class LPFailure(Exception):
    """The LP solver found no optimum, also from a cold start."""


class Basis(NamedTuple):
    columns: Ints  # statuses
    purchases: Ints  # statuses
    slacks: Ints  # the keys of the basic ones
    tight: Ints  # the rows that are not basic
    sides: Ints  # and their statuses


class Start(NamedTuple):
    """What column generation starts from."""

    columns: Columns
    duals: Floats
    basis: Basis | None = None
    is_near: bool = False  # the basis is optimal, or nearly, among all the columns that the tree knows

    def bare(self) -> Start:
        """With the basic columns alone."""
        assert self.basis is not None
        basic = self.basis.columns == BASIC
        basis = self.basis._replace(columns=self.basis.columns[basic])
        return self._replace(columns=self.columns.select(basic), basis=basis)


class Solution(NamedTuple):
    value: float
    weights: Floats  # of the master's columns
    bought: Floats
    duals: Floats
    missed: float  # the largest slack


class Master:
    """The LP's first variables are the purchases. A slack's key is twice its row, plus 1 if it takes away."""

    def __init__(self, problem: Problem, dearest: float, start: Start) -> None:
        self.problem, self.divisor = problem, max(1.0, dearest / LARGEST_LP_COST)
        self.lower, self.upper = _sides(problem)
        self.centre, self.width = no_duals(problem), no_duals(problem)
        priced = np.flatnonzero(problem.rows.projected(start.duals))
        self._load(start.columns, start.basis, priced)

    def _load(self, columns: Columns, basis: Basis | None, wanted: Ints) -> None:
        """Start a new LP. Columns that the problem does not allow stay, fixed at zero, only to complete the basis."""
        problem, rows = self.problem, self.problem.rows
        allowed = problem.allows(columns)
        keep = allowed if basis is None else allowed | (basis.columns == BASIC)
        held = [problem.trips, np.arange(rows.first_group, len(rows)), wanted]
        if basis is not None:  # SCIP takes no basis with a row that is neither basic nor at a side
            held += [basis.tight, basis.slacks // 2]
            self.lower[basis.tight[np.isinf(self.lower[basis.tight]) & np.isinf(self.upper[basis.tight])]] = -1.0
        self.lp, self.place = LP("master"), np.full(len(rows), -1)
        self.held, self.slack_keys, self.slack_at, self.column_at = np.empty((4, 0), dtype=int)
        self.columns, self.extended, self.allowed = Columns.of(), Columns.of(), np.empty(0, dtype=bool)
        prices, most = (rows.price / self.divisor).tolist(), problem.purchases.unpaid.tolist()
        self.lp.addCols([[]] * len(prices), prices, ubs=most)
        self._hold(np.unique(np.concatenate(held)))
        self.pivots = min(MOST_PIVOTS, 20 + 10**6 // len(self.held))
        self.lp.setRealParam(SCIP_LPPARAM.FEASTOL, ROW_NOISE)
        self.lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, LP_REDUCED_COST)
        self.lp.setIntParam(SCIP_LPPARAM.LPITLIM, self.pivots)
        self.lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        self.add(columns.select(keep), allowed[keep])
        self.dual_first = basis is not None
        if basis is not None:
            self._install(basis._replace(columns=basis.columns[keep]))

    def _install(self, basis: Basis) -> None:
        variables, rows = np.full(self.lp.ncols(), LOWER), np.full(len(self.held), BASIC)
        variables[: len(basis.purchases)] = basis.purchases
        variables[self.column_at[basis.columns == BASIC]] = BASIC
        variables[self.slack_at[np.isin(self.slack_keys, basis.slacks)]] = BASIC
        at_upper = np.isfinite(self.upper[basis.tight]) & ((basis.sides == UPPER) | np.isinf(self.lower[basis.tight]))
        rows[self.place[basis.tight]] = np.where(at_upper, UPPER, LOWER)  # which side is finite may have changed
        self.lp.setBase(variables.tolist(), rows.tolist())

    def _hold(self, new: Ints) -> None:
        """Add these rows to the LP, with their slacks."""
        problem, first, infinity = self.problem, len(self.held), self.lp.infinity()
        self.place[new], self.held = first + np.arange(len(new)), np.concatenate((self.held, new))
        tied = new[new < problem.tables.rows]
        tied = tied[problem.purchases.variable[tied] != NONE]
        own = self.place[self.extended.rows] >= first
        entries = _entries(
            np.concatenate((self.place[tied], self.place[self.extended.rows[own]])) - first,
            np.concatenate((problem.purchases.variable[tied], self.column_at[self.extended.owner[own]])),
            np.concatenate((-problem.purchases.weight[tied], self.extended.amounts[own])),
            len(new),
        )
        self.lp.addRows(
            entries, *(np.clip(side[new], -infinity, infinity).tolist() for side in (self.lower, self.upper))
        )
        is_group = (new >= problem.rows.first_group) & (new < problem.rows.first_cut)
        keys = np.concatenate(
            (
                2 * new[is_group | np.isfinite(problem.rows.lower[new]) | (new < problem.tables.trips)],
                2 * new[~is_group] + 1,
            )
        )
        self.slack_at = np.concatenate((self.slack_at, self.lp.ncols() + np.arange(len(keys))))
        self.slack_keys = np.concatenate((self.slack_keys, keys))
        slacks = [[entry] for entry in zip(self.place[keys // 2].tolist(), (1.0 - 2 * (keys % 2)).tolist())]
        self.lp.addCols(slacks, self._slack_costs(keys))

    def _slack_costs(self, keys: Ints) -> list[float]:
        return list((((1 - 2 * (keys % 2)) * self.centre[keys // 2] + self.width[keys // 2]) / self.divisor).tolist())

    def add(self, columns: Columns, allowed: Flags | None = None) -> None:
        if not len(columns):
            return
        allowed = np.ones(len(columns), dtype=bool) if allowed is None else allowed
        extended = self.problem.rows.extended(columns)
        held = self.place[extended.rows] >= 0
        entries = _entries(extended.owner[held], self.place[extended.rows[held]], extended.amounts[held], len(columns))
        self.column_at = np.concatenate((self.column_at, self.lp.ncols() + np.arange(len(columns))))
        costs, most = (columns.cost / self.divisor).tolist(), np.where(allowed, self.lp.infinity(), 0.0).tolist()
        self.lp.addCols(entries, costs, ubs=most)
        self.columns, self.extended = Columns.join(self.columns, columns), Columns.join(self.extended, extended)
        self.allowed = np.concatenate((self.allowed, allowed))

    def set_box(self, centre: Floats, width: Floats) -> None:
        """Let no dual stray further than `width` from `centre`."""
        self.centre, self.width = centre, width
        for slack, cost in zip(self.slack_at.tolist(), self._slack_costs(self.slack_keys)):
            self.lp.chgObj(slack, cost)

    def solve(self, budget: Budget) -> Solution:
        rows = self.problem.rows
        while True:
            if not self._optimise(budget, self.dual_first):
                self._load(self.columns, None, self.held)
                self.lp.setIntParam(SCIP_LPPARAM.SCALING, 1)
                if not self._optimise(budget, dual=True):
                    raise LPFailure
            values = np.array(self.lp.getPrimal())
            weights, bought = values[self.column_at], values[: len(rows.price)]
            broken = self._broken_rows(weights, bought)
            self.dual_first = len(broken) > 0
            if not len(broken):
                break
            self._hold(broken)
        duals = no_duals(self.problem)
        duals[self.held] = np.array(self.lp.getDual()) * self.divisor
        self.last = values, self.lp.getRedcost(), duals  # SCIP forgets these when the box moves
        value = self.problem.paid + self.lp.getObjVal() * self.divisor
        return Solution(value, weights, bought, rows.projected(duals), float(values[self.slack_at].max(initial=0.0)))

    def _broken_rows(self, weights: Floats, bought: Floats) -> Ints:
        rows, used = self.problem.rows, np.flatnonzero(weights > 0)
        usage = self.columns.select(used).usage(len(rows), weights[used])
        touched = np.flatnonzero((usage > 0) & (self.place < 0))
        room = rows.upper[touched] + rows.weight[touched] * np.append(bought, 0)[rows.variable[touched]]
        return touched[usage[touched] > room + ROW_NOISE]

    def _optimise(self, budget: Budget, dual: bool) -> bool:
        pivot_steps = 900 + 7.5 * len(self.columns) + 0.06 * len(self.columns.rows) + 0.01 * len(self.held) ** 2
        for _ in range(MOST_SPELLS):
            with budget.timing("master"):
                try:
                    self.lp.solve(dual=dual)
                except Exception as fault:  # PySCIPOpt raises nothing narrower on numerical trouble
                    if is_out_of_memory(fault):
                        raise
                    return False
            pivots = self.lp.getNIterations()
            budget.count(pivots * pivot_steps, calls=10)
            if self.lp.isOptimal() or pivots < self.pivots:
                break
        return bool(self.lp.isOptimal())

    def best_columns(self, duals: Floats, most: int) -> Start:
        """The basic columns and, up to `most` in all, those of the lowest reduced cost."""
        variables, rows = (np.array(part, dtype=np.int8) for part in self.lp.getBase())
        status, purchases = variables[self.column_at], variables[: len(self.problem.rows.price)]
        rank = np.where(self.allowed, self.extended.cost - self.extended.total(duals), np.inf)
        rank[status == BASIC] = -np.inf
        keep = np.sort(np.argsort(rank, kind="stable")[: max(most, len(self.held))])
        slacks, tight = self.slack_keys[variables[self.slack_at] == BASIC], rows != BASIC
        return Start(
            self.columns.select(keep), duals, Basis(status[keep], purchases, slacks, self.held[tight], rows[tight])
        )

    def thin_out(self, duals: Floats, most: int) -> None:
        start = self.best_columns(duals, most)
        self._load(start.columns, start.basis, np.flatnonzero(self.centre))
        self.dual_first = False


def _sides(problem: Problem) -> tuple[Floats, Floats]:
    """Those of `Rows`, but a row that no longer binds keeps finite ones, so that a parent's basis still fits."""
    rows, tables = problem.rows, problem.tables
    lower, upper = rows.lower.copy(), rows.upper.copy()
    lower[: tables.trips] = problem.capacity[: tables.trips]
    upper[: tables.rows] = np.where(np.isfinite(upper[: tables.rows]), upper[: tables.rows], 2 * problem.capacity)
    total = rows.first_group + TOTAL  # without a limit, a box round duals that are far too high leaves the LP unbounded
    upper[total] = min(upper[total], tables.trips + 1)
    return lower, upper


def _entries(lines: Ints, places: Ints, amounts: Floats, count: int) -> list[list[tuple[int, float]]]:
    """For each of `count` rows or columns, its (place, amount). A place that comes twice is summed."""
    size = int(places.max(initial=0)) + 1
    cells, cell = np.unique(lines.astype(np.int64) * size + places, return_inverse=True)
    entries = list(zip((cells % size).tolist(), np.bincount(cell, amounts, len(cells)).tolist()))
    return [entries[start:end] for start, end in pairwise(np.searchsorted(cells, np.arange(count + 1) * size).tolist())]

"""The restricted master LP, in SCIP's LP interface:

    minimise    Σ_b c_b x_b + Σ_v f_v y_v + Σ_r ((δ_r + π̂_r) s⁺_r + (δ_r - π̂_r) s⁻_r)
    subject to  lower_r ≤ Σ_b a_rb x_b - w_r y_v(r) + s⁺_r - s⁻_r ≤ upper_r,     x, y, s ≥ 0

The slacks s keep the LP feasible. In the dual they say π̂_r - δ_r ≤ π_r ≤ π̂_r + δ_r, which is the box of the boxstep
method (Marsten et al. 1975) with the centre π̂ and the width δ.

Of the many rows on slots and loads, and the linking rows, the LP holds only those that a solution has broken.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.budget import Budget
from bnp.memory import is_out_of_memory
from bnp.network.columns import Columns
from bnp.solver.core.design import NONE
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import Steps
from bnp.solver.master.lagrange import zero_duals
from bnp.solver.master.warm_start import BASIC, LOWER, UPPER, Basis, WarmStart, slack_rows, slack_signs
from bnp.tolerances import LP_REDUCED_COST, ROW_NOISE
from bnp_pricing.compiled import Flags, Floats, Ints

LARGEST_LP_COST = 1e6  # larger costs are scaled down to this, for the sake of the LP solver's tolerances
NOT_IN_LP = -1

# SCIP cannot be interrupted, so it pivots in batches, which are smaller in an LP with many rows.
MIN_BATCH_PIVOTS = 20
MAX_BATCH_PIVOTS = 500
BATCH_PIVOTS_TIMES_ROWS = 10**6
MAX_BATCHES = 10_000

# The work of a pivot, and of a batch besides its pivots
PIVOT_STEPS = 900
PIVOT_STEPS_A_COLUMN = 7.5
PIVOT_STEPS_AN_ENTRY = 0.06
PIVOT_STEPS_A_PAIR_OF_ROWS = 0.01
CALLS_A_BATCH = 10


class LPFailure(Exception):
    """The LP solver found no optimum, also from a cold start."""


class Solution(NamedTuple):
    value: float
    weights: Floats  # of the master's columns
    duals: Floats  # projected
    largest_slack: float


class RawSolution(NamedTuple):
    """The last optimum as SCIP gave it, which SCIP forgets when the box moves."""

    values: Floats  # by variable of the LP
    reduced_costs: list[float]  # likewise, and scaled
    duals: Floats  # by row of the problem


class SimplexMaster:
    """The LP's first variables are the design variables. Slacks and columns follow in the order of their arrival."""

    def __init__(self, problem: Problem, max_block_cost: float, start: WarmStart) -> None:
        self.problem = problem
        self.cost_divisor = max(1.0, max_block_cost / LARGEST_LP_COST)
        self.lower, self.upper = _sides(problem)
        self.box_centre = zero_duals(problem)
        self.box_width = zero_duals(problem)
        rows_with_duals = np.flatnonzero(problem.rows.projected(start.duals))
        self._load(start.columns, start.basis, rows_with_duals)

    def _load(self, columns: Columns, basis: Basis | None, wanted_rows: Ints) -> None:
        """Start a new LP. Columns that the problem does not allow stay, fixed at zero, only to complete the basis."""
        rows = self.problem.rows
        allowed = self.problem.allows(columns)
        keep = allowed
        held = [self.problem.trips, np.arange(rows.first_group, len(rows)), wanted_rows]
        if basis is not None:
            keep = allowed | (basis.columns == BASIC)
            tight = basis.tight_rows
            held += [tight, slack_rows(basis.slacks)]
            is_free = np.isinf(self.lower[tight]) & np.isinf(self.upper[tight])
            self.lower[tight[is_free]] = -1.0  # SCIP takes no basis with a row that is neither basic nor at a side
        self._clear()
        self._add_rows(np.unique(np.concatenate(held)))
        self._set_parameters()
        self.add(columns.select(keep), allowed[keep])
        self._use_dual_simplex = basis is not None
        if basis is not None:
            self._set_basis(basis._replace(columns=basis.columns[keep]))

    def _clear(self) -> None:
        """Start an LP that has the design variables alone."""
        self.lp = LP("master")
        self.held_rows: Ints = np.empty(0, dtype=int)  # by row of the LP: its row of the problem
        self.lp_row = np.full(len(self.problem.rows), NOT_IN_LP)  # the reverse
        self.slack_keys: Ints = np.empty(0, dtype=int)
        self.slack_variables: Ints = np.empty(0, dtype=int)  # by slack: its variable of the LP
        self.column_variables: Ints = np.empty(0, dtype=int)  # by column: likewise
        self.columns = Columns.of()
        self.extended = Columns.of()  # the same, with their entries in the groups and the cuts
        self.allowed: Flags = np.empty(0, dtype=bool)
        design = self.problem.design
        self.lp.addCols([[]] * len(design), (design.cost / self.cost_divisor).tolist(), ubs=design.unpaid.tolist())

    def _set_parameters(self) -> None:
        self._batch_pivots = min(MAX_BATCH_PIVOTS, MIN_BATCH_PIVOTS + BATCH_PIVOTS_TIMES_ROWS // len(self.held_rows))
        self.lp.setRealParam(SCIP_LPPARAM.FEASTOL, ROW_NOISE)
        self.lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, LP_REDUCED_COST)
        self.lp.setIntParam(SCIP_LPPARAM.LPITLIM, self._batch_pivots)
        self.lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 0)

    def _set_basis(self, basis: Basis) -> None:
        variables = np.full(self.lp.ncols(), LOWER)
        variables[: len(basis.design)] = basis.design
        variables[self.column_variables[basis.columns == BASIC]] = BASIC
        variables[self.slack_variables[np.isin(self.slack_keys, basis.slacks)]] = BASIC
        tight = basis.tight_rows  # which of their sides is finite may have changed
        is_at_upper = np.isfinite(self.upper[tight]) & ((basis.sides == UPPER) | np.isinf(self.lower[tight]))
        rows = np.full(len(self.held_rows), BASIC)
        rows[self.lp_row[tight]] = np.where(is_at_upper, UPPER, LOWER)
        self.lp.setBase(variables.tolist(), rows.tolist())

    def _add_rows(self, new: Ints) -> None:
        """Add these rows of the problem to the LP, with their slacks."""
        design = self.problem.design
        extended = self.extended
        first = len(self.held_rows)
        self.lp_row[new] = first + np.arange(len(new))
        self.held_rows = np.concatenate((self.held_rows, new))
        bought = self.rows_with_design_variable(new)
        is_new = self.lp_row[extended.rows] >= first
        entries = _sparse_vectors(
            vectors=np.concatenate((self.lp_row[bought], self.lp_row[extended.rows[is_new]])) - first,
            positions=np.concatenate((design.of_row[bought], self.column_variables[extended.owner[is_new]])),
            amounts=np.concatenate((-design.coefficient[bought], extended.amounts[is_new])),
            count=len(new),
        )
        infinity = self.lp.infinity()
        lower = self.lower[new].clip(-infinity, infinity)
        upper = self.upper[new].clip(-infinity, infinity)
        self.lp.addRows(entries, lower.tolist(), upper.tolist())
        self._add_slacks(new)

    def rows_with_design_variable(self, rows: Ints) -> Ints:
        of_tables = rows[rows < self.problem.tables.rows]
        return of_tables[self.problem.design.of_row[of_tables] != NONE]

    def _add_slacks(self, new: Ints) -> None:
        rows = self.problem.rows
        is_group = (new >= rows.first_group) & (new < rows.first_cut)
        may_fall_short = is_group | np.isfinite(rows.lower[new]) | (new < self.problem.tables.trips)
        keys = np.concatenate((2 * new[may_fall_short], 2 * new[~is_group] + 1))
        self.slack_variables = np.concatenate((self.slack_variables, self.lp.ncols() + np.arange(len(keys))))
        self.slack_keys = np.concatenate((self.slack_keys, keys))
        entries = zip(self.lp_row[slack_rows(keys)].tolist(), slack_signs(keys).tolist())
        self.lp.addCols([[entry] for entry in entries], self._slack_costs(keys))

    def _slack_costs(self, keys: Ints) -> list[float]:
        rows = slack_rows(keys)
        costs = slack_signs(keys) * self.box_centre[rows] + self.box_width[rows]
        return list((costs / self.cost_divisor).tolist())

    def add(self, columns: Columns, allowed: Flags | None = None) -> None:
        """Add columns. Those that are not `allowed` are fixed at zero."""
        if not len(columns):
            return
        if allowed is None:
            allowed = np.ones(len(columns), dtype=bool)
        extended = self.problem.rows.extended(columns)
        is_held = self.lp_row[extended.rows] != NOT_IN_LP
        entries = _sparse_vectors(
            vectors=extended.owner[is_held],
            positions=self.lp_row[extended.rows[is_held]],
            amounts=extended.amounts[is_held],
            count=len(columns),
        )
        self.column_variables = np.concatenate((self.column_variables, self.lp.ncols() + np.arange(len(columns))))
        upper = np.where(allowed, self.lp.infinity(), 0.0)
        self.lp.addCols(entries, (columns.cost / self.cost_divisor).tolist(), ubs=upper.tolist())
        self.columns = Columns.join(self.columns, columns)
        self.extended = Columns.join(self.extended, extended)
        self.allowed = np.concatenate((self.allowed, allowed))

    def set_box(self, centre: Floats, width: Floats) -> None:
        """Let no dual stray further than `width` from `centre`."""
        self.box_centre = centre
        self.box_width = width
        for variable, cost in zip(self.slack_variables.tolist(), self._slack_costs(self.slack_keys)):
            self.lp.chgObj(variable, cost)

    def solve(self, budget: Budget) -> Steps[Solution]:
        """Optimise, and add the rows that the solution breaks, until it breaks none. Raises LPFailure."""
        while True:
            yield from self._optimise(budget)
            values = np.array(self.lp.getPrimal())
            weights = values[self.column_variables]
            broken = self._broken_rows(weights, design_values=values[: len(self.problem.design)])
            self._use_dual_simplex = len(broken) > 0
            if not len(broken):
                break
            self._add_rows(broken)
        duals = zero_duals(self.problem)
        duals[self.held_rows] = np.array(self.lp.getDual()) * self.cost_divisor
        self.last = RawSolution(values=values, reduced_costs=self.lp.getRedcost(), duals=duals)
        return Solution(
            value=self.problem.sunk_cost + self.lp.getObjVal() * self.cost_divisor,
            weights=weights,
            duals=self.problem.rows.projected(duals),
            largest_slack=float(values[self.slack_variables].max(initial=0.0)),
        )

    def _broken_rows(self, weights: Floats, design_values: Floats) -> Ints:
        rows = self.problem.rows
        used = np.flatnonzero(weights > 0)
        usage = self.columns.select(used).usage(len(rows), weights[used])
        touched = np.flatnonzero((usage > 0) & (self.lp_row == NOT_IN_LP))
        bought = rows.design_coefficient[touched] * np.append(design_values, 0)[rows.design_variable[touched]]
        return touched[usage[touched] > rows.upper[touched] + bought + ROW_NOISE]

    def _optimise(self, budget: Budget) -> Steps[None]:
        """After numerical trouble, try once more from a cold start, with scaling."""
        if (yield from self._pivot(budget, dual=self._use_dual_simplex)):
            return
        self._load(self.columns, None, self.held_rows)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 1)
        if not (yield from self._pivot(budget, dual=True)):
            raise LPFailure

    def _pivot(self, budget: Budget, dual: bool) -> Steps[bool]:
        """Run the simplex method, with a pause after each full batch. Returns whether it reached an optimum."""
        steps_a_pivot = (
            PIVOT_STEPS
            + PIVOT_STEPS_A_COLUMN * len(self.columns)
            + PIVOT_STEPS_AN_ENTRY * len(self.columns.rows)
            + PIVOT_STEPS_A_PAIR_OF_ROWS * len(self.held_rows) ** 2
        )
        for _ in range(MAX_BATCHES):
            with budget.timing("master"):
                try:
                    self.lp.solve(dual=dual)
                except Exception as fault:  # PySCIPOpt raises nothing narrower on numerical trouble
                    if is_out_of_memory(fault):
                        raise
                    return False
            pivots = self.lp.getNIterations()
            budget.count(pivots * steps_a_pivot, calls=CALLS_A_BATCH)
            if self.lp.isOptimal() or pivots < self._batch_pivots:
                break
            yield
        return bool(self.lp.isOptimal())

    def basis(self, *, columns: Ints, design: Ints, slacks: Ints, rows: Ints) -> Basis:
        """The basis with these statuses of the LP's variables and rows."""
        is_tight = rows != BASIC
        return Basis(
            columns=columns,
            design=design,
            slacks=self.slack_keys[slacks == BASIC],
            tight_rows=self.held_rows[is_tight],
            sides=rows[is_tight],
        )

    def warm_start(self, duals: Floats, most: int) -> WarmStart:
        """The basic columns and, up to `most` in all, those of the lowest reduced cost."""
        variables, rows = (np.array(statuses, dtype=np.int8) for statuses in self.lp.getBase())
        statuses = variables[self.column_variables]
        rank = np.where(self.allowed, self.extended.cost - self.extended.total(duals), np.inf)
        rank[statuses == BASIC] = -np.inf
        keep = np.sort(np.argsort(rank, kind="stable")[: max(most, len(self.held_rows))])
        basis = self.basis(
            columns=statuses[keep],
            design=variables[: len(self.problem.design)],
            slacks=variables[self.slack_variables],
            rows=rows,
        )
        return WarmStart(columns=self.columns.select(keep), duals=duals, basis=basis)

    def thin_out(self, duals: Floats, most: int) -> None:
        """Keep only the columns of `warm_start`."""
        start = self.warm_start(duals, most)
        self._load(start.columns, start.basis, wanted_rows=np.flatnonzero(self.box_centre))
        self._use_dual_simplex = False


def _sides(problem: Problem) -> tuple[Floats, Floats]:
    """Those of `Rows`, but a row that no longer binds keeps finite ones, so that a parent's basis still fits."""
    tables = problem.tables
    lower = problem.rows.lower.copy()
    upper = problem.rows.upper.copy()
    lower[: tables.trips] = problem.capacity[: tables.trips]
    upper[: tables.rows] = np.where(np.isfinite(upper[: tables.rows]), upper[: tables.rows], 2 * problem.capacity)
    # Without a limit on the fleet, a box round duals that are far too high leaves the LP unbounded.
    total_fleet = problem.rows.total_fleet
    upper[total_fleet] = min(upper[total_fleet], tables.trips + 1)
    return lower, upper


def _sparse_vectors(*, vectors: Ints, positions: Ints, amounts: Floats, count: int) -> list[list[tuple[int, float]]]:
    """For each of `count` rows or columns, its pairs (position, amount). A position that comes twice is summed."""
    size = int(positions.max(initial=0)) + 1
    cells, cell = np.unique(vectors.astype(np.int64) * size + positions, return_inverse=True)
    entries = list(zip((cells % size).tolist(), np.bincount(cell, amounts, len(cells)).tolist()))
    first = np.searchsorted(cells, np.arange(count + 1) * size).tolist()
    return [entries[start:end] for start, end in pairwise(first)]

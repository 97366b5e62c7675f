"""The soft minimum over some columns, and a climb on it in one kernel.

A session books a run of slots. So that a run takes two entries however long it is, the duals are followed by their
running sums, and those by their negatives.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.ascent import Climb, loss, place
from bnp.solver.master.first_order.lbfgs import Descent, advance
from bnp_pricing.compiled import Flags, Floats, Ints, inlined, kernel

NEGLIGIBLE = 12.0  # temperatures above the cheapest


class Matrix(NamedTuple):
    """Columns over the rows of a climb. Column c has a 1 in its entries before units[c], and `amounts` in the rest."""

    cost: Floats
    first: Ints
    units: Ints
    rows: Ints
    amounts: Floats
    shares: Floats  # of one bus, at the last evaluation


def matrix_of(problem: Problem, columns: Columns, chosen: Ints, duals: Floats) -> tuple[Ints, Matrix]:
    """The rows that the chosen extended columns touch, the open trips first; and the columns over those rows."""
    sides = problem.rows
    matters = (duals != 0) | (sides.lower > -np.inf)
    _mark(columns.first, columns.rows, chosen, matters)
    matters &= np.isfinite(sides.lower) | np.isfinite(sides.upper)
    matters[sides.first_group + TOTAL] = False
    rows = np.flatnonzero(matters)
    number = np.full(len(matters), -1, dtype=np.int32)
    number[rows] = np.arange(len(rows))
    entries = _renumbered(columns.first, columns.rows, columns.amounts, chosen, number, len(problem.trips), len(rows))
    return rows, Matrix(columns.cost[chosen], *entries, np.empty(len(chosen)))


@kernel
def _mark(first: Ints, rows: Ints, chosen: Ints, touched: Flags) -> None:
    for column in chosen:
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            touched[np.uint32(rows[entry])] = True


@kernel
def _renumbered(
    first: Ints, rows: Ints, amounts: Floats, chosen: Ints, number: Ints, trips: int, size: int
) -> tuple[Ints, Ints, Ints, Floats]:
    new_first, units = np.zeros(len(chosen) + 1, dtype=np.uint64), np.empty(len(chosen), dtype=np.uint64)
    new_rows, new_amounts, end = np.empty(len(rows), dtype=np.uint32), np.empty(len(rows)), 0
    for index, column in enumerate(chosen):
        run, last, valued = 0, -2, False
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            row = number[np.uint32(rows[entry])]
            if row >= 0 and amounts[entry] == 1:
                run, last = run + 1 if row == last + 1 and last >= trips else 1, row
                if run <= 2:
                    new_rows[end], end = row, end + 1
                else:
                    new_rows[end - 2], new_rows[end - 1] = (
                        size + 2 * (row + 1 - trips),
                        size + 2 * (row + 1 - run - trips) + 1,
                    )
            valued |= row >= 0 and amounts[entry] != 1
        units[index] = end
        for entry in range(first[column], first[column + 1] if valued else 0):
            if number[rows[entry]] >= 0 and amounts[entry] != 1:
                new_rows[end], new_amounts[end], end = number[rows[entry]], amounts[entry], end + 1
        new_first[index + 1] = end
    return new_first, units, new_rows, new_amounts


@kernel
def climb_on(matrix: Matrix, climb: Climb, descent: Descent, evaluations: int, tolerance: float) -> int:
    """Leaves the evaluation of the best point in `climb` and `matrix`. Returns how many it made."""
    size, trips, done, searching = len(climb.duals), len(climb.spans), 0, True
    duals, usage = np.zeros(size + 2 * (size - trips + 1)), np.empty(size + 2 * (size - trips + 1))
    while True:
        coordinates = descent.trial if searching else descent.point
        place(climb, coordinates)
        for row in range(size):
            duals[row] = climb.duals[row]
        for k in range(size - trips):
            duals[size + 2 * k + 2] = duals[size + 2 * k] + duals[trips + k]
            duals[size + 2 * k + 3] = -duals[size + 2 * k + 2]
        cheapest, running = _soft_minimum(matrix, duals, climb.temperature, usage), 0.0
        for k in range(size - trips):
            running += usage[size + 2 * k + 1] - usage[size + 2 * k]
            usage[trips + k] += running
        for row in range(size):
            climb.usage[row] = usage[row]
        value, done = loss(climb, coordinates, cheapest), done + 1
        if not searching:
            return done
        searching = advance(descent, value, climb.gradient, tolerance) and done < evaluations


@inlined
def _soft_minimum(matrix: Matrix, duals: Floats, temperature: float, usage: Floats) -> float:
    cost, first, units, rows, amounts, shares = matrix
    lowest, total = np.inf, 0.0
    for column in range(len(cost)):
        reduced = cost[column]
        for entry in range(first[column], units[column]):
            reduced -= duals[rows[entry]]
        for entry in range(units[column], first[column + 1]):
            reduced -= duals[rows[entry]] * amounts[entry]
        shares[column], lowest = reduced, min(lowest, reduced)
    for column in range(len(cost)):
        excess = (shares[column] - lowest) / temperature
        shares[column] = math.exp(-excess) if excess < NEGLIGIBLE else 0.0
        total += shares[column]
    for row in range(len(usage)):
        usage[row] = 0.0
    for column in range(len(cost)):
        if shares[column] > 0:
            share = shares[column] = shares[column] / total
            for entry in range(first[column], units[column]):
                usage[rows[entry]] += share
            for entry in range(units[column], first[column + 1]):
                usage[rows[entry]] += share * amounts[entry]
    return lowest - temperature * math.log(total)

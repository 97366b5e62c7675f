"""The soft minimum over a pool's columns, and a whole inner solve on it in one kernel.

    r_T(π) = -T log Σ_b exp(-d_b / T),     d_b = c_b - Σ_r a_rb π_r,     share of b = exp((r_T - d_b) / T)

A session books consecutive slots, whose duals add up to a difference of two running sums. So that it takes two entries
however long it is, the vector of duals is extended. After the n rows, of which the first are the trips, come the pairs

    S_k, -S_k     with S_k = the sum of the duals of the first k rows after the trips.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.lbfgs import Lbfgs, advance
from bnp.solver.master.first_order.smoothed_dual import SmoothedDual, objective, write_duals
from bnp_pricing.compiled import Flags, Floats, Ints, inlined, kernel

NEGLIGIBLE = 12.0  # a column that lies so many temperatures above the cheapest gets no share
LEFT_OUT = -1


class Matrix(NamedTuple):
    """Columns over the rows of a smoothed dual, in compressed form.

    Column c has a 1 in its entries from first[c] to before first_valued[c], and `amounts` in the rest.
    """

    cost: Floats
    first: Ints
    first_valued: Ints
    rows: Ints
    amounts: Floats
    shares: Floats  # of one bus, at the last evaluation


def matrix_of(problem: Problem, columns: Columns, chosen: Ints, duals: Floats) -> tuple[Ints, Matrix]:
    """The rows that matter to the chosen extended columns, the open trips first; and the columns over those rows."""
    all_rows = problem.rows
    matters = (duals != 0) | (all_rows.lower > -np.inf)
    _mark_touched(columns.first, columns.rows, chosen, matters)
    matters &= np.isfinite(all_rows.lower) | np.isfinite(all_rows.upper)
    matters[all_rows.total_fleet] = False
    rows = np.flatnonzero(matters)
    new_row = np.full(len(matters), LEFT_OUT, dtype=np.int32)
    new_row[rows] = np.arange(len(rows))
    first, first_valued, entry_rows, amounts = _renumbered(
        columns.first, columns.rows, columns.amounts, chosen, new_row, len(problem.trips), len(rows)
    )
    matrix = Matrix(
        cost=columns.cost[chosen],
        first=first,
        first_valued=first_valued,
        rows=entry_rows,
        amounts=amounts,
        shares=np.empty(len(chosen)),
    )
    return rows, matrix


@kernel
def _mark_touched(first: Ints, rows: Ints, chosen: Ints, touched: Flags) -> None:
    """Here and below, unsigned indices spare numba its check for negative ones."""
    for column in chosen:
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            touched[np.uint32(rows[entry])] = True


@kernel
def _renumbered(
    first: Ints, rows: Ints, amounts: Floats, chosen: Ints, new_row: Ints, trips: int, size: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """The fields `first`, `first_valued`, `rows` and `amounts` of a matrix with `size` rows."""
    new_first = np.zeros(len(chosen) + 1, dtype=np.uint64)
    first_valued = np.empty(len(chosen), dtype=np.uint64)
    new_rows = np.empty(len(rows), dtype=np.uint32)
    new_amounts = np.empty(len(rows))
    end = 0
    for index, column in enumerate(chosen):
        consecutive = 0
        last_row = -2
        has_amounts = False
        for entry in range(np.uint64(first[column]), np.uint64(first[column + 1])):
            row = new_row[np.uint32(rows[entry])]
            if row >= 0 and amounts[entry] == 1:
                consecutive = consecutive + 1 if row == last_row + 1 and last_row >= trips else 1
                last_row = row
                if consecutive <= 2:
                    new_rows[end] = row
                    end += 1
                else:  # the last two entries become the running sum up to here, and minus that up to the first slot
                    new_rows[end - 2] = size + 2 * (row + 1 - trips)
                    new_rows[end - 1] = size + 2 * (row + 1 - consecutive - trips) + 1
            has_amounts |= row >= 0 and amounts[entry] != 1
        first_valued[index] = end
        if has_amounts:
            for entry in range(first[column], first[column + 1]):
                if new_row[rows[entry]] >= 0 and amounts[entry] != 1:
                    new_rows[end] = new_row[rows[entry]]
                    new_amounts[end] = amounts[entry]
                    end += 1
        new_first[index + 1] = end
    return new_first, first_valued, new_rows, new_amounts


@kernel
def maximise(matrix: Matrix, function: SmoothedDual, optimiser: Lbfgs, max_evaluations: int, tolerance: float) -> int:
    """An inner solve. Leaves the evaluation of the best point in `function` and `matrix`, and returns their number."""
    size = len(function.duals)
    trips = len(function.spans)
    duals = np.zeros(size + 2 * (size - trips + 1))
    usage = np.empty(len(duals))
    evaluations = 0
    is_searching = True
    while True:
        coordinates = optimiser.trial if is_searching else optimiser.point
        write_duals(function, coordinates)
        for row in range(size):
            duals[row] = function.duals[row]
        for k in range(size - trips):
            duals[size + 2 * k + 2] = duals[size + 2 * k] + duals[trips + k]
            duals[size + 2 * k + 3] = -duals[size + 2 * k + 2]
        soft_minimum = _soft_minimum(matrix, duals, function.temperature, usage)
        in_session = 0.0
        for k in range(size - trips):
            in_session += usage[size + 2 * k + 1] - usage[size + 2 * k]
            usage[trips + k] += in_session
        for row in range(size):
            function.usage[row] = usage[row]
        value = objective(function, coordinates, soft_minimum)
        evaluations += 1
        if not is_searching:
            return evaluations
        is_searching = advance(optimiser, value, function.gradient, tolerance) and evaluations < max_evaluations


@inlined
def _soft_minimum(matrix: Matrix, duals: Floats, temperature: float, usage: Floats) -> float:
    """Returns r_T, and writes the columns' shares and one bus's usage of the extended rows."""
    cost, first, first_valued, rows, amounts, shares = matrix
    lowest = np.inf
    for column in range(len(cost)):
        reduced_cost = cost[column]
        for entry in range(first[column], first_valued[column]):
            reduced_cost -= duals[rows[entry]]
        for entry in range(first_valued[column], first[column + 1]):
            reduced_cost -= duals[rows[entry]] * amounts[entry]
        shares[column] = reduced_cost  # until the next loop
        lowest = min(lowest, reduced_cost)
    total = 0.0
    for column in range(len(cost)):
        excess = (shares[column] - lowest) / temperature
        shares[column] = math.exp(-excess) if excess < NEGLIGIBLE else 0.0
        total += shares[column]
    for row in range(len(usage)):
        usage[row] = 0.0
    for column in range(len(cost)):
        if shares[column] > 0:
            share = shares[column] / total
            shares[column] = share
            for entry in range(first[column], first_valued[column]):
                usage[rows[entry]] += share
            for entry in range(first_valued[column], first[column + 1]):
                usage[rows[entry]] += share * amounts[entry]
    return lowest - temperature * math.log(total)

"""A few pivots of the dual simplex method, many times over from one optimal basis.

Strong branching asks how the LP's value rises in hundreds of children. The tableau is worked out once, in single
precision, and a trial keeps only its own pivots, each the product of a column and a row. These are estimates: no
bound rests on them.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU, splu

from bnp.solver.master.simplex import BASIC
from bnp.solver.master.vertex import Vertex
from bnp_pricing.compiled import Flags, Ints, inlined, kernel

Real = np.floating[Any]
Reals = NDArray[Real]

BROKEN = np.float32(1e-4)  # by which a value must miss its bound
SMALLEST_PIVOT = np.float32(1e-3)
VALUE, LOWER, UPPER = range(3)


class SingularBasis(Exception):
    """SuperLU cannot factorise what SCIP could."""


class Tableau(NamedTuple):
    """When the free variables move by t, the basic ones move by -rows @ t. The last row is a trial's own."""

    rows: Reals
    columns: Reals  # the same, transposed
    gram: Reals  # the basis inverse times its transpose, whose diagonal holds the steepest-edge weights
    basic: Ints  # by row: its variable
    free: Ints  # by column: its variable
    states: Reals  # VALUE, LOWER and UPPER, by variable
    way: Reals  # by column: 1 if its variable may rise, -1 if it may fall
    margin: Reals  # by column: what a move of 1 costs

    @classmethod
    def of(cls, vertex: Vertex, width: int) -> Tableau:
        """With the `width` free variables that are nearest to entering."""
        matrix, status, value, lower, upper, reduced_cost = vertex
        basic, free = np.flatnonzero(status == BASIC), np.flatnonzero((status != BASIC) & (lower < upper))
        free = free[np.argsort(np.abs(reduced_cost[free]), kind="stable")[:width]]
        try:
            factors, size = splu(matrix[:, basic]), len(basic)
        except RuntimeError as error:
            raise SingularBasis from error
        inverse = _solved(factors, np.eye(size, dtype=np.float32)).T.copy()
        columns, gram = np.zeros((len(free), size + 1), np.float32), np.zeros((size + 1, size + 1), np.float32)
        columns[:, :size] = matrix[:, free].T.astype(np.float32) @ inverse
        gram[:size, :size] = _solved(factors, inverse)
        way = np.where(upper[free] - value[free] < value[free] - lower[free], -1, 1).astype(np.float32)
        margin = np.abs(reduced_cost[free]).astype(np.float32)
        return cls(columns.T.copy(), columns, gram, basic, free, np.stack((value, lower, upper)), way, margin)


def _solved(factors: SuperLU, sides: Reals) -> Reals:
    """As `factors.solve(sides)`, which takes the right-hand sides one by one and is ten times slower."""
    solution, order = sides[np.argsort(factors.perm_r)], np.arange(len(sides))
    for triangle, turns in ((factors.L, order), (factors.U, order[::-1].copy())):
        _substitute(triangle.indptr, triangle.indices, triangle.data, triangle.diagonal(), turns, solution)
    return solution[factors.perm_c]


@kernel
def _substitute(first: Ints, rows: Ints, amounts: Reals, diagonal: Reals, turns: Ints, sides: Reals) -> None:
    for turn in turns:
        for index in range(sides.shape[1]):
            sides[turn, index] /= np.float32(diagonal[turn])
        for entry in range(first[turn], first[turn + 1]):
            if rows[entry] != turn:
                _add(sides[rows[entry]], np.float32(-amounts[entry]), sides[turn])


@partial(kernel, fastmath={"contract"})
def rise(
    tableau: Tableau, barred: Flags, amounts: Reals, least: float, most: float, pivots: int, room: float, tie: float
) -> tuple[float, Ints, Reals, Reals]:
    """How far the value rises, up to `room`; each pivot's row and column; and the last `way` and `margin`.

    The variables that are `barred` must be 0, and `amounts` times the variables must lie from `least` to `most`.
    Among margins that differ by under `tie`, the larger pivot wins.
    """
    size, width = tableau.rows.shape
    basic, weight = np.empty((3, size), np.float32), np.empty(size, np.float32)
    free, way, margin = np.empty((3, width), np.float32), tableau.way.copy(), tableau.margin.copy()
    for row, variable in enumerate(tableau.basic):
        basic[VALUE, row], basic[LOWER, row] = tableau.states[VALUE, variable], tableau.states[LOWER, variable]
        basic[UPPER, row] = 0.0 if barred[variable] else tableau.states[UPPER, variable]
    for column, variable in enumerate(tableau.free):
        way[column] *= not barred[variable]
        for field in range(3):
            free[field, column] = tableau.states[field, variable]
    basic[VALUE, -1], basic[LOWER, -1], basic[UPPER, -1] = _write_own_row(tableau, amounts), least, most
    for row in range(size):
        weight[row] = tableau.gram[row, row]

    across, merit = np.empty((pivots, width), np.float32), np.empty(max(width, size), np.float32)
    down, grams = np.empty((pivots, size), np.float32), np.empty((pivots, size), np.float32)
    total, done, swaps = 0.0, 0, np.empty((pivots, 2), np.int64)
    for turn in range(pivots):
        row = _leaving(basic, weight, merit)
        if row < 0:
            break
        bound = min(max(basic[VALUE, row], basic[LOWER, row]), basic[UPPER, row])
        excess = basic[VALUE, row] - bound
        _updated(across[turn], tableau.rows[row], across, down, row, turn)
        sign = np.float32(1 if excess > 0 else -1)
        column = _entering(across[turn], sign, way, margin, np.float32(tie), merit)
        step = margin[column] / abs(across[turn, column]) if column >= 0 else np.float32(np.inf)
        total += step * abs(excess)
        if not total < room:
            break
        _updated(down[turn], tableau.columns[column], down, across, column, turn)
        _updated(grams[turn], tableau.gram[row], grams, down, row, turn)
        _updated(grams[turn], grams[turn], down, grams, row, turn)

        swaps[turn, 0], swaps[turn, 1], done = row, column, turn + 1
        pivot, own_weight = across[turn, column], grams[turn, row]
        for other in range(width):
            margin[other] = max(margin[other] - step * sign * way[other] * across[turn, other], np.float32(0))
        across[turn, column] += 1
        down[turn, row] -= 1
        factor = np.float32(-1) / pivot
        for other in range(size):  # from here on, the tableau is the first plus the sum of down times across
            share = down[turn, other] = factor * down[turn, other]
            basic[VALUE, other] += share * excess
            grams[turn, other] += np.float32(0.5) * own_weight * share
            weight[other] = max(weight[other] + np.float32(2) * share * grams[turn, other], np.float32(1e-4))
        way[column], margin[column] = -sign * (basic[LOWER, row] < basic[UPPER, row]), step
        basic[VALUE, row], free[VALUE, column] = free[VALUE, column] + excess / pivot, bound
        for field in (LOWER, UPPER):
            basic[field, row], free[field, column] = free[field, column], basic[field, row]
    return min(total, room), swaps[:done], way, margin


@inlined
def _write_own_row(tableau: Tableau, amounts: Reals) -> float:
    """Write the sum with these amounts, if there are any, as the last row, and return its value."""
    rows, gram, value = tableau.rows, tableau.gram, 0.0
    if not len(amounts):  # whatever stands there has no bounds, and never leaves
        return value
    for column, variable in enumerate(tableau.free):
        rows[-1, column] = -amounts[variable]
    gram[-1] = 0
    for row, variable in enumerate(tableau.basic):
        if amounts[variable]:
            value += amounts[variable] * tableau.states[VALUE, variable]
            _add(rows[-1], np.float32(amounts[variable]), rows[row])
            _add(gram[-1], np.float32(amounts[variable]), gram[row])
    gram[-1, -1] = 1
    for row, variable in enumerate(tableau.basic):
        gram[row, -1] = gram[-1, row]
        gram[-1, -1] += amounts[variable] * gram[-1, row]
    for column in range(len(tableau.free)):
        tableau.columns[column, -1] = rows[-1, column]
    return value


@inlined
def _add(target: Reals, factor: Real, source: Reals) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inlined
def _updated(line: Reals, first: Reals, lines: Reals, factors: Reals, place: int, turns: int) -> None:
    """A row or a column as it is after the pivots so far."""
    for index in range(len(line)):
        line[index] = first[index]
    for turn in range(turns):
        if abs(factors[turn, place]) > 1e-6:
            _add(line, factors[turn, place], lines[turn])


@inlined
def _leaving(basic: Reals, weight: Reals, merit: Reals) -> int:
    """The row of the steepest edge; -1 if all rows keep their bounds."""
    for row in range(len(weight)):
        miss = max(basic[VALUE, row] - basic[UPPER, row], basic[LOWER, row] - basic[VALUE, row])
        merit[row] = miss * miss / weight[row] if miss > BROKEN else np.float32(0)
    return _best(merit, len(weight))


@inlined
def _entering(line: Reals, sign: Real, way: Reals, margin: Reals, tie: Real, merit: Reals) -> int:
    """The column that mends the row at the least cost; -1 if none does."""
    for column in range(len(line)):
        slope = sign * way[column] * line[column]
        merit[column] = slope / (margin[column] + tie) if slope > SMALLEST_PIVOT else np.float32(0)
    return _best(merit, len(line))


@inlined
def _best(merit: Reals, count: int) -> int:
    """Reals that are not negative sort as their bits do, and a maximum of whole numbers is vectorised."""
    bits, highest = merit.view(np.int32), np.int64(0)
    for index in range(count):
        highest = max(highest, np.int64(bits[index]) << 32 | index)
    return int(highest & 0xFFFFFFFF) if highest >> 32 else -1

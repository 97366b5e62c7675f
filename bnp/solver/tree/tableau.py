"""A few pivots of the dual simplex method, many times over from one optimal basis.

Strong branching asks how the LP's value rises in hundreds of children. With the basis matrix B and the nonbasic
columns N, the tableau T = B⁻¹ N is worked out once, in single precision. A pivot changes it by a matrix of rank one, so
after p pivots it is

    T + Σ_{i ≤ p} down_i across_iᵀ,

and an evaluation keeps only these vectors. The leaving row r is that of dual steepest edge (Forrest and Goldfarb 1992):
it has the largest infeasibility_r² / G_rr, where G = B⁻¹ B⁻ᵀ is kept up to date in the same way. Each pivot raises the
value by |infeasibility_r| * reduced cost_j / |T_rj|, where j is the entering column.

These are estimates, and no bound rests on them.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import SuperLU, splu

from bnp.solver.master.vertex import Vertex
from bnp.solver.master.warm_start import BASIC
from bnp_pricing.compiled import Flags, Ints, inlined, kernel

Real = np.floating[Any]
Reals = NDArray[Real]

FEASIBILITY = np.float32(1e-4)  # by which a value may miss its bound
SMALLEST_PIVOT = np.float32(1e-3)
SMALLEST_WEIGHT = np.float32(1e-4)  # of steepest edge
SMALLEST_UPDATE = 1e-6
VALUE, LOWER, UPPER = range(3)
NO_PIVOT = -1


class SingularBasis(Exception):
    """SuperLU cannot factorise what SCIP could."""


class Tableau(NamedTuple):
    """When the nonbasic variables move by t, the basic ones move by -rows @ t. The last row is a child's own."""

    rows: Reals
    columns: Reals  # the same, transposed
    gram: Reals  # G, whose diagonal holds the steepest-edge weights
    basic: Ints  # by row: its variable
    nonbasic: Ints  # by column: its variable
    states: Reals  # VALUE, LOWER and UPPER, by variable
    direction: Reals  # by column: 1 if its variable may rise, -1 if it may fall
    reduced_cost: Reals  # by column: what a move of 1 in that direction costs

    @classmethod
    def of(cls, vertex: Vertex, width: int) -> Tableau:
        """With the `width` nonbasic variables that are nearest to entering."""
        basic = np.flatnonzero(vertex.status == BASIC)
        nonbasic = np.flatnonzero((vertex.status != BASIC) & (vertex.lower < vertex.upper))
        nonbasic = nonbasic[np.argsort(np.abs(vertex.reduced_cost[nonbasic]), kind="stable")[:width]]
        size = len(basic)
        try:
            factors = splu(vertex.matrix[:, basic])
        except RuntimeError as error:
            raise SingularBasis from error
        inverse_transposed = _solved(factors, np.eye(size, dtype=np.float32)).T.copy()
        columns = np.zeros((len(nonbasic), size + 1), np.float32)
        columns[:, :size] = vertex.matrix[:, nonbasic].T.astype(np.float32) @ inverse_transposed
        gram = np.zeros((size + 1, size + 1), np.float32)
        gram[:size, :size] = _solved(factors, inverse_transposed)
        is_at_upper = vertex.upper - vertex.value < vertex.value - vertex.lower
        return cls(
            rows=columns.T.copy(),
            columns=columns,
            gram=gram,
            basic=basic,
            nonbasic=nonbasic,
            states=np.stack((vertex.value, vertex.lower, vertex.upper)),
            direction=np.where(is_at_upper[nonbasic], -1, 1).astype(np.float32),
            reduced_cost=np.abs(vertex.reduced_cost[nonbasic]).astype(np.float32),
        )


def _solved(factors: SuperLU, sides: Reals) -> Reals:
    """As `factors.solve(sides)`, which takes the right-hand sides one by one and is ten times slower."""
    solution = sides[np.argsort(factors.perm_r)]
    forward = np.arange(len(sides))
    for triangle, order in ((factors.L, forward), (factors.U, forward[::-1].copy())):
        _substitute(triangle.indptr, triangle.indices, triangle.data, triangle.diagonal(), order, solution)
    return solution[factors.perm_c]


@kernel
def _substitute(first: Ints, rows: Ints, amounts: Reals, diagonal: Reals, order: Ints, sides: Reals) -> None:
    """Solve a triangular system in place, for all right-hand sides at once."""
    for column in order:
        for index in range(sides.shape[1]):
            sides[column, index] /= np.float32(diagonal[column])
        for entry in range(first[column], first[column + 1]):
            if rows[entry] != column:
                _add(sides[rows[entry]], np.float32(-amounts[entry]), sides[column])


@partial(kernel, fastmath={"contract"})
def dual_simplex(
    tableau: Tableau,
    is_zero: Flags,
    amounts: Reals,
    least: float,
    most: float,
    max_pivots: int,
    max_gain: float,
    tie: float,
) -> tuple[float, Ints, Reals, Reals]:
    """Reoptimise for a child in which some variables are 0, and least ≤ amounts · variables ≤ most.

    Returns how far the value rises, up to `max_gain`; each pivot's row and column; and the last `direction` and
    `reduced_cost`. Among reduced costs that differ by under `tie`, the larger pivot wins.
    """
    size, width = tableau.rows.shape
    basic = np.empty((3, size), np.float32)  # VALUE, LOWER and UPPER, by row
    nonbasic = np.empty((3, width), np.float32)  # the same by column
    weight = np.empty(size, np.float32)
    direction = tableau.direction.copy()
    reduced_cost = tableau.reduced_cost.copy()
    for row, variable in enumerate(tableau.basic):
        basic[VALUE, row] = tableau.states[VALUE, variable]
        basic[LOWER, row] = tableau.states[LOWER, variable]
        basic[UPPER, row] = 0.0 if is_zero[variable] else tableau.states[UPPER, variable]
    for column, variable in enumerate(tableau.nonbasic):
        direction[column] *= not is_zero[variable]
        for field in range(3):
            nonbasic[field, column] = tableau.states[field, variable]
    basic[VALUE, -1] = _write_own_row(tableau, amounts)
    basic[LOWER, -1] = least
    basic[UPPER, -1] = most
    for row in range(size):
        weight[row] = tableau.gram[row, row]

    across = np.empty((max_pivots, width), np.float32)
    down = np.empty((max_pivots, size), np.float32)
    grams = np.empty((max_pivots, size), np.float32)  # with `down`, they update G
    scores = np.empty(max(width, size), np.float32)
    pivots = np.empty((max_pivots, 2), np.int64)
    gain = 0.0
    done = 0
    for turn in range(max_pivots):
        row = _leaving(basic, weight, scores)
        if row == NO_PIVOT:
            break
        bound = min(max(basic[VALUE, row], basic[LOWER, row]), basic[UPPER, row])
        infeasibility = basic[VALUE, row] - bound
        sign = np.float32(1 if infeasibility > 0 else -1)
        _write_updated(across[turn], tableau.rows[row], across, down, row, turn)
        column = _entering(across[turn], sign, direction, reduced_cost, np.float32(tie), scores)
        step = np.float32(np.inf) if column == NO_PIVOT else reduced_cost[column] / abs(across[turn, column])
        gain += step * abs(infeasibility)
        if not gain < max_gain:
            break
        _write_updated(down[turn], tableau.columns[column], down, across, column, turn)
        _write_updated(grams[turn], tableau.gram[row], grams, down, row, turn)
        _write_updated(grams[turn], grams[turn], down, grams, row, turn)
        pivots[turn, 0] = row
        pivots[turn, 1] = column
        done = turn + 1

        pivot = across[turn, column]
        leaving_weight = grams[turn, row]
        for other in range(width):
            change = step * sign * direction[other] * across[turn, other]
            reduced_cost[other] = max(reduced_cost[other] - change, np.float32(0))
        across[turn, column] += 1
        down[turn, row] -= 1
        factor = np.float32(-1) / pivot
        for other in range(size):
            share = factor * down[turn, other]
            down[turn, other] = share
            basic[VALUE, other] += share * infeasibility
            grams[turn, other] += np.float32(0.5) * leaving_weight * share
            weight[other] = max(weight[other] + np.float32(2) * share * grams[turn, other], SMALLEST_WEIGHT)

        # The two variables change places.
        direction[column] = -sign * (basic[LOWER, row] < basic[UPPER, row])
        reduced_cost[column] = step
        basic[VALUE, row] = nonbasic[VALUE, column] + infeasibility / pivot
        nonbasic[VALUE, column] = bound
        for field in (LOWER, UPPER):
            basic[field, row], nonbasic[field, column] = nonbasic[field, column], basic[field, row]
    return min(gain, max_gain), pivots[:done], direction, reduced_cost


@inlined
def _write_own_row(tableau: Tableau, amounts: Reals) -> float:
    """Write the sum with these amounts, if there are any, as the last row, and return its value."""
    rows = tableau.rows
    gram = tableau.gram
    value = 0.0
    if not len(amounts):  # whatever stands there has no bounds, and never leaves
        return value
    for column, variable in enumerate(tableau.nonbasic):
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
    for column in range(len(tableau.nonbasic)):
        tableau.columns[column, -1] = rows[-1, column]
    return value


@inlined
def _add(target: Reals, factor: Real, source: Reals) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inlined
def _write_updated(target: Reals, first: Reals, vectors: Reals, factors: Reals, position: int, turns: int) -> None:
    """Write a row or a column as it is after the pivots so far: first + Σ_i factors[i, position] * vectors[i]."""
    for index in range(len(target)):
        target[index] = first[index]
    for turn in range(turns):
        if abs(factors[turn, position]) > SMALLEST_UPDATE:
            _add(target, factors[turn, position], vectors[turn])


@inlined
def _leaving(basic: Reals, weight: Reals, scores: Reals) -> int:
    """The row of the steepest edge; NO_PIVOT if all rows keep their bounds."""
    for row in range(len(weight)):
        infeasibility = max(basic[VALUE, row] - basic[UPPER, row], basic[LOWER, row] - basic[VALUE, row])
        scores[row] = infeasibility * infeasibility / weight[row] if infeasibility > FEASIBILITY else np.float32(0)
    return _best(scores, len(weight))


@inlined
def _entering(row: Reals, sign: Real, direction: Reals, reduced_cost: Reals, tie: Real, scores: Reals) -> int:
    """The ratio test: the column that repairs the row at the least cost; NO_PIVOT if none does."""
    for column in range(len(row)):
        slope = sign * direction[column] * row[column]
        scores[column] = slope / (reduced_cost[column] + tie) if slope > SMALLEST_PIVOT else np.float32(0)
    return _best(scores, len(row))


@inlined
def _best(scores: Reals, count: int) -> int:
    """The index of the highest positive score.

    Reals that are not negative sort as their bits do, and a maximum of whole numbers is vectorised.
    """
    bits = scores.view(np.int32)
    highest = np.int64(0)
    for index in range(count):
        highest = max(highest, np.int64(bits[index]) << 32 | index)
    return int(highest & 0xFFFFFFFF) if highest >> 32 else NO_PIVOT

"""The tableau against dense linear algebra, and its dual simplex against LPs that HiGHS solves afresh."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array

from bnp.solver.master.vertex import Vertex
from bnp.solver.master.warm_start import BASIC, LOWER, UPPER
from bnp.solver.tree.tableau import SingularBasis, Tableau, dual_simplex

ROWS = 8
COLUMNS = 24
VARIABLES = COLUMNS + ROWS
MAX_GAIN = 1e3  # more than any feasible child rises
ENOUGH_PIVOTS = 200
NONE_BARRED = np.zeros(VARIABLES, dtype=bool)
NO_SUM = np.empty(0)


class RandomLP:
    """Minimise costs @ x, for x >= 0 with every row's sum between two sides. The sums are variables, as in a vertex.

    The data are continuous, so the optimum is not degenerate and its basis is the variables between their bounds.
    """

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        entries = self.random.uniform(0.5, 2, size=(ROWS, COLUMNS)) * (self.random.random((ROWS, COLUMNS)) < 0.4)
        sums = entries @ self.random.uniform(0, 0.5, size=COLUMNS)
        self.matrix = np.hstack((entries, -np.eye(ROWS)))
        self.costs = np.append(self.random.uniform(1, 10, size=COLUMNS), np.zeros(ROWS))
        self.lower = np.append(np.zeros(COLUMNS), sums)
        self.upper = np.append(np.full(COLUMNS, np.inf), sums + np.resize([0, 0.1, np.inf], ROWS))
        self.optimum = self.solve()
        value = self.optimum.x
        status = np.select([value < self.lower + 1e-9, value > self.upper - 1e-9], [LOWER, UPPER], default=BASIC)
        self.vertex = Vertex(
            matrix=csc_array(self.matrix),
            status=status.astype(np.int8),
            value=value,
            lower=self.lower,
            upper=self.upper,
            reduced_cost=self.costs - self.optimum.eqlin.marginals @ self.matrix,
        )
        self.used = np.flatnonzero(status[:COLUMNS] == BASIC)

    def solve(self, barred=NONE_BARRED, amounts=NO_SUM, least=-np.inf, most=np.inf):
        rows = np.empty((0, VARIABLES))
        sides = []
        for sign, side in ((1, most), (-1, least)):
            if np.isfinite(side):
                rows = np.vstack((rows, sign * amounts))
                sides.append(sign * side)
        bounds = np.column_stack((self.lower, np.where(barred, 0, self.upper)))
        return linprog(self.costs, A_ub=rows, b_ub=sides, A_eq=self.matrix, b_eq=np.zeros(ROWS), bounds=bounds)

    def exact_gain(self, **child):
        result = self.solve(**child)
        assert result.status in (0, 2)  # optimal or infeasible
        return result.fun - self.optimum.fun if result.success else MAX_GAIN

    def children(self):
        """Children that bar columns, that cap a sum, and that raise a sum."""
        for column in self.used[:3]:
            barred = np.append(self.random.random(COLUMNS) < 0.2, np.zeros(ROWS, dtype=bool))
            barred[column] = True
            yield {"barred": barred}
            amounts = np.append(self.random.integers(2, size=COLUMNS), np.zeros(ROWS))
            amounts[column] = 1
            total = amounts @ self.vertex.value
            yield {"amounts": amounts, "most": 0.5 * total}
            yield {"amounts": amounts, "least": total + 0.5}


def evaluate(
    tableau, pivots=ENOUGH_PIVOTS, max_gain=MAX_GAIN, barred=NONE_BARRED, amounts=NO_SUM, least=-np.inf, most=np.inf
):
    """The gain, and the number of pivots that it took."""
    gain, swaps, *_ = dual_simplex(tableau, barred, amounts, least, most, pivots, max_gain, 1e-6)
    return gain, len(swaps)


@pytest.fixture(scope="module", params=range(8))
def lp(request):
    return RandomLP(seed=request.param)


def test_the_tableau_is_the_basis_inverse_times_the_other_columns(lp):
    tableau = Tableau.of(lp.vertex, width=VARIABLES)
    inverse = np.linalg.inv(lp.matrix[:, tableau.basic])
    assert tableau.rows[:ROWS] == pytest.approx(inverse @ lp.matrix[:, tableau.nonbasic], rel=1e-4, abs=1e-4)
    assert (tableau.columns == tableau.rows.T).all()
    assert tableau.gram[:ROWS, :ROWS] == pytest.approx(inverse @ inverse.T, rel=1e-4, abs=1e-4)


def test_one_tableau_gives_the_lp_value_of_child_after_child(lp):
    tableau = Tableau.of(lp.vertex, width=VARIABLES)
    for child in lp.children():
        gain, _ = evaluate(tableau, **child)
        assert gain == pytest.approx(lp.exact_gain(**child), rel=1e-3, abs=1e-3)


def test_each_pivot_raises_the_estimate_towards_the_lp_value(lp):
    tableau = Tableau.of(lp.vertex, width=VARIABLES)
    for child in lp.children():
        gains = [evaluate(tableau, pivots=pivots, **child)[0] for pivots in range(1, 6)]
        assert gains == sorted(gains)
        assert 0 < gains[0] <= gains[-1] <= 1.001 * lp.exact_gain(**child) + 1e-3


def test_a_narrow_tableau_keeps_the_variables_of_least_reduced_cost(lp):
    movable = np.flatnonzero((lp.vertex.status != BASIC) & (lp.lower < lp.upper))
    nearest = sorted(movable, key=lambda variable: abs(lp.vertex.reduced_cost[variable]))
    assert set(Tableau.of(lp.vertex, width=5).nonbasic) == set(nearest[:5])


def test_a_child_that_holds_the_optimum_takes_no_pivot(lp):
    unused = lp.vertex.value == 0
    assert evaluate(Tableau.of(lp.vertex, width=VARIABLES), barred=unused) == (0, 0)


def test_an_evaluation_ends_at_its_max_gain(lp):
    tableau = Tableau.of(lp.vertex, width=VARIABLES)
    every_column = np.arange(VARIABLES) < COLUMNS
    assert evaluate(tableau, barred=every_column)[0] == lp.exact_gain(barred=every_column) == MAX_GAIN
    child = next(lp.children())
    max_gain = lp.exact_gain(**child) / 2
    assert evaluate(tableau, max_gain=max_gain, **child)[0] == max_gain


def test_a_singular_basis_is_refused():
    lp = RandomLP(seed=0)
    matrix = lp.matrix.copy()
    matrix[:, lp.used[0]] = 0
    with pytest.raises(SingularBasis):
        Tableau.of(lp.vertex._replace(matrix=csc_array(matrix)), width=VARIABLES)

"""The L-BFGS under bounds, against functions whose minimiser is known."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from bnp.solver.master.first_order.lbfgs import LONGEST_MOVE, Lbfgs, advance

SIZE = 30  # more coordinates than the memory has pairs
TOLERANCE = 1e-6
FREE = np.full(SIZE, np.inf)


def minimise(function, lower, upper):
    """The best point and all trial points. `function` returns a value and a gradient."""
    descent = Lbfgs.start(lower=lower, upper=upper)
    trials = []
    for _ in range(1000):
        trials.append(descent.trial.copy())
        value, gradient = function(descent.trial)
        if not advance(descent, value, gradient, TOLERANCE):
            return descent.point, np.array(trials)
    pytest.fail("the descent does not end")


def quadratic(random, minimiser, slope, condition):
    """A convex quadratic with this gradient at `minimiser`, and eigenvalues from 1 to `condition`."""
    rotation, _ = np.linalg.qr(random.normal(size=(SIZE, SIZE)))
    hessian = rotation * np.geomspace(1, condition, SIZE) @ rotation.T

    def function(point):
        offset = point - minimiser
        return slope @ offset + offset @ hessian @ offset / 2, slope + hessian @ offset

    return function


@pytest.mark.parametrize("seed", range(3))
def test_an_ill_conditioned_quadratic_takes_few_evaluations(seed):
    """Steepest descent would take several thousand."""
    random = np.random.default_rng(seed)
    minimiser = random.normal(size=SIZE)
    function = quadratic(random, minimiser, slope=np.zeros(SIZE), condition=1000)
    point, trials = minimise(function, lower=-FREE, upper=FREE)
    assert point == pytest.approx(minimiser, abs=1e-4)
    assert len(trials) < 500


@pytest.mark.parametrize("seed", range(10))
def test_a_quadratic_under_bounds_ends_where_the_optimality_conditions_hold(seed):
    """The minimiser is chosen first. The gradient there pushes against the bounds that bind, and is 0 elsewhere."""
    random = np.random.default_rng(seed)
    minimiser = random.normal(size=SIZE)
    role = random.permutation(np.resize(["free", "inside", "at lower", "at upper", "fixed"], SIZE))
    room = np.where(role == "free", np.inf, random.uniform(0.1, 2, size=SIZE))
    lower = np.where(np.isin(role, ["at lower", "fixed"]), minimiser, minimiser - room)
    upper = np.where(np.isin(role, ["at upper", "fixed"]), minimiser, minimiser + room)
    sign = np.select([role == "at lower", role == "at upper", role == "fixed"], [1, -1, random.choice([1, -1], SIZE)])
    function = quadratic(random, minimiser, slope=sign * random.uniform(0.5, 3, size=SIZE), condition=30)
    point, trials = minimise(function, lower=lower, upper=upper)
    assert point == pytest.approx(minimiser, abs=1e-4)
    assert ((lower <= trials) & (trials <= upper)).all()


def test_a_distant_minimiser_of_a_nearly_linear_function_is_reached_by_limited_moves():
    """The soft maximum of x - m and m - x is least at m, and shows almost no curvature far from there."""
    minimiser = np.random.default_rng(0).uniform(-100, 100, size=SIZE)

    def function(point):
        offsets = np.stack((point - minimiser, minimiser - point))
        shares = softmax(offsets, axis=0)
        return logsumexp(offsets, axis=0).sum(), shares[0] - shares[1]

    point, trials = minimise(function, lower=-FREE, upper=FREE)
    assert point == pytest.approx(minimiser, abs=1e-4)
    values = [function(trial)[0] for trial in trials]
    for number in range(1, len(trials)):
        best_so_far = trials[np.argmin(values[:number])]
        assert np.abs(trials[number] - best_so_far).max() <= LONGEST_MOVE + 1e-9


def test_a_start_that_is_optimal_takes_one_evaluation():
    point, trials = minimise(lambda point: (point.sum(), np.ones(SIZE)), lower=np.ones(SIZE), upper=FREE)
    assert (point == 1).all()
    assert len(trials) == 1


def test_a_gradient_that_points_uphill_ends_the_descent_at_its_start():
    point, _ = minimise(lambda point: (point.sum(), -np.ones(SIZE)), lower=-FREE, upper=FREE)
    assert (point == 0).all()

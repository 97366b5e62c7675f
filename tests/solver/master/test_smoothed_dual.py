"""The smoothed dual's gradient against central finite differences of its value."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from bnp.solver.master.first_order.ascent import Climb, loss, place

TRIPS = 6
MOMENTS = 4
COLUMNS = 15
STEP = 1e-6
# After the trips' rows: a capacity, a least sum, a sum with two sides, and three linking rows of two design variables.
LOWER = np.array([1.0] * TRIPS + [-np.inf, 2, 1, -np.inf, -np.inf, -np.inf])
UPPER = np.array([1.0] * TRIPS + [2, np.inf, 3, 0, 0, 1])
VARIABLE = np.array([-1] * TRIPS + [-1, -1, -1, 0, 0, 1], dtype=np.int64)
ROWS = len(LOWER)


def random_climb(random, temperature, spring, trends, stiffness):
    """Every other trip's dual lies under its floor. A low stiffness sends buses and design variables to a bound."""
    centre = random.normal(size=ROWS)
    return Climb(
        centre=centre,
        lower=LOWER,
        upper=UPPER,
        variable=VARIABLE,
        weight=random.uniform(1, 3, size=ROWS),
        spans=np.array([[0, 1], [0, 3], [1, 1], [1, 4], [2, 3], [3, MOMENTS]], dtype=np.int64),
        floor=np.where(np.arange(TRIPS) % 2, centre[:TRIPS] + 10 * temperature, -np.inf),
        moment_weight=0.7,
        trends=random.normal(size=(trends, TRIPS)),
        temperature=temperature,
        spring=spring,
        price=random.uniform(0, 2, size=3),
        before=np.array([3, 0.5, 0.5]),
        stiffness=stiffness * random.uniform(1, 2, size=3),
        least=np.array([2.0, 0, 0]),
        most=np.array([4.0, 1, 1]),
        duals=np.empty(ROWS),
        usage=np.empty(ROWS),
        amounts=np.empty(3),
        gradient=np.empty(ROWS + MOMENTS + trends),
    )


def evaluate(climb, costs, matrix, coordinates):
    """The value and the gradient, with the soft minimum over the columns taken by scipy."""
    place(climb, coordinates)
    exponents = (climb.duals @ matrix - costs) / climb.temperature
    climb.usage[:] = matrix @ softmax(exponents)
    value = loss(climb, coordinates, -climb.temperature * logsumexp(exponents))
    return value, climb.gradient.copy()


@pytest.mark.parametrize(("stiffness", "is_at_bounds"), [(1e3, False), (1e-3, True)])
@pytest.mark.parametrize(("spring", "trends"), [(0.0, 0), (0.3, 2)])
@pytest.mark.parametrize("temperature", [0.2, 5.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_equals_central_differences(seed, temperature, spring, trends, stiffness, is_at_bounds):
    random = np.random.default_rng(seed)
    climb = random_climb(random, temperature=temperature, spring=spring, trends=trends, stiffness=stiffness)
    costs = random.uniform(1, 5, size=COLUMNS)
    matrix = (random.random((ROWS, COLUMNS)) < 0.4).astype(float)
    matrix[TRIPS:] *= random.uniform(0.5, 2, size=(ROWS - TRIPS, COLUMNS))
    coordinates = random.normal(size=len(climb.gradient))

    _, gradient = evaluate(climb, costs, matrix, coordinates)
    assert (((climb.amounts == climb.least) | (climb.amounts == climb.most)) == is_at_bounds).all()
    differences = []
    for step in STEP * np.eye(len(coordinates)):
        above, _ = evaluate(climb, costs, matrix, coordinates + step)
        below, _ = evaluate(climb, costs, matrix, coordinates - step)
        differences.append((above - below) / (2 * STEP))
    assert gradient == pytest.approx(differences, abs=1e-5)

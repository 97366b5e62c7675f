"""When a first-order master has iterated enough, and when its temperature rises.

The residual and the model error are defined in `master`.
"""

from __future__ import annotations

import math

import numpy as np

from bnp.solver.core.steps import Steps
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.master import FirstOrderMaster

# From duals that are already good
SMALL_ERROR = 2.0
SMALL_RESIDUAL = 0.02
FINE_GRID = 3  # times the cells of heuristic pricing, in the iterations before exact pricing

# From duals that may be far off, all measured over a window
WINDOW = 4  # iterations
NEAR_ERROR = 5
NEAR_RESIDUAL = 0.03
RISING_VALUE = 5  # in temperatures for each bus, over two windows
STEADY_DRIFT = 0.03  # a dual's net move in an iteration, as a share of its step size
HEATING = 3  # the factor on the temperature while the value rises and the duals drift


def reoptimise(
    master: FirstOrderMaster,
    bounds: BoundsByFleetSize,
    *,
    iterations: int,
    error: float = SMALL_ERROR,
    residual: float = SMALL_RESIDUAL,
) -> Steps[None]:
    """Iterate until the model error and the residual are under these, at least twice and at most so many times."""
    for done in range(iterations):
        if _is_over(master, bounds):
            return
        master.step(bounds)
        yield
        if done and master.model_error < error and master.iterate.residual < residual:
            return


def converge(
    master: FirstOrderMaster,
    bounds: BoundsByFleetSize,
    *,
    iterations: int,
    max_temperature: float,
    looseness: float = 1.0,
    patience: float = math.inf,
) -> Steps[bool]:
    """Iterate from duals that may be far off. Returns whether it came near the optimum within so many iterations.

    While the value rises and the duals keep their course, the temperature rises, and with it the length of the steps.
    `looseness` widens all tolerances. The model error is that of the one worst column, so on a large graph it may
    hover above its tolerance. When all else has settled, it gets `patience` work to reach a new low.
    """
    budget = master.context.budget
    values = [master.lp_value] * 2  # at the end of each window
    least_error = math.inf
    last_progress = budget.work
    for _ in range(0, iterations, WINDOW):
        duals_before = master.iterate.duals
        residual = 0.0
        error = 0.0
        for _ in range(WINDOW):
            if _is_over(master, bounds):
                return True
            master.step(bounds)
            yield
            residual += master.iterate.residual / WINDOW
            error += master.model_error / WINDOW

        earlier_value = values[-2] if values[-2] > -math.inf else values[-1]
        values.append(master.lp_value)
        is_rising = (
            master.lp_value - earlier_value > RISING_VALUE * master.temperature * master.iterate.buses * looseness
        )
        has_settled = not is_rising and residual < NEAR_RESIDUAL * looseness
        if has_settled and error < NEAR_ERROR * looseness**2:
            return True
        if not has_settled or error < least_error:
            least_error = min(error, least_error)
            last_progress = budget.work
        elif budget.work > last_progress + patience:
            return False

        net_move = np.abs(master.iterate.duals - duals_before)[master.problem.trips].mean()
        drift = net_move / (WINDOW * master.step_size)
        keeps_course = earlier_value > -math.inf and drift > STEADY_DRIFT * master.temperature
        # The value of a pool that is too thin to cover the trips rises too, but pricing does not bear that out.
        is_borne_out = master.estimated_bound.at(master.iterate.buses) >= bounds.lowest
        if is_rising and keeps_course and is_borne_out:
            master.duals_move_far = True
            master.temperature = max(master.temperature, min(HEATING * master.temperature, max_temperature))
    return False


def price_finely(master: FirstOrderMaster, bounds: BoundsByFleetSize, *, rounds: int) -> Steps[None]:
    """Iterate with heuristic pricing on a fine grid, until that finds little."""
    yield from _with_cells(master, bounds, cells=FINE_GRID * master.cells, rounds=rounds)


def price_exactly(
    master: FirstOrderMaster, bounds: BoundsByFleetSize, *, fine_rounds: int, exact_rounds: int
) -> Steps[bool]:
    """Iterate with pricing on a fine grid, and then with exact pricing. Returns whether that found little."""
    yield from price_finely(master, bounds, rounds=fine_rounds)
    yield from _with_cells(master, bounds, cells=0, rounds=exact_rounds)
    return master.model_error < SMALL_ERROR


def _with_cells(master: FirstOrderMaster, bounds: BoundsByFleetSize, *, cells: int, rounds: int) -> Steps[None]:
    usual_cells = master.cells
    master.cells = cells
    yield from reoptimise(master, bounds, iterations=rounds, residual=math.inf)
    master.cells = usual_cells


def _is_over(master: FirstOrderMaster, bounds: BoundsByFleetSize) -> bool:
    """Whether the master's problem has no column, or no number of buses with which it could beat the incumbent."""
    return master.is_empty or master.context.is_cut_off(BoundsByFleetSize(master.problem, bounds.by_buses).lowest)

"""Column generation with a first-order master.

Long blocks make the master LP dense, and the simplex method slow. This master needs one pass over its columns an
evaluation. It is a proximal bundle method: climb the soft minimum over the pool near the last duals, then price.
"""

from __future__ import annotations

import math

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.ascent import FREE_FLEET, Climb, Point, Springs, prepare, reached
from bnp.solver.master.first_order.lbfgs import Descent
from bnp.solver.master.first_order.matrix import Matrix, climb_on, matrix_of
from bnp.solver.master.first_order.pool import Pool
from bnp.solver.master.lagrange import NO_LINE, Envelope, Line, Round, price_layers
from bnp_pricing import Resolution
from bnp_pricing.compiled import Floats

MARGIN = 3.0  # columns within this many temperatures of the cheapest are worth having
WINDOW = 4  # iterations over which progress is judged
FLAT = 0.01  # a gradient at which a climb ends
TREND_WEIGHT = 6.0
TREND_RATES = np.array([[0.3], [0.1], [0.03]])  # how fast the duals' three running means follow them


class Bundle:
    """Its parts are replaced, never changed, so a shallow copy can go its own way."""

    def __init__(self, problem: Problem, columns: Columns, point: Point, temperature: float, context: Context) -> None:
        self.context, self.point, self.temperature, self.aim = context, point, temperature, FREE_FLEET
        self.cells = context.tuning.cells  # of heuristic pricing; 0 for exact pricing
        self.error = math.inf  # by how many temperatures the last pricing beat the pool
        self._floor = np.minimum(point.duals[: problem.tables.trips], 0)
        self._means = np.tile(point.duals[: problem.tables.trips], (len(TREND_RATES), 1))
        self._take_on(problem, Pool.of(problem, columns))

    def restrict(self, problem: Problem) -> None:
        """Go on with a part of the problem."""
        fixed = len(problem.fixed) - len(self.problem.fixed)
        self.point = self.point._replace(buses=max(self.point.buses - fixed, 1))
        self.aim = self.aim._replace(buses=self.aim.buses - fixed)
        self._take_on(problem, self.pool.within(problem))

    def _take_on(self, problem: Problem, pool: Pool) -> None:
        duals = problem.rows.projected(self.point.duals)
        duals[problem.rows.first_group + TOTAL] = 0
        self.point = Point(duals, self.point.buses, np.minimum(self.point.bought, problem.rows.most))
        self.problem, self.pool, self.line, self.estimate = problem, pool, NO_LINE, -math.inf
        if not len(pool.columns) and len(problem.trips):
            self.pool = pool.plus(problem, self._price(math.inf).columns)

    @property
    def value(self) -> float:
        """An estimate of the LP's value from below. `estimate` is the pool's own, which is steadier but higher."""
        return self.line.at(self.point.buses)

    @property
    def is_empty(self) -> bool:
        return not len(self.pool.columns)

    def support(self, least: float = 1e-3) -> tuple[Columns, Floats]:
        """A fractional schedule that nearly keeps every row: its columns and their weights."""
        used = np.flatnonzero(self.pool.weights > least)
        return self.problem.rows.stripped(self.pool.columns.select(used)), self.pool.weights[used]

    def iterate(self, envelope: Envelope) -> None:
        """Climb, and price where the climb has led."""
        problem, budget, trips = self.problem, self.context.budget, len(self.problem.trips)
        tuning = self.context.tuning
        self.context.begin_iteration()
        with budget.timing("master"):
            most = 200 + int(tuning.active_columns * trips)
            active = self.pool.in_play(most)
            rows, matrix = matrix_of(problem, self.pool.columns, active, self.point.duals)
            climb, descent = prepare(problem, rows, self.point, self.temperature, self._springs(), self.aim)
        self.climb(matrix, climb, descent, tuning.climb_steps)
        with budget.timing("master"):
            self.point = reached(problem, rows, climb)
            reduced = self.pool.columns.cost - self.pool.columns.total(self.point.duals)
            lowest = float(reduced[active].min())
            excess, weights = (reduced - lowest) / self.temperature, self.point.buses * matrix.shares
            self.pool = self.pool.rated(active, weights, excess, trips, 2 * most)
        budget.count(len(self.pool.columns.rows) + len(problem.rows), calls=6)
        found = self._price(lowest + MARGIN * self.temperature)
        envelope.add(found.proved)
        self.line = Line(found.seen.base, min(found.seen.slope, float(reduced.min())))
        self.estimate = found.seen.base + self.point.buses * lowest
        self.error = (lowest - self.line.slope) / self.temperature
        with budget.timing("master"):
            self.pool = self.pool.plus(problem, found.columns)
        self.context.end_iteration("first-order", self.estimate, envelope.bound, len(self.pool.columns))

    def climb(self, matrix: Matrix, climb: Climb, descent: Descent, most: int) -> None:
        with self.context.budget.timing("master"):
            evaluations = climb_on(matrix, climb, descent, most, FLAT)
        size = 0.2 * matrix.first[-1] + 2 * len(matrix.cost) + 5 * len(climb.duals)
        self.context.budget.count(evaluations * size, calls=2)

    def _springs(self) -> Springs:
        duals, trips = self.point.duals[: self.problem.tables.trips], self.problem.trips
        self._means = self._means + TREND_RATES * (duals - self._means)
        trends = np.ascontiguousarray((duals - self._means)[:, trips])
        trends *= TREND_WEIGHT / (np.linalg.norm(trends, axis=1, keepdims=True) + 1e-9 * self.temperature)
        self._floor = np.minimum(self._floor, duals + self.temperature)
        return Springs(self.context.tuning.reach, trends, self._floor[trips])

    def _price(self, margin: float) -> Round:
        problem, random = self.problem, self.context.random
        layers = int(problem.graph_trips.any(axis=1).sum())
        most = 20 + int(self.context.tuning.new_columns * len(problem.trips) / math.sqrt(max(layers, 1)))
        resolution = Resolution(self.cells, 2 + self.cells // 4, random.random())
        return price_layers(problem, self.point.duals, self.context, most, resolution, margin)

    def settle(self, envelope: Envelope, rounds: int, error: float = 2.0, residual: float = 0.02) -> bool:
        """Iterate until pricing finds little and the rows nearly hold, or nothing here beats the incumbent."""
        for done in range(rounds):
            if self._is_over(envelope):
                return True
            self.iterate(envelope)
            if done and self.error < error and self.point.residual < residual:
                return True
        return False

    def approach(
        self, envelope: Envelope, rounds: int, hottest: float, looseness: float = 1.0, patience: float = math.inf
    ) -> bool:
        """`settle` from afar: while the value climbs and the duals keep their course, they get longer steps.

        The error is that of the one worst column, so on a large graph it may hover above its aim. When all else has
        settled, it gets `patience` work to reach a new low.
        """
        budget, estimates = self.context.budget, [self.estimate] * 2
        least_error, progress_at = math.inf, budget.work
        for _ in range(0, rounds, WINDOW):
            before, residual, error = self.point.duals, 0.0, 0.0
            for _ in range(WINDOW):
                if self._is_over(envelope):
                    return True
                self.iterate(envelope)
                residual, error = residual + self.point.residual / WINDOW, error + self.error / WINDOW
            drift = np.abs(self.point.duals - before)[self.problem.trips].mean() / (WINDOW * self.context.tuning.reach)
            estimates.append(self.estimate)
            earlier = estimates[-3] if estimates[-3] > -math.inf else estimates[-2]
            climbs = self.estimate - earlier > 5 * self.temperature * self.point.buses * looseness
            is_steady = not climbs and residual < 0.03 * looseness
            if is_steady and error < 5 * looseness**2:
                return True
            if not is_steady or error < least_error:
                least_error, progress_at = min(error, least_error), budget.work
            elif budget.work > progress_at + patience:
                return False
            if climbs and earlier > -math.inf and drift > 0.03 * self.temperature:
                self.temperature = max(self.temperature, min(3 * self.temperature, hottest))
        return False

    def _is_over(self, envelope: Envelope) -> bool:
        return self.is_empty or self.context.is_cut_off(Envelope(self.problem, envelope.by_buses).bound)

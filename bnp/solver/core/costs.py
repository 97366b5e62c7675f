"""What can be said of every schedule's cost without solving anything."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

import bnp_pricing as pricing
from bnp.solver.core.problem import Problem
from bnp.tolerances import COST_TIE, cost_noise


@dataclass(frozen=True)
class CostScale:
    unit: float  # a small but telling cost: a tenth of a typical arc's
    step: float  # every schedule costs a multiple of this; 0 if there is no such step
    dearest_block: float
    ceiling: float  # no schedule costs this much, so a bound that reaches it proves that there is none

    @classmethod
    def of(cls, problem: Problem) -> CostScale:
        graphs, purchases = problem.graphs, problem.purchases
        dearest = max([0.0, *(_dearest(graph, problem.tables.rows) for graph in graphs)])
        ceiling = 1.001 * (problem.paid + len(problem.trips) * dearest + purchases.total) + 1
        costs = np.concatenate([[problem.paid], purchases.price, *(graph.arcs.cost for graph in graphs)])
        steps = () if problem.tables.meter_zero_row else (1.0, 0.5, 0.25)  # exact in binary
        step = next((step for step in steps if not (costs % step).any()), 0.0)
        inner = np.concatenate([[], *(graph.arcs.cost[graph.arcs.tail > 0] for graph in graphs)])
        inner = inner[inner > 1e-9 * dearest]
        typical = float(np.median(inner)) if len(inner) else dearest / 100
        return cls(max(typical / 10, 1e-9 * dearest) or 1.0, step, dearest, ceiling)

    @property
    def coldest(self) -> float:
        """Under this temperature a first-order master is slower than the simplex method."""
        return self.unit / 50

    def rounded_up(self, bound: float) -> float:
        if not self.step or not math.isfinite(bound):
            return bound
        return max(bound, self.step * math.ceil((bound - cost_noise(bound)) / self.step))

    def next_below(self, cost: float) -> float:
        """The most that a schedule which beats `cost` needs to cost."""
        return self.step * (math.ceil((cost - COST_TIE) / self.step) - 1) if self.step else cost


def _dearest(graph: pricing.Graph, rows: int) -> float:
    """No block costs more, even if it always charges at full power and at the highest price."""
    arcs, curves, metered = graph.arcs, graph.vehicle.curves, graph.arcs.meter >= 0
    kwh = np.zeros(len(arcs.cost))
    kwh[metered] = (arcs.charge_minutes[metered] * curves[arcs.curve[metered], :, 1].max(axis=1)).clip(
        0, curves[..., 0].max()
    )
    bill = kwh * graph.vehicle.meters.price.max(initial=0)
    return -pricing.cheapest_relaxed(graph, pricing.Prices(np.zeros(rows), -bill, cost_weight=-1))

"""What can be said of every schedule's cost without solving anything."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

import bnp_pricing as pricing
from bnp.solver.core.problem import Problem

FINEST_SMOOTH_UNIT = 2e-4  # of the dearest block


@dataclass(frozen=True)
class CostScale:
    unit: float  # a small but telling cost; boxes, temperatures and step sizes are multiples of it
    step: float  # every schedule costs a multiple of this; 0 if there is no such step
    dearest_block: float
    ceiling: float  # no schedule costs this much, so a bound that reaches it proves that there is none

    @classmethod
    def of(cls, problem: Problem) -> CostScale:
        graphs, no_duals = problem.graphs, np.zeros(problem.tables.rows)
        dearest = max([0.0, *(-pricing.cheapest_relaxed(graph, no_duals, cost_weight=-1) for graph in graphs)])
        ceiling = 1.001 * (problem.paid + len(problem.trips) * dearest + float(problem.build_cost.sum())) + 1
        costs = np.concatenate([[problem.paid], problem.build_cost, *(graph.arcs.cost for graph in graphs)])
        step = next((step for step in (1.0, 0.5, 0.25) if not (costs % step).any()), 0.0)  # exact in binary
        inner = np.concatenate([[], *(graph.arcs.cost[graph.arcs.tail > 0] for graph in graphs)])
        typical = float(np.median(inner[inner > 0])) if inner.any() else dearest / 100
        return cls(max(typical / 10, 1e-9 * dearest) or 1.0, step, dearest, ceiling)

    @property
    def blunt(self) -> CostScale:
        """For first-order methods. Their duals move by units, so where a bus costs very many, the unit is raised."""
        return replace(self, unit=max(self.unit, FINEST_SMOOTH_UNIT * self.dearest_block))

    def rounded_up(self, bound: float) -> float:
        if not self.step or not math.isfinite(bound):
            return bound
        return max(bound, self.step * math.ceil((bound - 1e-6 - 1e-11 * abs(bound)) / self.step))

    def next_below(self, cost: float) -> float:
        """The most that a schedule which beats `cost` needs to cost."""
        return self.step * (math.ceil((cost - 1e-6) / self.step) - 1) if self.step else cost

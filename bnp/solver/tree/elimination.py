"""Removing what cannot be part of a better schedule: numbers of buses, and arcs.

Let D + k r be the Lagrangian bound at some duals. A schedule of k buses with a path of reduced cost r + e costs at
least D + k r + e. An arc is eliminated if that is too much for all of its paths (Irnich et al. 2010).
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

import bnp_pricing as pricing
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.lagrange import Duals, PricingRound
from bnp.tolerances import cost_noise

WORTH_A_NEW_GRAPH = 0.8  # the share of arcs that may remain; otherwise nodes share their parent's graph


def without_expensive_fleets(problem: Problem, bounds: BoundsByFleetSize, context: Context) -> Problem:
    """Narrow the number of buses to those whose bound is under the incumbent's cost."""
    possible = np.flatnonzero(bounds.by_buses < context.incumbent.cost)
    return problem.with_buses(least=possible[0], most=possible[-1]) if len(possible) else problem


def without_expensive_arcs(problem: Problem, priced: PricingRound, context: Context) -> Problem:
    """Drop the arcs of which every path lifts the bound of this round above the incumbent's cost."""
    incumbent = context.incumbent
    if incumbent.columns is None:
        return problem
    excess = context.scale.next_below(incumbent.cost) - priced.proved.lowest(problem) + cost_noise(incumbent.cost)
    duals = Duals(problem, priced.duals)
    below = priced.proved.slope + excess + duals.of_bus - duals.of_total_fleet
    graphs = list(problem.graphs)
    for layer, graph in enumerate(graphs):
        with suppress(pricing.TooManyLabels), context.budget.pricing() as tick:
            through = pricing.cheapest_through(graph, duals.prices(layer), problem.restrictions, below[layer], tick)
            keep = through < below[layer]
            if keep.sum() < WORTH_A_NEW_GRAPH * len(keep):
                graphs[layer] = pricing.subgraph(graph, keep)
    return replace(problem, graphs=tuple(graphs))

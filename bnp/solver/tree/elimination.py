"""Removing what cannot be part of a better schedule."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

import bnp_pricing as pricing
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Duals, Envelope, Line
from bnp.tolerances import cost_noise
from bnp_pricing.compiled import Floats

WORTH_A_NEW_GRAPH = 0.8  # the share of arcs that may remain; otherwise nodes share their parent's graph


def without_dear_fleets(problem: Problem, envelope: Envelope, context: Context) -> Problem:
    """Narrow the number of buses to those whose bound is under the incumbent's cost."""
    hopeful = np.flatnonzero(envelope.by_buses < context.incumbent.cost)
    return problem.with_buses(hopeful[0], hopeful[-1]) if len(hopeful) else problem


def without_dear_arcs(problem: Problem, values: Floats, line: Line, context: Context) -> Problem:
    """Drop the arcs of which every path lifts the bound at these duals above the incumbent's cost.

    A schedule of k buses with a path whose reduced cost exceeds the line's slope by e costs line.at(k) + e or more.
    """
    fleet = problem.fleet
    if context.incumbent.columns is None:
        return problem
    lowest = min(line.at(max(fleet.least[TOTAL], 1)), line.at(min(fleet.most[TOTAL], len(problem.trips))))
    excess = context.scale.next_below(context.incumbent.cost) - lowest + cost_noise(context.incumbent.cost)
    duals = Duals(problem, values)
    below = line.slope + excess + duals.bus - duals.total
    graphs = list(problem.graphs)
    for layer, graph in enumerate(graphs):
        with suppress(pricing.TooManyLabels), context.budget.pricing() as tick:
            through = pricing.cheapest_through(graph, duals.prices(layer), problem.restrictions, below[layer], tick)
            keep = through < below[layer]
            if keep.sum() < WORTH_A_NEW_GRAPH * len(keep):
                graphs[layer] = pricing.subgraph(graph, keep)
    return replace(problem, graphs=tuple(graphs))

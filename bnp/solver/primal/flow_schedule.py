"""A schedule made from the range-free flow with the fewest buses, which is a maximum matching of connections.

Each of its chains that some vehicle type can run, with any charging between its trips, becomes a block. The other trips
are scheduled greedily. The matching knows no costs, so this pays where buses cost far more than their driving.
"""

from __future__ import annotations

import numpy as np

import bnp_pricing as pricing
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.range_free import without_charging
from bnp.solver.master.lagrange import price_layers
from bnp.solver.presolve.matching import Matching
from bnp.solver.primal.fullest_first import fullest_first, trip_rewards
from bnp.solver.primal.simplex_dive import fixing_what_fits

RESOLUTION = pricing.Resolution(cells=24, tiers=2)
MAX_OPEN_SHARE = 0.25  # if the chains that can be run leave more of the trips, those are not worth scheduling


def flow_schedule(problem: Problem, context: Context) -> Problem:
    """What is left after fixing these blocks. Some trips may stay open."""
    budget = context.budget
    before, after = Matching.of(without_charging(problem, budget), budget).connections
    chains = problem.with_connections(before, after).with_graphs(budget)
    rest = problem.fixing(_blocks_of_chains(chains, context))
    if 0 < len(rest.trips) <= MAX_OPEN_SHARE * len(problem.trips):
        return fullest_first(rest.with_graphs(budget), context)
    return rest


def _blocks_of_chains(chains: Problem, context: Context) -> Columns:
    """Pricing gives each chain its cheapest block in each layer. Those that clash with others are priced again."""
    rewards = trip_rewards(chains, context)
    already_fixed = len(chains.fixed)
    while len(chains.trips):
        found = price_layers(chains, rewards, context, most=len(chains.trips), resolution=RESOLUTION).columns
        rest = fixing_what_fits(chains, found.select(np.argsort(found.cost - found.total(rewards))), len(found))
        if len(rest.trips) == len(chains.trips):
            break
        chains = rest
    return chains.fixed.select(np.arange(already_fixed, len(chains.fixed)))

"""Large-neighbourhood search: take a few related blocks apart, and schedule their trips again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope, reduced_costs
from bnp.solver.master.min_fleet import range_free_fleet
from bnp.solver.master.relaxation import Relaxation
from bnp.solver.master.smooth.ascent import Point
from bnp.solver.master.smooth.pool import PoolMaster
from bnp.solver.primal.pool_mip import pool_mip
from bnp.solver.primal.smooth_dive import CAREFUL, smooth_dive
from bnp_pricing.compiled import Flags, Floats


class Guide(NamedTuple):
    """The LP solution of the whole problem."""

    columns: Columns
    weights: Floats
    duals: Floats

    @classmethod
    def of(cls, relaxation: Relaxation) -> Guide:
        """A simplex solution is a corner, so columns of low reduced cost join it with a little weight."""
        others = relaxation.start.columns.new_to(relaxation.support)
        weights = np.concatenate((relaxation.weights, np.full(len(others), 0.02)))
        return cls(Columns.join(relaxation.support, others), weights, relaxation.start.duals)


def related_blocks(whole: Problem, schedule: Columns, guide: Guide, trips: int, random: np.random.Generator) -> Flags:
    """Blocks with about so many trips. The first is one that the duals dislike, and the LP mixes the rest with it."""
    owner = np.full(whole.tables.rows, -1)
    owner[schedule.rows] = schedule.spread(np.arange(len(schedule)))
    owner[whole.tables.trips :] = -1
    sizes, met = np.bincount(owner[owner >= 0]), owner[guide.columns.rows]
    pairs = guide.columns.spread(np.arange(len(guide.columns))) * len(schedule) + met
    pairs, shared = np.unique(pairs[met >= 0], return_counts=True)
    (column, block), bond = np.divmod(pairs, len(schedule)), np.sqrt(shared)
    excess = reduced_costs(whole, guide.duals, schedule)
    excess -= excess.min()
    excess += 0.3 * excess.mean() + 1e-9
    chosen = np.zeros(len(schedule), dtype=bool)
    chosen[random.choice(len(schedule), p=excess / excess.sum())] = True
    while sizes[chosen].sum() < trips and not chosen.all():
        pull = guide.weights * np.bincount(column, bond * chosen[block], minlength=len(guide.columns))
        affinity = np.bincount(block, bond * pull[column], minlength=len(schedule))
        odds = (affinity + 1e-3 * affinity.mean() + 1e-12) ** 2 * np.sqrt(excess) * ~chosen
        chosen[random.choice(len(schedule), p=odds / odds.sum())] = True
    return chosen


def closed_stations(whole: Problem, schedule: Columns, random: np.random.Generator) -> Flags:
    """By row, the stations to do without. The LP does not see build costs, so stations are chosen here.

    Those that are not built stay closed, but now and then one is opened, or one that is little used is closed.
    """
    sessions, costly = schedule.usage(whole.tables.rows), np.flatnonzero(whole.build_cost)
    closed = (whole.build_cost > 0) & (sessions == 0)
    if len(costly) and random.random() < 0.4:
        odds = whole.build_cost[costly] / np.where(sessions[costly], sessions[costly], 20)
        closed[random.choice(costly, p=odds / odds.sum())] ^= True
    return closed


def reschedule(part: Problem, old: Columns, guide: Guide, context: Context) -> None:
    """Column generation and a dive on the old blocks' trips."""
    part = part.built(context.budget)
    part = part.with_buses(least=range_free_fleet(part, context.budget))
    master = PoolMaster(part, Columns.join(old, guide.columns), Point(guide.duals, len(old)), context)
    master.run(CAREFUL.late_effort, Envelope(part))
    smooth_dive(master, CAREFUL)


def recombine(part: Problem, old: Columns, guide: Guide, context: Context) -> None:
    """A MIP over the old blocks and the guide's columns that fit their trips."""
    pool_mip(part, Columns.join(old, guide.columns.select(part.allows(guide.columns)).new_to(old)), context)

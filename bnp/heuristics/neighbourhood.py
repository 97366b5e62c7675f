"""Large-neighbourhood search: take a few related blocks apart, and schedule their trips again."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.heuristics.smooth_dive import CAREFUL, smooth_dive
from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.incumbent import Incumbent
from bnp.search.lagrange import Envelope, reduced_costs
from bnp.search.problem import Problem
from bnp.search.smooth.ascent import Point
from bnp.search.smooth.pool import P, PoolMaster
from pricing.compiled import Flags, Floats


class Guide(NamedTuple):
    """The LP solution of the whole problem."""

    columns: Columns
    weights: Floats
    duals: Floats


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
    excess += P("EX",.3)*excess.mean() + 1e-9
    chosen = np.zeros(len(schedule), dtype=bool)
    chosen[random.choice(len(schedule), p=excess / excess.sum())] = True
    while sizes[chosen].sum() < trips and not chosen.all():
        pull = guide.weights * np.bincount(column, bond * chosen[block], minlength=len(guide.columns))
        affinity = np.bincount(block, bond * pull[column], minlength=len(schedule))
        odds = (affinity + 1e-3 * affinity.mean() + 1e-12) ** P("AF",2) * excess ** P("EP",.5) * ~chosen
        chosen[random.choice(len(schedule), p=odds / odds.sum())] = True
    return chosen


def reschedule(whole: Problem, schedule: Columns, chosen: Flags, guide: Guide, context: Context) -> Columns | None:
    """Cheaper blocks for the chosen ones' trips, within the room that the others leave."""
    old = schedule.select(chosen)
    part = replace(whole.fixing(schedule.select(~chosen)), fixed=Columns.of(), paid=0.0).built(context.budget)
    context = replace(context, incumbent=Incumbent(part))
    context.incumbent.offer(old)
    master = PoolMaster(part, Columns.join(old, guide.columns), Point(guide.duals, len(old)), context)
    master.run(CAREFUL.late_effort, Envelope(part))
    smooth_dive(master, CAREFUL)
    return None if context.incumbent.columns is old else context.incumbent.columns

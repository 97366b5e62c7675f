"""Large-neighbourhood search: take a few related blocks apart, and schedule their trips again."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.heuristics.dive import dive
from bnp.heuristics.smooth_dive import COARSENESS, HEAT, settle, smooth_dive
from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.incumbent import Incumbent
from bnp.search.lagrange import Envelope, reduced_costs
from bnp.search.problem import Problem
from bnp.search.relaxation import Start
from bnp.search.smooth.ascent import Aim, Point
from bnp.search.smooth.pool import P, PoolMaster
from bnp.search.tree import Node, Tree
from pricing.compiled import Flags, Floats

EXACT_TRIPS = int(P("ET",60))  # so few are left to the tree
EXACT_WORK = P("EW",0.2)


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
    envelope = Envelope(part)
    master.run(HEAT, COARSENESS, 30, P("DE",0.02), envelope)
    master.aim = Aim(math.ceil(master.point.buses - context.random.uniform(0.05,P("RD",.5))), P("PEN",.5) * master.value / master.point.buses)
    settle(master, envelope)
    if master.value < context.incumbent.cutoff:
        finish(master)
    return None if context.incumbent.columns is old else context.incumbent.columns


def finish(master: PoolMaster) -> None:
    context = master.context
    rest = smooth_dive(master, EXACT_TRIPS)
    if rest is not None and not len(rest.trips):
        context.incumbent.offer(rest.fixed)
    elif rest is not None:
        rest = rest.built(context.budget)
        duals = master.point.duals.copy()
        with context.budget.at_most(EXACT_WORK):
            Tree(Node(rest, Start(master.support()[0], duals), Envelope(rest)), context, dive).run()

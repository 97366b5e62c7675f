"""Large-neighbourhood search: take a few related blocks apart, and schedule their trips again."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import NO_EXTENSIONS
from bnp.solver.master.first_order.ascent import Point
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.min_fleet import range_free_fleet
from bnp.solver.master.relaxation import Relaxation
from bnp.solver.master.simplex import Start
from bnp.solver.primal.smooth_dive import CAREFUL, Pace, smooth_dive
from bnp.solver.tree.search import Branch, Tree
from bnp_pricing.compiled import Flags, Floats

PLUNGE_CANDIDATES = {"new_candidates": 20, "known_candidates": 20}
PLUNGE_WORK = 2e-4  # at most, for each pair of trips
ITERATIONS = 24  # of column generation before a neighbourhood's dive, at most


class Guide(NamedTuple):
    """The LP solution of the whole problem."""

    columns: Columns
    weights: Floats
    duals: Floats

    @classmethod
    def of(cls, solved: Relaxation | Bundle) -> Guide:
        """A simplex solution is a corner, so columns of low reduced cost join it with a little weight."""
        if isinstance(solved, Bundle):
            return cls(*solved.support(1e-4), solved.point.duals)
        others = solved.start.columns.new_to(solved.support)
        weights = np.concatenate((solved.weights, np.full(len(others), 0.02)))
        return cls(Columns.join(solved.support, others), weights, solved.start.duals)


def related_blocks(
    whole: Problem, schedule: Columns, guide: Guide, trips: int, seeds: Flags, random: np.random.Generator
) -> Flags:
    """Blocks with about so many trips: the seeds, or one that the duals dislike, and those that the LP mixes in."""
    owner = np.full(whole.tables.rows, -1)
    owner[schedule.rows] = schedule.owner
    owner[whole.tables.trips :] = -1
    sizes, met = np.bincount(owner[owner >= 0]), owner[guide.columns.rows]
    if sizes.sum() <= trips:
        return np.ones(len(schedule), dtype=bool)
    pairs, shared = np.unique((guide.columns.owner * len(schedule) + met)[met >= 0], return_counts=True)
    (column, block), bond = np.divmod(pairs, len(schedule)), np.sqrt(shared)
    excess = whole.rows.reduced_costs(whole.rows.projected(guide.duals), schedule)
    excess -= excess.min()
    excess += 0.3 * excess.mean() + 1e-9
    chosen = seeds.copy()
    chosen[random.choice(len(schedule), p=excess / excess.sum())] |= not seeds.any()
    while sizes[chosen].sum() < trips:
        pull = guide.weights * np.bincount(column, bond * chosen[block], minlength=len(guide.columns))
        affinity = np.bincount(block, bond * pull[column], minlength=len(schedule))
        odds = (affinity + 1e-3 * affinity.mean() + 1e-12) ** 2 * np.sqrt(excess) * ~chosen
        count = min(1 + int(chosen.sum()) // 8, int((~chosen).sum()))
        chosen[random.choice(len(schedule), count, replace=False, p=odds / odds.sum())] = True
    return chosen


def closed_stations(whole: Problem, schedule: Columns, random: np.random.Generator) -> Flags:
    """By row, the stations to do without: those not built. Now and then one is opened, or a little used one closed."""
    purchases, sessions = whole.purchases, schedule.usage(whole.tables.rows)
    unbuilt = purchases.open_stations(whole.capacity)
    rows, closed = whole.tables.trips + purchases.built_station[unbuilt], np.zeros(whole.tables.rows, dtype=bool)
    closed[rows] = sessions[rows] == 0
    for candidates, chance in ((sessions[rows] > 0, 0.25), (sessions[rows] == 0, 0.1)):
        if candidates.any() and random.random() < chance:
            odds = candidates / np.maximum(sessions[rows], 1) ** 2
            closed[random.choice(rows, p=odds / odds.sum())] ^= True
    return closed


def reschedule(part: Problem, old: Columns, guide: Guide, heat: float, pace: Pace | None, context: Context) -> None:
    """Column generation on the old blocks' trips, and a dive at this pace or else a plunge."""
    part = part.built(context.budget)
    if len(part.stranded_trips):
        return
    part = part.with_buses(least=range_free_fleet(part, context.budget))
    start = Point(guide.duals, len(old), np.zeros(len(part.rows.price)))
    master = Bundle(part, Columns.join(old, guide.columns), start, heat, context)
    master.cells = (pace or CAREFUL).cells
    master.approach(Envelope(part), ITERATIONS, max(heat, context.tuning.coldest * float(old.cost.mean())))
    if pace is not None:
        smooth_dive(master, pace)
    elif not master.is_empty:
        with context.budget.at_most(PLUNGE_WORK * len(part.trips) ** 2):
            root = Branch(part, Start(master.support()[0], master.point.duals), Envelope(part))
            hasty = context.tuning.model_copy(update=PLUNGE_CANDIDATES)
            Tree([root], replace(context, tuning=hasty), NO_EXTENSIONS).plunge()

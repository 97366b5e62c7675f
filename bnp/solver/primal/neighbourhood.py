"""One step of large neighbourhood search: destroy a few related blocks, and repair the schedule by column generation.

Pisinger and Ropke (2010) survey the method. Here the LP solution of the whole problem says which blocks are related:
two are, to the degree that its columns mix their trips.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import run_to_end
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.convergence import converge
from bnp.solver.master.first_order.master import FirstOrderMaster
from bnp.solver.master.first_order.smoothed_dual import Iterate
from bnp.solver.master.relaxation import Relaxation
from bnp.solver.master.warm_start import WarmStart
from bnp.solver.presolve.fleet_bounds import range_free_fleet
from bnp.solver.primal.charger_counts import has_grid_limits, with_charger_counts
from bnp.solver.primal.first_order_dive import CAREFUL, DiveSettings, first_order_dive
from bnp.solver.tree.search import OpenNode, Tree
from bnp_pricing.compiled import Flags, Floats

REFERENCE_WEIGHT = 1e-4  # a lighter column is no part of a reference solution
NONBASIC_WEIGHT = 0.02  # with which a simplex master's other columns join it

# Choosing the blocks
BASE_EXCESS = 0.3  # of the mean, so that a block of the least reduced cost may be chosen too
BASE_AFFINITY = 1e-3  # of the mean, so that an unrelated block may be chosen too
ZERO_EXCESS = 1e-9
ZERO_AFFINITY = 1e-12
BLOCKS_A_FURTHER_DRAW = 8  # each draw adds one block, and one more for each so many that are chosen
CHANCE_TO_CLOSE = 0.25  # a station that the schedule uses
CHANCE_TO_OPEN = 0.1  # one that it does not

# Repairing
CHANCE_TO_COUNT_CHARGERS = 0.5  # in place of a grid limit; the other dives can use the power that a count leaves
ITERATIONS = 24  # of column generation before the dive, at most
PLUNGE_WORK = 2e-4  # at most, for each pair of trips
PLUNGE_CANDIDATES = {"new_candidates": 20, "known_candidates": 20}  # of strong branching


class ReferenceSolution(NamedTuple):
    """An LP solution of the whole problem."""

    columns: Columns
    weights: Floats
    duals: Floats

    @classmethod
    def of_first_order(cls, master: FirstOrderMaster) -> ReferenceSolution:
        columns, weights = master.support(least=REFERENCE_WEIGHT)
        return cls(columns=columns, weights=weights, duals=master.iterate.duals)

    @classmethod
    def of_simplex(cls, relaxation: Relaxation) -> ReferenceSolution:
        """A simplex solution is a vertex, so columns of low reduced cost join it with a little weight."""
        others = relaxation.start.columns.new_to(relaxation.support)
        return cls(
            columns=Columns.join(relaxation.support, others),
            weights=np.concatenate((relaxation.weights, np.full(len(others), NONBASIC_WEIGHT))),
            duals=relaxation.start.duals,
        )


def related_blocks(
    whole: Problem,
    schedule: Columns,
    reference: ReferenceSolution,
    *,
    trips: int,
    seeds: Flags,
    random: np.random.Generator,
) -> Flags:
    """Choose blocks with about so many trips, beginning with the seeds or else with one of high reduced cost.

    A reference column and a block overlap by the square root of the trips that they share. A block's affinity is the
    sum over the columns of weight * overlap with it * overlap with the chosen blocks. It is drawn with odds in
    proportion to affinity² * √excess, where the excess is that of its reduced cost over the schedule's least.
    """
    block_of_row = np.full(whole.tables.rows, -1)
    block_of_row[schedule.rows] = schedule.owner
    block_of_row[whole.tables.trips :] = -1
    sizes = np.bincount(block_of_row[block_of_row >= 0])
    if sizes.sum() <= trips:
        return np.ones(len(schedule), dtype=bool)

    block_of_entry = block_of_row[reference.columns.rows]
    keys = reference.columns.owner * len(schedule) + block_of_entry
    pairs, shared_trips = np.unique(keys[block_of_entry >= 0], return_counts=True)
    column, block = np.divmod(pairs, len(schedule))
    overlap = np.sqrt(shared_trips)
    excess = whole.rows.reduced_costs(whole.rows.projected(reference.duals), schedule)
    excess -= excess.min()
    excess += BASE_EXCESS * excess.mean() + ZERO_EXCESS

    chosen = seeds.copy()
    first = random.choice(len(schedule), p=excess / excess.sum())
    chosen[first] |= not seeds.any()
    while sizes[chosen].sum() < trips:
        overlap_with_chosen = np.bincount(column, overlap * chosen[block], minlength=len(reference.columns))
        pull = reference.weights * overlap_with_chosen
        affinity = np.bincount(block, overlap * pull[column], minlength=len(schedule))
        odds = (affinity + BASE_AFFINITY * affinity.mean() + ZERO_AFFINITY) ** 2 * np.sqrt(excess) * ~chosen
        count = min(1 + int(chosen.sum()) // BLOCKS_A_FURTHER_DRAW, int((~chosen).sum()))
        chosen[random.choice(len(schedule), count, replace=False, p=odds / odds.sum())] = True
    return chosen


def closed_stations(whole: Problem, schedule: Columns, random: np.random.Generator) -> Flags:
    """By row, the stations to do without: those not built. Now and then one is opened, or a little used one closed."""
    rows = whole.tables.trips + whole.design.station[whole.undecided_stations]
    sessions = schedule.usage(whole.tables.rows)[rows]
    is_closed = np.zeros(whole.tables.rows, dtype=bool)
    is_closed[rows] = sessions == 0
    for candidates, chance in ((sessions > 0, CHANCE_TO_CLOSE), (sessions == 0, CHANCE_TO_OPEN)):
        if candidates.any() and random.random() < chance:
            odds = candidates / np.maximum(sessions, 1) ** 2
            is_closed[random.choice(rows, p=odds / odds.sum())] ^= True
    return is_closed


def repair(
    part: Problem,
    old_blocks: Columns,
    reference: ReferenceSolution,
    context: Context,
    *,
    temperature: float,
    dive: DiveSettings | None,
) -> None:
    """Column generation on the old blocks' trips, and then such a dive, or without one a plunge of the tree."""
    part = part.with_graphs(context.budget)
    if len(part.stranded_trips):
        return
    part = part.with_buses(least=range_free_fleet(part, context.budget))
    duals = reference.duals
    if dive is not None and has_grid_limits(part.tables) and context.random.random() < CHANCE_TO_COUNT_CHARGERS:
        part, duals = with_charger_counts(part, duals)
        dive = dive._replace(counts_chargers=True)
    start = Iterate.of(part, duals, buses=len(old_blocks))
    master = FirstOrderMaster(part, Columns.join(old_blocks, reference.columns), start, temperature, context)
    master.cells = (dive or CAREFUL).cells
    max_temperature = max(temperature, context.tuning.coldest * float(old_blocks.cost.mean()))
    run_to_end(converge(master, BoundsByFleetSize(part), iterations=ITERATIONS, max_temperature=max_temperature))
    if dive is not None:
        run_to_end(first_order_dive(master, dive))
    elif not master.is_empty:
        _plunge(master)


def _plunge(master: FirstOrderMaster) -> None:
    part = master.problem
    context = replace(master.context, tuning=master.context.tuning.model_copy(update=PLUNGE_CANDIDATES))
    columns, _ = master.support()
    start = WarmStart(columns=columns, duals=master.iterate.duals)
    tree = Tree([OpenNode(problem=part, start=start, bounds=BoundsByFleetSize(part))], context)
    with context.budget.at_most(PLUNGE_WORK * len(part.trips) ** 2):
        run_to_end(tree.plunge())

"""Diving: fix the blocks that the LP likes best, price again, and repeat."""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.search.context import Context
from bnp.search.lagrange import Envelope
from bnp.search.master import LPFailure
from bnp.search.problem import Problem
from bnp.search.relaxation import Relaxation, relax

CERTAIN = 0.99
TRIES = 3  # how often a step that is cut off may be taken back


def dive(problem: Problem, relaxation: Relaxation, context: Context) -> None:
    tries, passed_over = TRIES, 0
    while passed_over < len(relaxation.weights):
        order = np.argsort(-relaxation.weights, kind="stable")[passed_over:]
        count = int((relaxation.weights > CERTAIN).sum()) + 1 if not passed_over else 1
        rest = fixing_what_fits(problem, relaxation.support.select(order[:count]), count)
        if not len(rest.trips):
            context.incumbent.offer(rest.fixed)
            return
        try:
            deeper = relax(rest, relaxation.start, Envelope(rest), context, slack=context.scale.unit / 10)
        except LPFailure:
            return
        if deeper is not None:
            problem, relaxation, passed_over = rest, deeper, 0
        elif tries:
            tries, passed_over = tries - 1, passed_over + count
        else:
            return


def fixing_what_fits(problem: Problem, columns: Columns, most: int) -> Problem:
    """Fix up to `most` of the columns in turn, passing over those for which there is no room."""
    capacity, room, chosen = problem.capacity.copy(), problem.fleet.most.copy(), []
    for index, column in enumerate(columns):
        rows, counts = np.unique(column.rows, return_counts=True)
        groups = problem.fleet.members[:, column.layer]
        if (counts <= capacity[rows]).all() and (groups <= room).all():
            capacity[rows] -= counts
            room -= groups
            chosen.append(index)
            if len(chosen) == most:
                break
    return problem.fixing(columns.select(np.array(chosen, dtype=int)))

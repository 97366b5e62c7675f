"""Diving on the simplex master: fix the heaviest blocks, generate columns for the rest, and repeat.

A step that leads to a cut-off problem is taken back a few times, in favour of the next blocks. Sadykov et al. (2019)
compare such dives.
"""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import Steps
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.node import Node
from bnp.solver.master.relaxation import solve_relaxation
from bnp.solver.master.simplex import LPFailure
from bnp.tolerances import ROW_NOISE

CERTAIN = 0.99  # a step fixes all blocks of a higher weight, and the next heaviest
BACKTRACKS = 3  # in one dive
LP_TOLERANCES_IN_A_UNIT = 10  # column generation stops this close to its bound, as a part of the cost scale's unit


def simplex_dive(node: Node) -> Steps[None]:
    """Offers the schedule that it ends with, if any."""
    context = node.context.unrecorded
    tolerance = context.scale.unit / LP_TOLERANCES_IN_A_UNIT
    backtracks_left = BACKTRACKS
    skipped = 0  # of the heaviest blocks at this node
    while skipped < len(node.weights):
        order = np.argsort(-node.weights, kind="stable")[skipped:]
        count = 1 if skipped else int((node.weights > CERTAIN).sum()) + 1
        rest = fixing_what_fits(node.problem, node.support.select(order[:count]), count)
        if not len(rest.trips):
            context.incumbent.offer(rest.fixed)
            return
        if len(rest.fixed) == len(node.problem.fixed):  # a fraction of the block kept a row that all of it breaks
            skipped += count
            continue
        bounds = BoundsByFleetSize(rest)
        try:
            deeper = yield from solve_relaxation(rest, node.start, bounds, context, tolerance=tolerance)
        except LPFailure:
            return
        if deeper is not None:
            node = deeper.node(rest, context)
            skipped = 0
        elif backtracks_left:
            backtracks_left -= 1
            skipped += count
        else:
            return
        yield


def fixing_what_fits(problem: Problem, columns: Columns, most: int) -> Problem:
    """Fix up to `most` of the columns in turn, passing over those for which there is no room."""
    capacity = problem.capacity.copy()
    fleet_room = problem.fleet.most
    user_room = problem.user_room
    chosen = []
    for index, (column, user_amounts) in enumerate(zip(columns, problem.user_coefficients(columns))):
        groups = problem.fleet.members[:, column.layer]
        if (capacity[column.rows] <= 0).any() or (groups > fleet_room).any() or (user_amounts > user_room).any():
            continue
        rows, entry = np.unique(column.rows, return_inverse=True)
        amounts = np.bincount(entry, column.amounts)
        if (amounts <= capacity[rows] + ROW_NOISE).all():
            capacity[rows] -= amounts
            fleet_room = fleet_room - groups
            user_room = user_room - user_amounts
            chosen.append(index)
            if len(chosen) == most:
                break
    return problem.fixing(columns.select(np.array(chosen, dtype=int)))

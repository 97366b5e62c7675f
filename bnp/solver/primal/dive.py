"""Diving: fix the blocks that the LP likes best, price again, and repeat."""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.node import Node
from bnp.solver.master.relaxation import relax
from bnp.solver.master.simplex import LPFailure
from bnp.tolerances import ROW_NOISE

CERTAIN = 0.99
TRIES = 3  # how often a step that is cut off may be taken back


def dive(node: Node) -> None:
    context, tries, passed_over = node.context.unrecorded, TRIES, 0
    while passed_over < len(node.weights):
        order = np.argsort(-node.weights, kind="stable")[passed_over:]
        count = int((node.weights > CERTAIN).sum()) + 1 if not passed_over else 1
        rest = fixing_what_fits(node.problem, node.support.select(order[:count]), count)
        if not len(rest.trips):
            context.incumbent.offer(rest.fixed)
            return
        if len(rest.fixed) == len(node.problem.fixed):  # a fraction of the block kept a row that all of it breaks
            passed_over += count
            continue
        try:
            deeper = relax(rest, node.start, Envelope(rest), context, slack=context.scale.unit / 10)
        except LPFailure:
            return
        if deeper is not None:
            node, passed_over = deeper.node(rest, context), 0
        elif tries:
            tries, passed_over = tries - 1, passed_over + count
        else:
            return


def fixing_what_fits(problem: Problem, columns: Columns, most: int) -> Problem:
    """Fix up to `most` of the columns in turn, passing over those for which there is no room."""
    capacity, room, chosen = problem.capacity.copy(), problem.fleet.most.copy(), []
    spare = problem.own_room
    for index, (column, loads) in enumerate(zip(columns, problem.own_loads(columns))):
        groups = problem.fleet.members[:, column.layer]
        if (capacity[column.rows] <= 0).any() or (groups > room).any() or (loads > spare).any():
            continue
        rows, entry = np.unique(column.rows, return_inverse=True)
        amounts = np.bincount(entry, column.amounts)
        if (amounts <= capacity[rows] + ROW_NOISE).all():
            capacity[rows] -= amounts
            spare, room = spare - loads, room - groups
            chosen.append(index)
            if len(chosen) == most:
                break
    return problem.fixing(columns.select(np.array(chosen, dtype=int)))

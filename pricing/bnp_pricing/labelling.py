"""One pass of the labelling algorithm (Irnich and Desaulniers, 2005).

The graph is acyclic, so each node is visited once, in topological order or its reverse:

    front[v] = the undominated labels among extend(label, (u, v)), over the arcs (u, v) and the labels in front[u].

Compiled code sees neither the clock nor an interrupt. The pass therefore works in batches of nodes, and reports its
work after each batch, when the caller can stop it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bnp_pricing.compiled import Floats, lean_kernel
from bnp_pricing.fronts.general import general_front
from bnp_pricing.fronts.grid import Grid, grid_front
from bnp_pricing.fronts.pareto import pareto_front
from bnp_pricing.labels import COST, SHORT_WIDTH, WORKSPACE_FULL, Labels, Subproblem, Workspace

# A batch ends at the first node by which it has taken this many steps of work.
BATCH_STEPS = 3_000_000
# One step of a heuristic pass takes as long as this many steps of an exact pass.
STEPS_PER_GRID_STEP = 2

# A pass gives up if its table of labels would grow beyond this size.
MOST_LABEL_BYTES = 1 << 30
BYTES_PER_FIELD = 8

# The table of labels starts with at least this capacity for each node, and grows by this factor when it is full.
INITIAL_LABELS_PER_NODE = 24
TABLE_GROWTH = 4
# The workspace starts with at least this capacity, and grows by this factor when it is full.
INITIAL_CANDIDATES = 2048
WORKSPACE_GROWTH = 2

WorkCounter = Callable[[int], None]
"""A function that is told the steps of work done since its last call. It may raise an exception to end the search."""


class TooManyLabels(Exception):
    """A pass would need more than MOST_LABEL_BYTES."""


def label_graph(subproblem: Subproblem, grid: Grid, initial_labels: Floats, count_work: WorkCounter) -> Labels:
    """Extend `initial_labels` from the source, or from the sink, to every node but the one at the other end.

    The pass is exact if the grid has no cells. Raises TooManyLabels if the labels outgrow their memory.
    """
    nodes = len(subproblem.time)
    if subproblem.direction.is_backward:
        start = nodes - 1
        node = nodes - 2
        end = 0
    else:
        start = 0
        node = 1
        end = nodes - 1

    count, width = initial_labels.shape
    most_labels = MOST_LABEL_BYTES // (BYTES_PER_FIELD * width)
    expected_labels = max(grid.cells, INITIAL_LABELS_PER_NODE) * nodes
    labels = Labels.empty(capacity=count + min(expected_labels, most_labels), width=width, nodes=nodes)
    labels.table[:count] = initial_labels
    labels.last[start] = count
    labels.cheapest[start] = 0.0
    workspace = Workspace.empty(capacity=max(INITIAL_CANDIDATES, grid.workspace_capacity), width=width)

    while True:
        node = _label_batch(subproblem, grid, labels, workspace, node, end, BATCH_STEPS)
        batch_steps = int(workspace.steps[0])
        work = batch_steps * STEPS_PER_GRID_STEP if grid.cells else batch_steps
        if node == end:
            count_work(work + len(subproblem.reduced_cost))  # A whole pass also costs one step for each arc.
            return labels
        count_work(work)
        if batch_steps >= BATCH_STEPS:
            continue

        # The batch ended early, so either the workspace or the table is full.
        largest_front = len(workspace.candidates)
        if labels.last.max() + largest_front <= len(labels.table):
            workspace = Workspace.empty(capacity=WORKSPACE_GROWTH * largest_front, width=width)
        elif len(labels.table) < most_labels:
            labels = labels.with_capacity(min(most_labels, TABLE_GROWTH * len(labels.table) + largest_front))
        else:
            raise TooManyLabels


@lean_kernel
def _label_batch(
    subproblem: Subproblem, grid: Grid, labels: Labels, workspace: Workspace, node: int, end: int, most_steps: int
) -> int:
    """Compute fronts from `node` on, until `end`, `most_steps` or a full array. Return the first node not done."""
    stride = -1 if subproblem.direction.is_backward else 1
    workspace.steps[0] = 0
    while node != end and workspace.steps[0] < most_steps:
        if grid.cells:
            size = grid_front(subproblem, grid, labels, node, workspace)
        elif labels.table.shape[1] == SHORT_WIDTH:
            size = pareto_front(subproblem, labels, node, workspace)
        else:
            size = general_front(subproblem, labels, node, workspace)
        first = labels.last[node - stride]
        if size == WORKSPACE_FULL or first + size > len(labels.table):
            break
        cheapest = np.inf
        for index in range(size):
            label = workspace.front[index]
            cheapest = min(cheapest, workspace.candidates[label, COST])
            # The first loop has a fixed length, so that the compiler can unroll it.
            for field in range(SHORT_WIDTH):
                labels.bits[first + index, field] = workspace.bits[label, field]
            for field in range(SHORT_WIDTH, labels.table.shape[1]):
                labels.bits[first + index, field] = workspace.bits[label, field]
        labels.first[node] = first
        labels.last[node] = first + size
        labels.cheapest[node] = cheapest
        node += stride
    return node

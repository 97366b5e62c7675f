"""The labelling loop. It runs in short spells, so that a caller can stop it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bnp_pricing.compiled import Floats, lean_kernel
from bnp_pricing.fronts.general import general_front
from bnp_pricing.fronts.grid import Grid, grid_front
from bnp_pricing.fronts.pareto import pareto_front
from bnp_pricing.labels import COST, NO_ROOM, PLAIN, Labels, Pass, Scratch

SPELL_STEPS = 3_000_000
MOST_LABEL_BYTES = 1 << 30
GRID_STEP = 2  # a step of a heuristic pass takes as long as so many of an exact one

Tick = Callable[[int], None]  # hears of the steps taken since its last call; may raise to end the search


class TooManyLabels(Exception):
    """A pass would need more than MOST_LABEL_BYTES."""


@lean_kernel
def _spell(run: Pass, grid: Grid, labels: Labels, scratch: Scratch, node: int, end: int, most_steps: int) -> int:
    """Label the nodes from `node` until `end`. Returns the first that is not done, once time or room has run out."""
    onward = -1 if run.way.backward else 1
    scratch.steps[0] = 0
    while node != end and scratch.steps[0] < most_steps:
        if grid.cells:
            size = grid_front(run, grid, labels, node, scratch)
        elif labels.table.shape[1] == PLAIN:
            size = pareto_front(run, labels, node, scratch)
        else:
            size = general_front(run, labels, node, scratch)
        start, cheapest = labels.last[node - onward], np.inf
        if size == NO_ROOM or start + size > len(labels.table):
            break
        for index in range(size):
            label = scratch.front[index]
            cheapest = min(cheapest, scratch.trial[label, COST])
            for field in range(PLAIN):
                labels.bits[start + index, field] = scratch.bits[label, field]
            for field in range(PLAIN, labels.table.shape[1]):
                labels.bits[start + index, field] = scratch.bits[label, field]
        labels.first[node], labels.last[node], labels.cheapest[node] = start, start + size, cheapest
        node += onward
    return node


def label(run: Pass, grid: Grid, starts: Floats, tick: Tick) -> Labels:
    """Extend the labels `starts` from the source, or from the sink, through all nodes but the last."""
    nodes, (count, width) = len(run.time), starts.shape
    begin, node, end = (nodes - 1, nodes - 2, 0) if run.way.backward else (0, 1, nodes - 1)
    most = MOST_LABEL_BYTES // (8 * width)
    labels = Labels.empty(count + min(max(grid.cells, 24) * nodes, most), width, nodes)
    labels.table[:count], labels.last[begin], labels.cheapest[begin] = starts, count, 0.0
    scratch = Scratch.empty(max(2048, grid.cells * (grid.tiers + 1) + 1), width)
    while True:
        node = _spell(run, grid, labels, scratch, node, end, SPELL_STEPS)
        tick(int(scratch.steps[0]) * (GRID_STEP if grid.cells else 1) + len(run.reduced_cost) * (node == end))
        if node == end:
            return labels
        if scratch.steps[0] >= SPELL_STEPS:
            continue
        if labels.last.max() + len(scratch.trial) <= len(labels.table):
            scratch = Scratch.empty(2 * len(scratch.trial), width)
        elif len(labels.table) < most:
            labels = labels.with_room(min(most, 4 * len(labels.table) + len(scratch.trial)))
        else:
            raise TooManyLabels

"""What callers use: pricing and arc elimination. The kernels run in short spells, so that a caller can stop them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp_pricing.backward import Joins, label_backward
from bnp_pricing.compiled import Flags, Floats
from bnp_pricing.completion import completion_bounds, deadline_bounds
from bnp_pricing.forward import label_forward
from bnp_pricing.graph import Graph
from bnp_pricing.labels import ARC, COST, LEVEL, NOISE, PARENT, RESOURCES, STATE, Labels, Scratch, new_scratch
from bnp_pricing.paths import Paths, trace_paths
from bnp_pricing.restrictions import Restrictions

SPELL_STEPS = 3_000_000
MOST_LABEL_BYTES = 1 << 30

Tick = Callable[[int], None]  # hears of the steps taken since its last call; may raise to end the search


class TooManyLabels(Exception):
    """A pass would need more than MOST_LABEL_BYTES."""


class Priced(NamedTuple):
    paths: Paths
    bound: float  # no feasible path has a lower reduced cost


def cheapest_relaxed(graph: Graph, duals: Floats, cost_weight: float = 1.0) -> float:
    """The least reduced cost of a path when energy, resources and restrictions are ignored."""
    return float(completion_bounds(graph.arcs, len(graph.time), duals, float(cost_weight))[1][0])


def price(
    graph: Graph,
    duals: Floats,
    rules: Restrictions,
    *,
    below: float,
    most: int = 1,
    spread_over: int = 0,
    coarseness: float = 0.0,
    cost_weight: float = 1.0,
    tick: Tick = lambda steps: None,
) -> Priced:
    """Up to `most` paths whose reduced cost is under `below`, the cheapest first.

    A path's reduced cost is `cost_weight` times its cost, less the duals of its rows and loads; a dual of -inf
    closes a row. After the cheapest come those through each row under `spread_over`, and into the sink by each arc.
    A `coarseness` above 0 is the fast heuristic: labels closer than this share of each resource count as equal. Its
    paths are feasible, but its bound is only that of `cheapest_relaxed`.
    """
    search = _Search(graph, duals, float(below), float(cost_weight), coarseness, tick)
    forward = search.forward(rules)
    ends = forward.table[forward.first[-1] : forward.last[-1]]
    through = ends[:, ARC].astype(np.int64)
    joins = Joins(ends[:, COST].copy(), ends[:, PARENT].astype(np.int64), np.zeros(len(ends), dtype=np.int64))
    relaxed = float(search.to_go[0])
    bound = relaxed if coarseness else max(relaxed, float(joins.cost.min(initial=below)))
    backward = _sink_label(1, RESOURCES)
    if len(ends) and most > 1 and spread_over:
        backward, inner = search.backward(forward, search.width)
        arcs = graph.arcs
        extra = np.flatnonzero((inner.cost < below) & (arcs.first_row < np.minimum(arcs.last_row, spread_over)))
        through = np.concatenate((through, extra))
        joins = Joins._make(np.concatenate((ours, theirs[extra])) for ours, theirs in zip(joins, inner))
    order = np.argsort(joins.cost, kind="stable")
    joins = Joins._make(field[order] for field in joins)
    return Priced(trace_paths(graph, rules, forward.table, backward, through[order], joins, most), bound)


def arcs_below(
    graph: Graph, duals: Floats, rules: Restrictions, below: float, tick: Tick = lambda steps: None
) -> Flags:
    """Marks, among others, every arc of every feasible path whose reduced cost is under `below`."""
    search = _Search(graph, duals, float(below), 1.0, 0.0, tick)
    return search.backward(search.forward(rules), RESOURCES)[1].cost < below


def _sink_label(room: int, width: int) -> Floats:
    table = np.empty((room, width))
    table[0] = 0
    table[0, PARENT] = -1
    return table


class _Search:
    """The passes over one graph at one set of duals."""

    def __init__(
        self, graph: Graph, duals: Floats, below: float, cost_weight: float, coarseness: float, tick: Tick
    ) -> None:
        self.graph, self.below, self.tick, self.nodes = graph, below, tick, len(graph.time)
        self.reduced_cost, self.to_go = completion_bounds(graph.arcs, self.nodes, duals, cost_weight)
        self.slack = np.full(RESOURCES + len(graph.limits), NOISE)
        self.width = len(self.slack) + graph.arcs.kinds.shape[1]
        if coarseness:
            self.slack[LEVEL] += coarseness * graph.curves[:, -1, 0].max(initial=graph.start_level)
            self.slack[RESOURCES:] += coarseness * graph.limits

    def forward(self, rules: Restrictions) -> Labels:
        starts = len(rules.starts)
        table = np.empty((starts + 16 * self.nodes, self.width))
        table[:starts] = 0
        table[:starts, LEVEL], table[:starts, STATE], table[:starts, PARENT] = self.graph.start_level, rules.starts, -1
        labels = self._labels(table)
        labels.last[0] = starts
        bounds = self.to_go, deadline_bounds(self.graph, self.reduced_cost)
        spell = partial(label_forward, self.graph, self.reduced_cost, *bounds, self.below, rules, self.slack)
        return self._run(spell, labels, 1, self.nodes)

    def backward(self, forward: Labels, width: int) -> tuple[Floats, Joins]:
        arcs = len(self.reduced_cost)
        joins = Joins(np.full(arcs, np.inf), np.empty(arcs, dtype=np.int64), np.empty(arcs, dtype=np.int64))
        labels = self._labels(_sink_label(16 * self.nodes, width))
        labels.last[-1] = 1
        spell = partial(label_backward, self.graph, self.reduced_cost, self.below, forward, joins, self.slack[LEVEL])
        return self._run(spell, labels, self.nodes - 2, -1).table, joins

    def _labels(self, table: Floats) -> Labels:
        return Labels(table, np.zeros(self.nodes, dtype=np.int64), np.zeros(self.nodes, dtype=np.int64))

    def _run(
        self, spell: Callable[[Labels, Scratch, int, int], tuple[int, int]], labels: Labels, node: int, end: int
    ) -> Labels:
        width = labels.table.shape[1]
        scratch = new_scratch(2048, width)
        self.tick(len(self.reduced_cost))
        while True:
            node, steps = spell(labels, scratch, node, SPELL_STEPS)
            self.tick(steps)
            if node == end:
                return labels
            if steps >= SPELL_STEPS:
                continue
            used = int(labels.last.max())
            if used + len(scratch.trial) <= len(labels.table):
                scratch = new_scratch(2 * len(scratch.trial), width)
                continue
            most = MOST_LABEL_BYTES // (8 * width)
            if len(labels.table) >= most:
                raise TooManyLabels
            table = np.empty((min(most, 4 * len(labels.table) + len(scratch.trial)), width))
            table[:used] = labels.table[:used]
            labels = labels._replace(table=table)

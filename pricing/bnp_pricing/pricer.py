"""What callers use: pricing, and arc elimination."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats
from bnp_pricing.completion import Prices, from_source, reduced_costs
from bnp_pricing.graph import Graph
from bnp_pricing.joins import Joins, join, last_rows
from bnp_pricing.labelling import Tick
from bnp_pricing.labels import ARC, PARENT
from bnp_pricing.passes import EXACT, Passes, Resolution
from bnp_pricing.paths import Paths, trace
from bnp_pricing.restrictions import UNRESTRICTED, Restrictions

STEPS_A_NODE = 12  # of labelling, which take as long as setting up a call does for each node
STEPS_AN_ENTRY = 20  # likewise, for tracing one row of a path
STEPS_AN_ARC = 3  # likewise, for tracing one arc of a path


class Priced(NamedTuple):
    paths: Paths
    bound: float  # no feasible path has a lower reduced cost


def cheapest_relaxed(graph: Graph, prices: Prices) -> float:
    """The least reduced cost of a path when energy, resources, cuts and restrictions are ignored."""
    return float(reduced_costs(graph, prices)[1][0])


def relaxed_through(graph: Graph, prices: Prices) -> Floats:
    """For each arc, `cheapest_relaxed` among the paths through it."""
    (reduced_cost, to_go), arcs = reduced_costs(graph, prices), graph.arcs
    return from_source(arcs, len(graph.time), reduced_cost)[arcs.tail] + reduced_cost + to_go[arcs.head]


def price(
    graph: Graph,
    prices: Prices,
    rules: Restrictions = UNRESTRICTED,
    *,
    below: float,
    most: int = 1,
    spread_over: int = 0,
    resolution: Resolution = EXACT,
    wide: bool = False,
    tick: Tick = lambda steps: None,
) -> Priced:
    """Up to `most` feasible paths whose reduced cost is under `below`.

    The cheapest comes first, then for each row under `spread_over` the best through it and the best to end with it.
    If `wide`, the best through each arc competes, too.
    Any `resolution` but EXACT makes this a heuristic, whose bound is only that of `cheapest_relaxed`.
    """
    passes, arcs = Passes(graph, prices, rules, float(below), tick), graph.arcs
    closing, spreads = np.arange(graph.forward.first[-2], len(arcs.cost)), most > 1 and spread_over > 0
    forward, backward, ordered = passes.both(resolution, spreads and passes.to_go[0] < below)
    inner = np.arange(graph.forward.first[-2] if spreads else 0)
    if spreads and not wide:
        inner = np.flatnonzero(arcs.first_row < np.minimum(arcs.last_row, spread_over))
    joins = join(passes.run, forward, backward, np.concatenate((closing, inner)), ordered)
    bound = float(passes.to_go[0])
    if not resolution.cells:
        bound = max(bound, float(joins.cost[: len(closing)].min(initial=below)))
    order = np.argsort(joins.cost, kind="stable")[: np.count_nonzero(joins.cost < below)]
    if spreads:  # many arcs into the sink may end one run of rows in the same way, and would crowd out the others
        ends = np.flatnonzero(order < len(closing))
        last = last_rows(arcs, forward.table, joins.select(order[ends]), spread_over)
        order = np.delete(order, np.delete(ends, np.unique(last, return_index=True)[1]))
    if len(order) and order[0] >= len(closing):  # its cost may be an estimate, and must not hide the cheapest
        order = np.concatenate((order[order < len(closing)][:1], order))
    paths = trace(passes.run, forward.table, backward.table, joins.select(order), most)
    tick(STEPS_A_NODE * len(graph.time) + STEPS_AN_ENTRY * len(paths.rows) + STEPS_AN_ARC * len(paths.arcs))
    return Priced(paths, bound)


def follow(graph: Graph, routes: Sequence[Sequence[int]], rows: int) -> Paths:
    """Those of these lists of arcs, each from the source to the sink, that are feasible paths."""
    passes = Passes(graph, Prices(np.zeros(rows)), UNRESTRICTED, np.inf, lambda steps: None)
    chains, ends = [passes.starts(passes.width)], []
    for route in routes:  # as forward labels, of which only the links matter
        chain, first = np.zeros((len(route) - 1, passes.width)), sum(map(len, chains))
        chain[:, ARC], chain[:, PARENT] = route[:-1], [0, *range(first, first + len(chain) - 1)][: len(chain)]
        chains.append(chain)
        ends.append((route[-1], first + len(chain) - 1 if len(chain) else 0))
    last, before = np.array(ends, dtype=np.int64).reshape(-1, 2).T.copy()
    joins = Joins(last, np.zeros(len(last)), before, np.zeros_like(before))
    return trace(passes.run, np.concatenate(chains), passes.at_sink().table, joins, len(last), diverse=False)


def cheapest_through(
    graph: Graph, prices: Prices, rules: Restrictions, below: float, tick: Tick = lambda steps: None
) -> Floats:
    """For each arc, a lower bound on the reduced costs under `below` of the feasible paths through it."""
    passes = Passes(graph, prices, rules, float(below), tick)
    forward, backward, ordered = passes.both(EXACT, True)
    return join(passes.run, forward, backward, np.arange(len(graph.arcs.cost)), ordered).cost

"""What the solver calls: pricing, the bounds for arc elimination, and the evaluation of given paths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats, Ints
from bnp_pricing.completion import from_source, reduced_costs
from bnp_pricing.graph import Graph
from bnp_pricing.joins import Joins, join, last_rows
from bnp_pricing.labelling import WorkCounter
from bnp_pricing.labels import ARC, PARENT
from bnp_pricing.passes import EXACT, Passes, Resolution
from bnp_pricing.paths import Paths, trace
from bnp_pricing.prices import Prices
from bnp_pricing.restrictions import UNRESTRICTED, Restrictions

# The work of a call besides its passes, in steps of labelling that take as long.
STEPS_PER_NODE = 12  # Setting up the call, for each node of the graph.
STEPS_PER_ENTRY = 20  # Tracing, for each entry of a path that is returned.
STEPS_PER_ARC = 3  # Tracing, for each arc of a path that is returned.


class Priced(NamedTuple):
    """The result of a pricing call."""

    paths: Paths
    bound: float
    """No feasible path has a lower reduced cost."""


def _ignore_work(steps: int) -> None:
    """Stand in for a caller that does not count work."""


def price(
    graph: Graph,
    prices: Prices,
    restrictions: Restrictions = UNRESTRICTED,
    *,
    below: float,
    most: int = 1,
    diversify_rows: int = 0,
    resolution: Resolution = EXACT,
    join_all_arcs: bool = False,
    count_work: WorkCounter = _ignore_work,
) -> Priced:
    """Find feasible paths of low reduced cost.

    Args:
        graph: The graph to search.
        prices: The terms of the reduced cost.
        restrictions: The branching decisions that a path must obey.
        below: Only paths whose reduced cost is under this threshold are returned.
        most: The greatest number of paths to return.
        diversify_rows: For each row under this number, the best path through it and the best path to end with it
            compete for a place among the paths.
        resolution: Any value but EXACT makes the search a heuristic, whose bound is that of `cheapest_relaxed`.
        join_all_arcs: Whether the best path through every arc competes, too.
        count_work: A function that is told the steps of work done. It may raise an exception to end the search.

    Returns:
        The paths, with the cheapest first, and a lower bound on the reduced cost of every feasible path.

    Raises:
        TooManyLabels: If a pass outgrows its memory.
    """
    passes = Passes(graph, prices, restrictions, threshold=below, count_work=count_work)
    diversifies = most > 1 and diversify_rows > 0
    labels = passes.label(resolution, needs_backward=diversifies and passes.relaxed_bound < below)

    arcs = graph.arcs
    sink_arcs = np.arange(graph.first_sink_arc, len(arcs.cost))
    if not diversifies:
        other_arcs = np.arange(0)
    elif join_all_arcs:
        other_arcs = np.arange(graph.first_sink_arc)
    else:
        other_arcs = np.flatnonzero(arcs.first_row < np.minimum(arcs.last_row, diversify_rows))
    joins = join(passes.subproblem, labels, np.concatenate((sink_arcs, other_arcs)))
    sink_joins = len(sink_arcs)

    bound = passes.relaxed_bound
    if labels.is_exact:
        bound = max(bound, float(joins.cost[:sink_joins].min(initial=below)))

    under_threshold = np.count_nonzero(joins.cost < below)
    order: Ints = np.argsort(joins.cost, kind="stable")[:under_threshold]
    if diversifies:
        # Many arcs into the sink may end the same sequence of rows, and their paths would crowd out the others.
        sink_positions = np.flatnonzero(order < sink_joins)
        last_row = last_rows(arcs, labels.forward.table, joins.select(order[sink_positions]), diversify_rows)
        _, first_with_each_row = np.unique(last_row, return_index=True)
        repeats = np.delete(sink_positions, first_with_each_row)
        order = np.delete(order, repeats)
    order = _with_sink_join_first(order, sink_joins)

    paths = trace(
        passes.subproblem, labels.forward.table, labels.backward.table, joins.select(order), most=most, diverse=True
    )
    count_work(STEPS_PER_NODE * len(graph.time) + STEPS_PER_ENTRY * len(paths.rows) + STEPS_PER_ARC * len(paths.arcs))
    return Priced(paths=paths, bound=bound)


def _with_sink_join_first(order: Ints, sink_joins: int) -> Ints:
    """Put the best of the joins into the sink, which are the first `sink_joins`, at the head of the order.

    The cost of any other join may be an estimate, and its path must not displace the cheapest one.
    """
    if len(order) and order[0] >= sink_joins:
        best_sink_join = order[order < sink_joins][:1]
        return np.concatenate((best_sink_join, order))
    return order


def cheapest_relaxed(graph: Graph, prices: Prices) -> float:
    """Return the least reduced cost of a path if energy, resources, cuts and restrictions are ignored."""
    _, to_sink = reduced_costs(graph, prices)
    return float(to_sink[0])


def relaxed_through(graph: Graph, prices: Prices) -> Floats:
    """Return for each arc the value of `cheapest_relaxed` among the paths through it."""
    arcs = graph.arcs
    reduced_cost, to_sink = reduced_costs(graph, prices)
    to_source = from_source(arcs, len(graph.time), reduced_cost)
    return to_source[arcs.tail] + reduced_cost + to_sink[arcs.head]


def cheapest_through(
    graph: Graph, prices: Prices, restrictions: Restrictions, below: float, count_work: WorkCounter = _ignore_work
) -> Floats:
    """Return for each arc a lower bound on the reduced costs under `below` of the feasible paths through it.

    These are the bounds for arc elimination of Irnich, Desaulniers, Desrosiers and Hadjar (2010). A bound is infinite
    if no join at the arc is under `below`. Raises TooManyLabels if a pass outgrows its memory.
    """
    passes = Passes(graph, prices, restrictions, threshold=below, count_work=count_work)
    labels = passes.label(EXACT, needs_backward=True)
    all_arcs = np.arange(len(graph.arcs.cost))
    return join(passes.subproblem, labels, all_arcs).cost


def evaluate_paths(graph: Graph, routes: Sequence[Sequence[int]], rows: int) -> Paths:
    """Evaluate lists of arcs, each from the source to the sink, and return those that are feasible paths.

    `rows` is the number of rows in the master problem. Each route is written as a chain of forward labels, of which
    only PARENT and ARC matter, and is traced from a join at its last arc.
    """
    passes = Passes(graph, Prices(duals=np.zeros(rows)), UNRESTRICTED, threshold=np.inf, count_work=_ignore_work)
    source_label = 0
    chains = [passes.source_labels(passes.long_width)]
    label_count = 1
    last_labels = []
    for route in routes:
        length = len(route) - 1
        chain = np.zeros((length, passes.long_width))
        chain[:, ARC] = route[:-1]
        chain[:1, PARENT] = source_label
        chain[1:, PARENT] = np.arange(label_count, label_count + length - 1)
        chains.append(chain)
        label_count += length
        last_labels.append(label_count - 1 if length else source_label)
    joins = Joins(
        arc=np.array([route[-1] for route in routes], dtype=np.int64),
        cost=np.zeros(len(routes)),
        forward_label=np.array(last_labels, dtype=np.int64),
        backward_label=np.zeros(len(routes), dtype=np.int64),
    )
    forward = np.concatenate(chains)
    return trace(passes.subproblem, forward, passes.sink_only().table, joins, most=len(routes), diverse=False)

"""Reduced costs, and completion bounds from the graph without its resources."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.arcs import Arcs
from bnp_pricing.compiled import Floats, Ints, kernel
from bnp_pricing.graph import Graph
from bnp_pricing.subset_rows import SubsetRows

MOST_BOUNDS = 4_000_000  # nodes times deadlines


class Prices(NamedTuple):
    """A path's reduced cost is `cost_weight` times its cost, less the duals of its rows, plus its arcs' surcharges
    and the penalties of the cuts. A dual of minus infinity closes a row, and that of a meter's row is not above 0."""

    duals: Floats
    surcharge: Floats = np.empty(0)  # by arc, or empty
    cuts: SubsetRows = SubsetRows()
    cost_weight: float = 1.0
    room: Floats = np.empty(0)  # by row, or empty: a path may add no more to a meter's row in one session


class Deadlines(NamedTuple):
    """to_go[v, m] is the least reduced cost from node v to the sink before earliest + (m + 1) * spacing."""

    to_go: Floats = np.empty((0, 0))
    earliest: float = 0.0
    spacing: float = 1.0


def deadlines(graph: Graph, reduced_cost: Floats) -> Deadlines:
    """On a timed graph, a path that began early must end early, and cannot collect the evening's duals."""
    arcs, time, closing = graph.arcs, graph.time, slice(graph.forward.first[-2], None)
    starts, ends = time[arcs.head] - arcs.resources[:, 0], time[arcs.tail[closing]] + arcs.resources[closing, 0]
    earliest, moments = starts[arcs.tail == 0].min() + graph.vehicle.limits[0], min(MOST_BOUNDS // len(time) + 8, 256)
    spacing = max(ends.max() - earliest, 1e-3) / moments
    first_moment = np.floor((ends - earliest) / spacing - 1e-9).clip(0, moments - 1).astype(np.int64)
    return Deadlines(
        _by_deadline(arcs, len(time), reduced_cost, first_moment, moments), float(earliest), float(spacing)
    )


def reduced_costs(graph: Graph, prices: Prices) -> tuple[Floats, Floats]:
    """Each arc's reduced cost, and for each node the least sum of those on a way to the sink."""
    return _reduced_costs(graph.arcs, len(graph.time), prices.duals, prices.surcharge, float(prices.cost_weight))


def energy_prices(graph: Graph, prices: Prices) -> Floats:
    """By meter: the price of a unit, and the most units that may flow."""
    meters = graph.vehicle.meters
    if not graph.is_metered:
        return np.empty((0, 2))
    rows = slice(meters.first_row, meters.first_row + len(meters.price))
    closed = np.isinf(prices.duals[rows])
    room = np.where(closed, 0.0, prices.room[rows] if len(prices.room) else np.inf)
    price = prices.cost_weight * meters.price - np.where(closed, 0, prices.duals[rows]) * meters.share
    return np.column_stack((price, room / meters.share))


@kernel
def _reduced_costs(
    arcs: Arcs, nodes: int, duals: Floats, surcharge: Floats, cost_weight: float
) -> tuple[Floats, Floats]:
    reduced_cost, to_go = np.empty(len(arcs.cost)), np.full(nodes, np.inf)
    to_go[-1] = 0.0
    for arc in range(len(reduced_cost) - 1, -1, -1):
        cost = cost_weight * arcs.cost[arc] + (surcharge[arc] if len(surcharge) else 0.0)
        for row in range(arcs.first_row[arc], arcs.last_row[arc]):
            cost -= duals[row]
        if arcs.side_row[arc] >= 0:
            cost -= duals[arcs.side_row[arc]]
        reduced_cost[arc] = cost
        to_go[arcs.tail[arc]] = min(to_go[arcs.tail[arc]], cost + to_go[arcs.head[arc]])
    return reduced_cost, to_go


@kernel
def from_source(arcs: Arcs, nodes: int, reduced_cost: Floats) -> Floats:
    """For each node, the least reduced cost of a way from the source."""
    so_far = np.full(nodes, np.inf)
    so_far[0] = 0.0
    for arc in range(len(reduced_cost)):
        so_far[arcs.head[arc]] = min(so_far[arcs.head[arc]], so_far[arcs.tail[arc]] + reduced_cost[arc])
    return so_far


@kernel
def _by_deadline(arcs: Arcs, nodes: int, reduced_cost: Floats, first_moment: Ints, moments: int) -> Floats:
    to_go, inner = np.full((nodes, moments), np.inf), len(reduced_cost) - len(first_moment)
    for arc in range(inner, len(reduced_cost)):
        for moment in range(first_moment[arc - inner], moments):
            to_go[arcs.tail[arc], moment] = min(to_go[arcs.tail[arc], moment], reduced_cost[arc])
    for arc in range(inner - 1, -1, -1):
        here, there, cost = to_go[arcs.tail[arc]], to_go[arcs.head[arc]], reduced_cost[arc]
        for moment in range(moments):
            here[moment] = here[moment] if here[moment] < cost + there[moment] else cost + there[moment]
    return to_go

"""Where no battery binds, a layer is a network flow, and the whole problem is a compact integer program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import bnp_pricing as pricing
from bnp.network.arrays import expand
from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Duals, Envelope, relaxed_line
from bnp.solver.tree.program import Program
from bnp.tolerances import INTEGRALITY, cost_noise
from bnp_pricing.compiled import Floats

SPARSE_ARCS = 60  # for each trip and layer; with more, the trips share few places and column generation is quicker
WIDENING = 4.0
MOST_NODES = 200


def is_flow(problem: Problem) -> bool:
    """Whether the flow without batteries is likely to be the answer: even the fullest day's trips fit the battery."""
    if len(problem.cuts) or problem.arcs > SPARSE_ARCS * problem.graph_trips.sum():
        return False
    for graph, layer in zip(problem.graphs, problem.tables.layers):
        use = np.zeros(problem.tables.rows)
        use[: problem.tables.trips] = problem.tables.rates[layer.bus.id].trip_use
        fullest = -pricing.cheapest_relaxed(graph, pricing.Prices(use, cost_weight=0))
        if graph.has_limits or graph.is_metered or fullest > graph.vehicle.start_level:
            return False
    return True


def solve_flow(problem: Problem, envelope: Envelope, context: Context) -> None:
    """The LP's duals prove its bound. If it is fractional, solve in whole numbers on ever dearer arcs.

    The flow is a relaxation, so its bounds hold in any case. Its blocks are taken only if the batteries allow them.
    """
    flows, duals, _ = _program(problem).solve(context.budget)
    if flows is None:
        return
    line = relaxed_line(problem, duals)
    envelope.add(line)
    if _offer(problem, flows, context):
        return
    prices, excess = Duals(problem, duals), context.scale.unit
    lowest = min(
        line.at(max(problem.fleet.least[TOTAL], 1)), line.at(min(problem.fleet.most[TOTAL], len(problem.trips)))
    )
    through = [pricing.relaxed_through(graph, prices.prices(k)) for k, graph in enumerate(problem.graphs)]
    while not context.is_cut_off(envelope.bound):
        excess = min(excess, context.incumbent.cost - lowest)
        limits = line.slope + prices.bus - prices.total + excess + cost_noise(lowest)
        graphs = tuple(pricing.subgraph(g, costs < limit) for g, costs, limit in zip(problem.graphs, through, limits))
        part = replace(problem, graphs=graphs)
        flows, _, bound = _program(part).solve(context.budget, context.incumbent.cost, mip_max_nodes=MOST_NODES)
        legal = flows is None or _offer(part, flows, context)
        envelope.raise_to(min(bound, lowest + excess))
        if not legal or bound < lowest + excess or excess >= context.incumbent.cost - lowest:
            return
        excess *= WIDENING


def _program(problem: Problem) -> Program:
    rows, entries, variables, nodes = problem.rows, [], 0, len(problem.rows)
    for layer, (arcs, time, *_) in enumerate(problem.graphs):
        own, opening = variables + np.arange(len(arcs.cost)), arcs.tail == 0
        owner, step = expand(arcs.last_row - arcs.first_row)
        inner, sided = arcs.head < len(time) - 1, arcs.side_row != pricing.NO_ROW
        entries += [(nodes + arcs.tail[~opening], own[~opening], -1), (nodes + arcs.head[inner], own[inner], 1)]
        entries += [(arcs.first_row[owner] + step, own[owner], 1), (arcs.side_row[sided], own[sided], 1)]
        entries += [(rows.first_group + group, own[opening], 1) for group in np.flatnonzero(rows.members[:, layer])]
        variables, nodes = variables + len(own), nodes + len(time)
    cost = np.concatenate([graph.arcs.cost for graph in problem.graphs])
    row, variable, amount = map(np.concatenate, zip(*(np.broadcast_arrays(*entry) for entry in entries)))
    return Program(problem, cost, row, variable, amount.astype(float))


def _offer(problem: Problem, flows: Floats, context: Context) -> bool:
    """Split a flow into blocks. Whether it is whole, and they are all legal."""
    whole, blocks, buses = np.round(flows).astype(int), [], 0
    if np.abs(flows - whole).max(initial=0) > INTEGRALITY:
        return False
    ends = np.cumsum([len(graph.arcs.cost) for graph in problem.graphs])
    for layer, (graph, counts) in enumerate(zip(problem.graphs, np.split(whole, ends[:-1]))):
        leaving: dict[int, list[int]] = {}
        for arc in np.repeat(np.arange(len(counts)), counts).tolist():
            leaving.setdefault(int(graph.arcs.tail[arc]), []).append(arc)
        routes = [[arc] for arc in leaving.pop(0, [])]
        for route in routes:
            while onward := leaving.get(int(graph.arcs.head[route[-1]])):
                route.append(onward.pop())
        blocks.append(Columns.from_paths(layer, pricing.follow(graph, routes, problem.tables.rows)))
        buses += len(routes)
    context.incumbent.offer(Columns.join(problem.fixed, *blocks))
    return sum(map(len, blocks)) == buses

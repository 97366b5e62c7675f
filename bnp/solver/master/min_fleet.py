"""Lower bounds on the number of buses. They hold for every legal schedule, whatever it costs."""

from __future__ import annotations

import numpy as np

from bnp.budget import Budget
from bnp.network.tables import Tables
from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Ints, kernel

UNMATCHED = -1


def peak_trips(tables: Tables) -> int:
    """The most trips under way, or in their layover, at one moment."""
    free = np.sort(tables.rested)
    started = np.arange(1, tables.trips + 1)
    return int((started - np.searchsorted(free, np.sort(tables.departure) + tables.leeway.gap, side="right")).max())


def spaced_peaks(tables: Tables) -> int:
    """Trips that are under way at moments further apart than any block is long need buses of their own."""
    longest = max((vehicle.limits[0] if vehicle.timed else np.inf for vehicle in tables.vehicles), default=np.inf)
    if longest == np.inf:
        return 0
    overlap = tables.leeway.gap  # by so much, two trips of one bus may overlap, and a block may be listed too short
    moments = np.unique(np.concatenate((tables.departure, tables.arrival - 2 * overlap)))
    under_way = np.searchsorted(np.sort(tables.departure), moments, side="right")
    under_way -= np.searchsorted(np.sort(tables.arrival), moments + overlap, side="right")
    earlier = np.searchsorted(moments, moments - longest - 2 * overlap)
    most = [0]  # most[k]: among the first k moments
    for count, before in zip(under_way.tolist(), earlier.tolist()):
        most.append(max(most[-1], most[before] + count))
    return most[-1]


def range_free_fleet(problem: Problem, budget: Budget) -> int:
    """The fewest buses if batteries never ran flat and a bus could change its layer at every trip.

    Each trip that hands its bus to a later one saves a bus, so this is a maximum matching of trips' ends to trips'
    starts. Node i is the start of trip i, node trips + i its end, and the layers' nodes follow.
    """
    trips = problem.tables.trips
    tails: list[Ints] = [np.empty(0, dtype=np.int64)]
    heads, nodes = tails.copy(), 2 * trips
    for graph in problem.graphs:
        tail, head, row = graph.arcs.tail + nodes, graph.arcs.head + nodes, graph.arcs.first_row
        is_trip = (row < trips) & (row < graph.arcs.last_row)
        tails += [tail[is_trip], trips + row[is_trip], tail[~is_trip]]
        heads += [row[is_trip], head[is_trip], head[~is_trip]]
        nodes += len(graph.time)
    tail = np.concatenate(tails)
    order = np.argsort(tail, kind="stable")
    first, successor = np.searchsorted(tail[order], np.arange(nodes + 1)), np.concatenate(heads)[order]
    partner = np.full(2 * trips, UNMATCHED)
    latest_first = trips + problem.trips[np.argsort(-problem.tables.arrival[problem.trips], kind="stable")]
    budget.count(30 * len(successor))
    while _augment(first, successor, latest_first, partner):
        budget.count(2 * len(successor))
    return int((partner[problem.trips] == UNMATCHED).sum())


@kernel
def _augment(first: Ints, successor: Ints, ends: Ints, partner: Ints) -> bool:
    """One depth-first round of augmenting paths, in which each arc is given up once. Whether it found any."""
    trips, nodes = len(partner) // 2, len(first) - 1
    cursor, blocked, stack = first[:-1].copy(), np.zeros(nodes, dtype=np.bool_), np.empty(nodes, dtype=np.int64)
    found = False
    for end in ends:
        if partner[end] != UNMATCHED:
            continue
        stack[0], blocked[end], depth = end, True, 1
        while depth and (stack[depth - 1] >= trips or partner[stack[depth - 1]] != UNMATCHED):
            node, onward = stack[depth - 1], UNMATCHED
            if node < trips:
                onward = UNMATCHED if blocked[partner[node]] else partner[node]
            while cursor[node] < first[node + 1] and onward == UNMATCHED:
                if blocked[successor[cursor[node]]]:
                    cursor[node] += 1
                else:
                    onward = successor[cursor[node]]
            if onward == UNMATCHED:
                depth -= 1
            else:
                stack[depth], blocked[onward] = onward, True
                depth += 1
        found |= depth > 0
        for node in stack[:depth]:
            if node < trips:
                partner[node], partner[end] = end, node
            elif node < 2 * trips:
                end = node
            else:
                blocked[node] = False
    return found

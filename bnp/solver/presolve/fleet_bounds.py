"""Combinatorial lower bounds on the number of buses. They hold for every legal schedule, whatever it costs."""

from __future__ import annotations

import numpy as np

from bnp.budget import Budget
from bnp.network.tables import Tables
from bnp.solver.core.problem import Problem
from bnp_pricing.compiled import Ints, kernel

UNMATCHED = -1
SETUP_STEPS_AN_ARC = 30  # the work of making the matching's graph
SEARCH_STEPS_AN_ARC = 2  # and of a round of augmenting paths


def peak_trips(tables: Tables) -> int:
    """The most trips under way, or in their layover, at one moment."""
    started = np.arange(1, tables.trips + 1)
    ended = np.searchsorted(np.sort(tables.layover_end), np.sort(tables.departure) + tables.leeway.gap, side="right")
    return int((started - ended).max())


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

    Each trip that hands its bus to a later one saves a bus. So this is the number of trips less a maximum matching of
    trips' ends to trips' starts (Dantzig and Fulkerson 1954).
    """
    trips = problem.tables.trips
    first, successor = _connection_graph(problem)
    partner = np.full(2 * trips, UNMATCHED)
    latest_first = trips + problem.trips[np.argsort(-problem.tables.arrival[problem.trips], kind="stable")]
    budget.count(SETUP_STEPS_AN_ARC * len(successor))
    while _augment(first, successor, latest_first, partner):
        budget.count(SEARCH_STEPS_AN_ARC * len(successor))
    return int((partner[problem.trips] == UNMATCHED).sum())


def _connection_graph(problem: Problem) -> tuple[Ints, Ints]:
    """A graph with a path from the end of each trip to the start of each that can follow it, as adjacency arrays.

    Node i is the start of trip i, node trips + i its end, and the layers' nodes follow.
    """
    trips = problem.tables.trips
    tails: list[Ints] = [np.empty(0, dtype=np.int64)]
    heads: list[Ints] = [np.empty(0, dtype=np.int64)]
    nodes = 2 * trips
    for graph in problem.graphs:
        tail = graph.arcs.tail + nodes
        head = graph.arcs.head + nodes
        row = graph.arcs.first_row
        is_trip = (row < trips) & (row < graph.arcs.last_row)
        tails += [tail[is_trip], trips + row[is_trip], tail[~is_trip]]
        heads += [row[is_trip], head[is_trip], head[~is_trip]]
        nodes += len(graph.time)
    tail = np.concatenate(tails)
    order = np.argsort(tail, kind="stable")
    return np.searchsorted(tail[order], np.arange(nodes + 1)), np.concatenate(heads)[order]


@kernel
def _augment(first: Ints, successor: Ints, ends: Ints, partner: Ints) -> bool:
    """One depth-first round of augmenting paths, in which each arc is given up once. Whether it found any."""
    trips = len(partner) // 2
    nodes = len(first) - 1
    cursor = first[:-1].copy()
    is_blocked = np.zeros(nodes, dtype=np.bool_)
    stack = np.empty(nodes, dtype=np.int64)
    found = False
    for end in ends:
        if partner[end] != UNMATCHED:
            continue
        stack[0] = end
        is_blocked[end] = True
        depth = 1
        while depth:
            node = stack[depth - 1]
            onward = UNMATCHED
            if node < trips:  # a trip's start: the path ends here, or goes on from the end that has it now
                if partner[node] == UNMATCHED:
                    break
                if not is_blocked[partner[node]]:
                    onward = partner[node]
            while cursor[node] < first[node + 1] and onward == UNMATCHED:
                if is_blocked[successor[cursor[node]]]:
                    cursor[node] += 1
                else:
                    onward = successor[cursor[node]]
            if onward == UNMATCHED:
                depth -= 1
            else:
                stack[depth] = onward
                is_blocked[onward] = True
                depth += 1
        found |= depth > 0
        for node in stack[:depth]:
            if node < trips:
                partner[node] = end
                partner[end] = node
            elif node < 2 * trips:
                end = node
            else:
                is_blocked[node] = False
    return found

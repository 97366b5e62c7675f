"""The built-in separator of subset-row cuts: of any three trips, at most one block runs two or more.

Let w_ij be the weight of the LP's blocks that run both trip i and trip j, and w_ijk of those that run all three. The
cut on {i, j, k} has the left side

    w_ij + w_ik + w_jk - 2 w_ijk.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bnp.solver.core.cuts import SubsetRow
from bnp.solver.master.node import Node
from bnp.tolerances import INTEGRALITY
from bnp_pricing.compiled import Flags, Floats, Ints, inlined, kernel

MIN_VIOLATION = 0.05
TRIPLES_A_TRIP = 4  # that the search keeps
MAX_CUTS_A_TRIP = 2  # in one round
MIN_CUTS = 20  # the most cuts in one round are these,
TRIPS_A_CUT = 8  # and one more for each so many trips
STEPS_A_TRIP_AND_ENTRY = 3  # the work of the search


def subset_rows(node: Node) -> Iterator[SubsetRow]:
    """The built-in separator.

    Args:
        node: A node whose LP is solved.

    Yields:
        The most violated subset-row cuts, spread over the trips. Each remembers just the trips that the LP's blocks
        run between its own.
    """
    tables = node.problem.tables
    is_fractional = node.weights < 1 - INTEGRALITY
    support = node.support.select(is_fractional)
    is_trip = support.rows < tables.trips
    trips, position = np.unique(support.rows[is_trip], return_inverse=True)
    runs = np.zeros((len(trips), len(support)), dtype=bool)  # by (position in `trips`, column)
    runs[position, support.owner[is_trip]] = True
    triples, activities = _best_triples(runs, node.weights[is_fractional], 1 + MIN_VIOLATION)
    node.context.budget.count(len(trips) * int(runs.sum()) * STEPS_A_TRIP_AND_ENTRY)

    departure = tables.departure[trips]
    cuts_on: Counter[int] = Counter()
    cuts_left = MIN_CUTS + len(node.problem.trips) // TRIPS_A_CUT
    most_violated = np.argsort(-activities, kind="stable")[: np.count_nonzero(activities)]
    for triple in triples[most_violated].tolist():
        if cuts_left and all(cuts_on[trip] < MAX_CUTS_A_TRIP for trip in triple):
            cuts_on.update(triple)
            cuts_left -= 1
            triple.sort(key=departure.__getitem__)
            memory = _memory(triple, runs, departure)
            yield SubsetRow(trips=tuple(trips[triple].tolist()), memory=tuple(trips[memory].tolist()))


def _memory(triple: list[int], runs: Flags, departure: Floats) -> Flags:
    """The least memory with which the LP solution violates the cut as much as with all trips."""
    memory = np.zeros(len(runs), dtype=bool)
    for column in np.flatnonzero(runs[triple].sum(axis=0) > 1):
        members = [trip for trip in triple if runs[trip, column]]
        first = members[0]
        second = members[1]
        memory |= runs[:, column] & (departure >= departure[first]) & (departure < departure[second])
    return memory


@kernel
def _best_triples(runs: Flags, weights: Floats, least: float) -> tuple[Ints, Floats]:
    """For each trip, the few triples with the highest left side above `least`, and those left sides.

    A triple is found from the trip that is not in its lightest pair. A place without a triple has the left side 0.
    """
    trips = len(runs)
    together = np.zeros((trips, trips), dtype=np.float32)
    found_trips = np.empty(trips, dtype=np.int64)
    found_columns = np.empty(len(weights), dtype=np.int64)
    for block in range(len(weights)):
        members = _positive(runs[:, block], found_trips)
        for one in members:
            for other in members:
                together[one, other] += weights[block]

    triples = np.zeros((trips * TRIPLES_A_TRIP, 3), dtype=np.int64)
    activities = np.zeros(trips * TRIPLES_A_TRIP)
    for trip in range(trips):
        neighbours = _positive(together[trip], found_trips)
        columns = _positive(runs[trip], found_columns)
        weakest = trip * TRIPLES_A_TRIP
        for index, one in enumerate(neighbours):
            for other in neighbours[:index]:
                activity = together[trip, one] + together[trip, other] + together[one, other]
                needed = max(least, activities[weakest])
                if activity <= needed or trip in (one, other):
                    continue
                if together[one, other] > min(together[trip, one], together[trip, other]):
                    continue
                for column in columns:
                    activity -= 2 * weights[column] * (runs[one, column] & runs[other, column])
                if activity > needed:
                    triples[weakest, 0] = trip
                    triples[weakest, 1] = one
                    triples[weakest, 2] = other
                    activities[weakest] = activity
                    for place in range(trip * TRIPLES_A_TRIP, (trip + 1) * TRIPLES_A_TRIP):
                        if activities[place] < activities[weakest]:
                            weakest = place
    return triples, activities


@inlined
def _positive(values: Flags | Floats, positions: Ints) -> Ints:
    """The positions of the positive values, as a view of `positions`. `np.flatnonzero` takes longer to compile."""
    count = 0
    for position in range(len(values)):
        if values[position] > 0:
            positions[count] = position
            count += 1
    return positions[:count]

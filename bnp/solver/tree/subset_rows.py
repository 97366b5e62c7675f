"""The built-in separator: of any three trips, at most one block runs two or more."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bnp.solver.core.cuts import SubsetRow
from bnp.solver.master.node import Node
from bnp.tolerances import INTEGRALITY
from bnp_pricing.compiled import Flags, Floats, Ints, kernel

LEAST_VIOLATION = 0.05
MOST_PER_TRIP = 2  # in one round


def subset_rows(node: Node) -> Iterator[SubsetRow]:
    """The most violated cuts on different trips. Each remembers just what the LP's blocks run between its trips."""
    support, trips, departure = node.support, node.problem.tables.trips, node.problem.tables.departure
    is_fractional = node.weights < 1 - INTEGRALITY
    support = support.select(is_fractional)
    weights = node.weights[is_fractional]
    is_trip = support.rows < trips
    names, number = np.unique(support.rows[is_trip], return_inverse=True)
    runs = np.zeros((len(names), len(support)), dtype=bool)
    runs[number, support.owner[is_trip]] = True
    triples, values = _best_triples(runs, weights, 1 + LEAST_VIOLATION)
    node.context.budget.count(len(names) * int(runs.sum()) * 3)
    used: Counter[int] = Counter()
    left = 20 + len(node.problem.trips) // 8
    for triple in triples[np.argsort(-values, kind="stable")[: np.count_nonzero(values)]].tolist():
        if left and all(used[trip] < MOST_PER_TRIP for trip in triple):
            used.update(triple)
            triple.sort(key=lambda trip: departure[names[trip]])
            times, memory = departure[names], np.zeros(len(names), dtype=bool)
            for column in np.flatnonzero(runs[triple].sum(axis=0) > 1):
                first, second = [trip for trip in triple if runs[trip, column]][:2]
                memory |= runs[:, column] & (times >= times[first]) & (times < times[second])
            left -= 1
            yield SubsetRow(tuple(names[triple].tolist()), tuple(names[memory].tolist()))


@kernel
def _best_triples(runs: Flags, weights: Floats, least: float) -> tuple[Ints, Floats]:
    """For each trip, the few triples round it whose blocks with two or more of them weigh most, if above `least`."""
    trips, kept = len(runs), 4
    together = np.zeros((trips, trips), dtype=np.float32)
    for block in range(len(weights)):
        members = np.flatnonzero(runs[:, block])
        for one in members:
            for other in members:
                together[one, other] += weights[block]
    triples, values = np.zeros((trips * kept, 3), dtype=np.int64), np.zeros(trips * kept)
    for hub in range(trips):
        near, blocks, weakest = np.flatnonzero(together[hub] > 0), np.flatnonzero(runs[hub]), hub * kept
        for place, one in enumerate(near):
            for other in near[:place]:
                value, needed = (
                    together[hub, one] + together[hub, other] + together[one, other],
                    max(least, values[weakest]),
                )
                if (
                    value <= needed
                    or hub in (one, other)
                    or together[one, other] > min(together[hub, one], together[hub, other])
                ):
                    continue
                for column in blocks:
                    value -= 2 * weights[column] * (runs[one, column] & runs[other, column])
                if value > needed:
                    triples[weakest, 0], triples[weakest, 1], triples[weakest, 2], values[weakest] = (
                        hub,
                        one,
                        other,
                        value,
                    )
                    for slot in range(hub * kept, (hub + 1) * kept):
                        weakest = slot if values[slot] < values[weakest] else weakest
    return triples, values

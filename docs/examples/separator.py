"""Cuts of your own: subset rows on the trips that the LP splits most, and a rounded count of buses."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import bnp
from bnp.extend import Cut, Extensions, Node, SubsetRow

city = bnp.generate(50, seed=5)


def triples(node: Node) -> Iterator[SubsetRow]:
    """Of any three trips, at most one block runs two or more."""
    split = [(set(chain.trips), weight) for chain, weight in node.solution if weight < 0.99]
    often = Counter(trip for trips, _ in split for trip in trips)
    for triple in combinations([trip for trip, _ in often.most_common(15)], 3):
        if sum(weight for trips, weight in split if len(trips.intersection(triple)) > 1) > 1.2:
            yield SubsetRow(triple)


def enough_buses(node: Node) -> Iterator[Cut]:
    """No bus is in service for longer than the timetable lasts. A cut that the LP keeps is passed over."""
    day = max(trip.arrival for trip in city.trips) - min(trip.departure for trip in city.trips)
    least = math.ceil(sum(trip.minutes for trip in city.trips) / day)
    yield Cut("enough buses", least=least, per_block=lambda depot, bus: 1)


for separators in ([], [triples, enough_buses]):
    result = bnp.solve(city, without=["cuts"], extensions=Extensions(separators=separators))
    print(f"{result.status}: cost {result.cost:.2f}, {result.statistics['cuts']:.0f} cuts")

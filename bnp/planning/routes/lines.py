"""The lines of a timetable, each as one cycle through its terminals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from bnp.model.day import Steps
from bnp.model.instance import Instance, Trip

RECOVERY = 0.1  # of a trip's running time, where that is more than its layover


class Line(NamedTuple):
    id: str
    legs: list[tuple[str, float]]  # each terminal, and the km to the next
    minutes: float  # of a cycle
    buses: int  # at the busiest moment

    @property
    def km(self) -> float:
        return sum(km for _, km in self.legs)


def lines_of(instance: Instance) -> list[Line]:
    """Trips without a route form a line for each pair of terminals."""
    trips = defaultdict(list)
    for trip in instance.trips:
        trips[trip.route or " - ".join(sorted({trip.origin, trip.destination}))].append(trip)
    return [_line(instance, name, trips[name]) for name in sorted(trips)]


def _line(instance: Instance, name: str, trips: Sequence[Trip]) -> Line:
    """From the commonest trip, follow the commonest onward ones. A cycle that they leave open is closed empty."""

    def minutes(trip: Trip) -> float:
        return trip.minutes + max(instance.rules.layover_after(trip), RECOVERY * trip.minutes)

    alike = defaultdict(list)
    for trip in trips:
        alike[trip.origin, trip.destination].append(trip)
    ranked = sorted(alike, key=lambda ends: -len(alike[ends]))
    first = here = ranked[0][0]
    legs: dict[str, float] = {}
    total = 0.0
    while here not in legs:
        onward = (end for start, end in ranked if start == here and (end == first or end not in (*legs, here)))
        if (there := next(onward, None)) is not None:
            km, time = median(trip.km for trip in alike[here, there]), median(map(minutes, alike[here, there]))
        elif home := instance.deadhead_between.get((here, first)):
            km, time = home.km, home.minutes
        else:
            km, time = sum(legs.values()), total
        legs[here], total, here = round(km, 2), total + time, there or first
    busiest = Steps.summing((trip.departure, trip.departure + minutes(trip), 1) for trip in trips).peak
    return Line(name, list(legs.items()), max(round(total, 1), 0.1), max(1, round(busiest)))

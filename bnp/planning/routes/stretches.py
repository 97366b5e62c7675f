"""The drive indicators of constraint (8), as sets of visits of which a bus must charge at one."""

from __future__ import annotations

from itertools import accumulate

from bnp.planning.routes.problem import BusType, Candidate, Route
from bnp.planning.routes.references import DEPOT


def stretches(route: Route, candidate: Candidate, bus: BusType) -> list[frozenset[int]]:
    """The visits strictly inside each shortest stretch that one charge does not cover.

    Visits are numbered through the stops of the bus's cycles. A day leads from the depot through them twice,
    which shows every stretch, to the first stop and back to the depot.
    """
    visits = bus.cycles * len(route.stops)
    stops = [*route.stops] * (2 * bus.cycles)
    names = [DEPOT, *(stop.id for stop in stops), route.stops[0].id, DEPOT]
    km = [0.0, *accumulate([route.depot_km, *(stop.km_to_next for stop in stops), route.depot_km])]
    reach, barred = candidate.range_km or bus.range_km or 0, set(candidate.cannot_drive)
    found = {frozenset(range(visits))}
    for start in range(len(names)):
        for end in range(start + 1, len(names)):
            if km[end] - km[start] > reach + 1e-9 or (names[start], names[end]) in barred:
                found.add(frozenset((place - 1) % visits for place in range(start + 1, end)))
                break
    return sorted((one for one in found if not any(other < one for other in found)), key=sorted)

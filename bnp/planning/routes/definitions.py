"""The quantities that sections 2.3 and 2.6 of the paper define, as plain functions of a route's new capacity."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise

from bnp.planning.routes.problem import Conventional, Route, RoutesProblem

OVERLOAD = Fraction(1, 10)

Demand = dict[tuple[str, str, bool], float]  # stations needed, unrounded, by site, type and whether in the depot


def rounded(amount: Fraction | float) -> int:
    """The paper's double ceiling: round up, unless the fraction is at most a tenth."""
    return math.ceil(amount - OVERLOAD)


def conventional_left(route: Route, replaced: int) -> dict[Conventional, int]:
    """The vehicles that stay when new buses bring `replaced` places: each type's share, the smallest first."""
    kinds = sorted((bus for bus in route.conventional if bus.count), key=lambda bus: bus.passengers)
    lacking = uncovered = max(0, route.passengers - replaced)
    left = {}
    for bus in kinds:
        left[bus] = rounded(Fraction(lacking * bus.count, route.passengers))
        if bus is kinds[-1] or left[bus] * bus.passengers >= uncovered:
            left[bus] = min(bus.count, rounded(Fraction(uncovered, bus.passengers)))
            break
        uncovered -= left[bus] * bus.passengers
    return left


def old_frequency(route: Route, replaced: int) -> float:
    """Departures a minute of the vehicles that are not new."""
    conventional = sum(count / bus.cycle_minutes for bus, count in conventional_left(route, replaced).items())
    return conventional + sum(old.count / old.cycle_minutes for old in route.existing)


def value_line(problem: RoutesProblem, route: Route, replaced: int) -> tuple[float, float]:
    """The intercept and slope of the route's value where new buses bring `replaced` places."""
    table = ((1, 1),) if problem.value == "passengers" else getattr(route, problem.value)
    pieces = list(pairwise([(0, 0), *table]))
    (left, low), (right, high) = next((piece for piece in pieces if replaced <= piece[1][0]), pieces[-1])
    slope = (high - low) / (right - left)
    return route.weight * (low - slope * left), route.weight * slope


def existing_demand(problem: RoutesProblem) -> Demand:
    """What the electric buses that already run need, but for the loads that count as printed."""
    demand: Demand = defaultdict(float)
    for route in problem.routes:
        depot, sites = problem.site_by_id[route.depot], {stop.id: stop.site or "" for stop in route.stops}
        for old in route.existing:
            bus = problem.bus_by_id[old.type]
            night = depot.charge_minutes(bus, old.depot_station) / (depot.depot_minutes or 1)
            demand[depot.id, old.depot_station, True] += old.count * night
            for stop, station in () if problem.counts_as_printed(bus.id) else old.charges.items():
                share = problem.site_by_id[sites[stop]].charge_minutes(bus, station) / old.cycle_minutes / bus.cycles
                demand[sites[stop], station, False] += old.count * (share if bus.charges_in_service else 1)
    return demand

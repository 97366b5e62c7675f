"""The load of a stop as the paper prints it for (11): all charging times there, times all electric frequencies."""

from __future__ import annotations

from collections.abc import Iterable

from bnp.planning.routes.definitions import Demand
from bnp.planning.routes.plan import Conversion
from bnp.planning.routes.problem import RoutesProblem

User = tuple[str, str, str]  # a site, a station type, and a bus type that charges there in every cycle


def existing_users(problem: RoutesProblem) -> set[User]:
    return {
        (stop.site or "", old.charges[stop.id], old.type)
        for route in problem.routes
        for old in route.existing
        for stop in route.stops
        if stop.id in old.charges and problem.counts_as_printed(old.type)
    }


def existing_frequencies(problem: RoutesProblem) -> dict[str, float]:
    """Each route's departures a minute of electric buses."""
    return {route.id: sum(old.count / old.cycle_minutes for old in route.existing) for route in problem.routes}


def routes_through(problem: RoutesProblem, site: str) -> list[str]:
    return [route.id for route in problem.routes if any(stop.site == site for stop in route.stops)]


def minutes_of(problem: RoutesProblem, user: User) -> float:
    site, station, bus = user
    return problem.site_by_id[site].charge_minutes(problem.bus_by_id[bus], station)


def printed_demand(problem: RoutesProblem, conversions: Iterable[Conversion] = ()) -> Demand:
    """What old and new buses need at stops, of the types that count as printed. The conversions must be legal."""
    users, frequencies = existing_users(problem), existing_frequencies(problem)
    routes = {route.id: route for route in problem.routes}
    for conversion in conversions:
        route = routes[conversion.id]
        sites = {stop.id: stop.site or "" for stop in route.stops}
        cycles = {candidate.type: candidate.cycle_minutes for candidate in route.candidates}
        for new in conversion.new_buses:
            bus = problem.bus_by_id[new.type]
            uses = [(sites[charge.stop], charge.station, new.type) for charge in new.charges]
            standing = sum(minutes_of(problem, use) for use in uses) / bus.cycles if bus.charges_in_service else 0
            frequencies[route.id] += new.count / (cycles[new.type] + standing)
            users.update(uses if problem.counts_as_printed(new.type) else ())
    demand: Demand = {}
    for user in sorted(users):
        site, station, _ = user
        load = minutes_of(problem, user) * sum(frequencies[name] for name in routes_through(problem, site))
        demand[site, station, False] = demand.get((site, station, False), 0) + load
    return demand

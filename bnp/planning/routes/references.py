"""Checking that the tables of a route conversion problem agree with each other."""

from __future__ import annotations

from typing import Any

from bnp.planning.documents import require_known, require_unique

DEPOT = "depot"  # stands for a route's depot among its stops


def check_references(problem: Any) -> None:
    """Raise ValueError at the first fault of a problem that is being made."""
    if not problem.routes:
        raise ValueError("routes: needs at least one entry")
    for table in ("station_types", "bus_types", "transformers", "sites", "routes"):
        require_unique(table, (entry.id for entry in getattr(problem, table)))
    _check_bus_types(problem)
    for site in problem.sites:
        require_known(f"site {site.id!r}", "station type", site.stations, problem.station_by_id)
        for station, bay in site.stations.items():
            users = [bus.id for bus in problem.bus_types if station in bus.charge_minutes]
            require_known(f"site {site.id!r}", f"user of station type {station!r}:", bay.charge_minutes, users)
    require_unique("links", (f"{link.transformer} to {link.site}" for link in problem.links))
    transformers = {transformer.id for transformer in problem.transformers}
    for number, link in enumerate(problem.links):
        require_known(f"links[{number}]", "transformer", [link.transformer], transformers)
        require_known(f"links[{number}]", "site", [link.site], problem.site_by_id)
        if link.existing and not problem.site_by_id[link.site].is_open:
            raise ValueError(f"links[{number}]: exists, but site {link.site!r} has no existing station; let it cost 0")
    for route in problem.routes:
        _check_route(problem, route)


def _check_bus_types(problem: Any) -> None:
    fast = {name: bus.id for bus in problem.bus_types if bus.charging == "every-cycle" for name in bus.charge_minutes}
    for bus in problem.bus_types:
        place = f"bus type {bus.id!r}"
        require_known(place, "station type", bus.charge_minutes, problem.station_by_id)
        require_known(place, "site", bus.required_sites, problem.site_by_id)
        for station in bus.charge_minutes:
            if bus.charging != "every-cycle" and station in fast:
                raise ValueError(
                    f"{place}: is {bus.charging!r}, so it cannot share station type {station!r} with "
                    f"{fast[station]!r}, which charges every cycle"
                )


def _check_route(problem: Any, route: Any) -> None:
    place, stops = f"route {route.id!r}", [stop.id for stop in route.stops]
    require_known(place, "site", [route.depot, *(stop.site for stop in route.stops if stop.site)], problem.site_by_id)
    types = [new.type for new in route.candidates] + [old.type for old in route.existing]
    require_known(place, "bus type", types, problem.bus_by_id)
    if problem.site_by_id[route.depot].depot_minutes is None:
        raise ValueError(f"{place}: site {route.depot!r} is its depot, so that site needs depot_minutes")
    if DEPOT in stops:
        raise ValueError(f"{place}: no stop may be named {DEPOT!r}")
    if problem.value != "passengers" and route.passengers and not getattr(route, problem.value):
        raise ValueError(f"{place}: the value is {problem.value!r}, so the route needs that table")
    for bus in route.conventional:
        if bus.id in problem.bus_by_id:
            raise ValueError(f"{place}: conventional {bus.id!r} has the name of an electric bus type")
    for candidate in route.candidates:
        require_known(place, "stop", (stop for pair in candidate.cannot_drive for stop in pair), [DEPOT, *stops])
        if (DEPOT, DEPOT) in candidate.cannot_drive:
            raise ValueError(f"{place}: cannot_drive needs a stop at one end at least")
        if (candidate.cannot_drive or candidate.range_km) and not problem.bus_by_id[candidate.type].charges_in_service:
            raise ValueError(f"{place}: {candidate.type!r} does not charge in service, so its range is not used")
    for old in route.existing:
        require_known(place, "stop", old.charges, stops)
        _check_existing(problem, route, old)


def _check_existing(problem: Any, route: Any, old: Any) -> None:
    place, bus = f"route {route.id!r}, existing {old.type!r}", problem.bus_by_id[old.type]
    needed = {"single-charge": 0, "two-charges": 1}.get(bus.charging)
    if not old.charges if needed is None else len(old.charges) != needed:
        stops = "at least one stop" if needed is None else ("no stop", "one stop")[needed]
        raise ValueError(f"{place}: is {bus.charging!r}, so charges must name {stops}")
    uses = [(stop.site, old.charges[stop.id]) for stop in route.stops if stop.id in old.charges]
    for site, station in [(route.depot, old.depot_station), *uses]:
        require_known(place, "station type for this bus:", [station], bus.charge_minutes)
        if site is None:
            raise ValueError(f"{place}: charges at a stop that has no site")
        bay = problem.site_by_id[site].stations.get(station)
        if bay is None or not bay.existing:
            raise ValueError(f"{place}: site {site!r} has no existing station of type {station!r}")

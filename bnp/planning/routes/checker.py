"""Checking a conversion plan against (1) to (12) of the paper, by driving each bus round its route."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from bnp.errors import IllegalSchedule
from bnp.model.replay import require
from bnp.planning.routes.definitions import conventional_left, existing_demand, old_frequency, rounded, value_line
from bnp.planning.routes.plan import Conversion, Purchase, RoutesPlan
from bnp.planning.routes.printed import printed_demand
from bnp.planning.routes.problem import BusType, Candidate, Route, RoutesProblem
from bnp.planning.routes.references import DEPOT
from bnp.planning.search import tolerance

ROUNDING = 1e-5  # of a station's time, and as a share of a headway


def check_routes(problem: RoutesProblem, plan: RoutesPlan) -> float:
    """Check a conversion plan against every constraint, and recompute its value.

    The upper bound is only tested against this plan.

    Args:
        problem: The problem that the plan is meant to solve.
        plan: The plan to check.

    Returns:
        The true value of the plan.

    Raises:
        IllegalSchedule: There is no plan, it breaks a constraint, or it contradicts the stated status, value, costs or
            bound.
    """
    require(plan.status in ("optimal", "feasible"), f"there is no plan (status {plan.status})")
    audit = Audit(problem, plan)
    for field in ("value", "capital_cost", "operating_cost"):
        stated, true = getattr(plan, field), getattr(audit, field)
        require(stated is not None and abs(stated - true) <= tolerance(true), f"states {field} {stated}, not {true}")
    slack, bound = tolerance(audit.value), plan.upper_bound
    require(bound is None or bound >= audit.value - slack, f"upper_bound {bound} lies below the value {audit.value}")
    if plan.status == "optimal":
        require(bound is not None and bound - audit.value <= 2 * slack, "claims to be optimal, but its gap is open")
    return audit.value


class Audit:
    """A plan's value and costs, its routes with their figures, and the transformers that it builds."""

    def __init__(self, problem: RoutesProblem, plan: RoutesPlan) -> None:
        self.problem, self.demand = problem, existing_demand(problem)
        self.capital_cost = self.operating_cost = 0.0
        self.stations = Counter(
            {(site.id, name): bay.existing for site in problem.sites for name, bay in site.stations.items()}
        )
        self._check_grid(plan, self._build_stations(plan))

        routes, self.routes = {route.id: route for route in problem.routes}, []
        for conversion in plan.routes:
            require(conversion.id in routes, f"route {conversion.id!r} is unknown, or is converted twice")
            try:
                self.routes.append(self._convert(routes.pop(conversion.id), conversion))
            except IllegalSchedule as fault:
                raise IllegalSchedule(f"route {conversion.id!r}: {fault}") from None
        self.value = float(sum(conversion.value for conversion in self.routes))

        for (site, name, _), demand in (self.demand | printed_demand(problem, self.routes)).items():
            needed, count = rounded(demand - ROUNDING), self.stations[site, name]
            require(count >= needed, f"(11) site {site!r} needs {needed} stations of type {name!r}, but has {count}")
        for number, name, spent, budget in (
            (1, "capital", self.capital_cost, problem.capital_budget),
            (2, "operating", self.operating_cost, problem.operating_budget),
        ):
            require(spent <= budget * (1 + 1e-12), f"({number}) the {name} cost {spent:,.2f} exceeds {budget:,.2f}")

    def _build_stations(self, plan: RoutesPlan) -> dict[str, float]:
        """The power of the new stations at each site that gets any."""
        power: dict[str, float] = {}
        for new in plan.stations:
            require((new.site, new.type) in self.stations, f"site {new.site!r} takes no station of type {new.type!r}")
            kind, most = self.problem.station_by_id[new.type], self.problem.site_by_id[new.site].stations[new.type]
            self.stations[new.site, new.type] += new.count
            fits = most.max_count is None or self.stations[new.site, new.type] <= most.max_count
            require(fits, f"(9) site {new.site!r} has room for {most.max_count} stations of type {new.type!r}")
            self.capital_cost += new.count * kind.capital_cost
            self.operating_cost += new.count * kind.operating_cost
            if new.count:
                power[new.site] = power.get(new.site, 0) + new.count * kind.power_kw
        return power

    def _check_grid(self, plan: RoutesPlan, power: dict[str, float]) -> None:
        problem, links = self.problem, [link for link in self.problem.links if link.existing]
        offered = {(link.transformer, link.site): link for link in problem.links if not link.existing}
        for new in plan.links:
            require((new.transformer, new.site) in offered, f"no link from {new.transformer!r} to {new.site!r} is free")
            links.append(offered.pop((new.transformer, new.site)))
            self.capital_cost += links[-1].capital_cost
        linked = Counter(new.site for new in plan.links)
        for site in problem.sites:
            needed = problem.links_per_site if site.id in power and not site.is_open else 0
            require(linked[site.id] == needed, f"(12) site {site.id!r} needs {needed} new links, not {linked[site.id]}")
        self.transformers = []
        for transformer in problem.transformers:
            kw = transformer.used_kw + sum(
                power.get(link.site, 0) for link in links if link.transformer == transformer.id
            )
            require(kw <= transformer.power_kw * (1 + 1e-12), f"(5) transformer {transformer.id!r} must give {kw:g} kW")
            if kw and not problem.is_built(transformer):
                self.transformers.append(transformer.id)
                self.capital_cost += transformer.capital_cost

    def _convert(self, route: Route, conversion: Conversion) -> Conversion:
        require(route.passengers and conversion.new_buses, "has no vehicle to replace, or no new bus")
        candidates, fleet = {bus.type: bus for bus in route.candidates}, Counter[str]()
        frequency, sizes, places = 0.0, [], 0
        for new in conversion.new_buses:
            require(
                new.type in candidates and new.count, f"type {new.type!r} is no candidate, is repeated or has no bus"
            )
            bus = self.problem.bus_by_id[new.type]
            frequency += self._run(route, candidates.pop(new.type), bus, new)
            places, fleet[bus.id] = places + new.count * bus.passengers, new.count
            sizes.append(bus.passengers)
        require(places <= route.passengers + min(sizes) - 1, f"(3) {places} new places are a whole bus too many")
        smallest = min(bus.passengers for bus in route.conventional if bus.count)
        require(places >= smallest, f"(4) {places} new places replace no vehicle")
        headway = 1 / (frequency + old_frequency(route, places))
        require(headway <= route.max_headway_minutes * (1 + ROUNDING), f"(6) the headway is {headway:.4g} minutes")
        fleet.update({old.type: old.count for old in route.existing})
        fleet.update({bus.id: count for bus, count in conventional_left(route, places).items()})
        intercept, slope = value_line(self.problem, route, places)
        return conversion.replace(
            value=intercept + slope * places,
            passengers=places,
            converted_share=round(min(1, places / route.passengers), 4),
            headway_minutes=round(headway, 4),
            fleet=dict(+fleet),
        )

    def _run(self, route: Route, candidate: Candidate, bus: BusType, new: Purchase) -> float:
        """Book the stations and costs of new buses. Returns their departures a minute."""
        sites, depot = {stop.id: stop.site or "" for stop in route.stops}, self.problem.site_by_id[route.depot]
        visits = {(charge.cycle, charge.stop) for charge in new.charges}
        valid = all(1 <= cycle <= bus.cycles and stop in sites for cycle, stop in visits)
        require(valid and len(visits) == len(new.charges), f"{bus.id!r} charges at an unknown or repeated stop")
        uses = [(sites[charge.stop], charge.station) for charge in new.charges]
        for site, station in [(depot.id, new.depot_station), *uses]:
            usable = station in bus.charge_minutes and self.stations[site, station]
            require(usable, f"(7) {bus.id!r} finds no station of type {station!r} that it can use at site {site!r}")
        self._check_one_type_a_site(route, bus, [(depot.id, new.depot_station), *uses])
        for site in {depot.id, *sites.values()}.intersection(bus.required_sites):
            opened = any(self.stations[site, station] for station in bus.charge_minutes)
            require(opened, f"(10) {bus.id!r} requires a station at site {site!r}")
        if bus.charges_in_service:
            require(uses, f"(8) {bus.id!r} never charges on the route")
            _drive(route, candidate, bus, visits)
        else:
            require(len(uses) == (bus.charging == "two-charges"), f"(8) {bus.id!r} is a {bus.charging} bus")

        times = [self.problem.site_by_id[site].charge_minutes(bus, station) for site, station in uses]
        round_minutes = bus.cycles * candidate.cycle_minutes + (sum(times) if bus.charges_in_service else 0)
        for (site, station), time in () if self.problem.counts_as_printed(bus.id) else zip(uses, times):
            self.demand[site, station, False] += new.count * (time / round_minutes if bus.charges_in_service else 1)
        night = depot.charge_minutes(bus, new.depot_station) / (depot.depot_minutes or 1)
        self.demand[depot.id, new.depot_station, True] += new.count * night
        self.capital_cost += new.count * bus.capital_cost
        self.operating_cost += new.count * candidate.operating_cost
        return new.count * bus.cycles / round_minutes

    @staticmethod
    def _check_one_type_a_site(route: Route, bus: BusType, uses: list[tuple[str, str]]) -> None:
        """Assumption 7a."""
        old_uses = []
        for old in route.existing:
            if old.type == bus.id:
                old_uses = [(stop.site, old.charges[stop.id]) for stop in route.stops if stop.id in old.charges]
                old_uses.append((route.depot, old.depot_station))
        for site, station in uses:
            same = all(other == station for place, other in (*uses, *old_uses) if place == site)
            require(same, f"(7) {bus.id!r} uses two station types at site {site!r}")


def _day(route: Route, bus: BusType) -> Iterator[tuple[int, str, float]]:
    """Cycle, stop and km from the one before: out of the depot, twice through the bus's cycles, and home."""
    km = route.depot_km
    for cycle in [*range(1, bus.cycles + 1)] * 2:
        for stop in route.stops:
            yield cycle, stop.id, km
            km = stop.km_to_next
    yield 1, route.stops[0].id, km
    yield 0, DEPOT, route.depot_km


def _drive(route: Route, candidate: Candidate, bus: BusType, charges: set[tuple[int, str]]) -> None:
    driven, passed, reach = 0.0, [DEPOT], candidate.range_km or bus.range_km or 0
    for cycle, stop, km in _day(route, bus):
        driven += km
        arrives = driven <= reach + 1e-9 and not any((start, stop) in candidate.cannot_drive for start in passed)
        require(arrives, f"(8) {bus.id!r} cannot drive from {passed[0]!r} to {stop!r} without charging")
        driven, passed = (0.0, [stop]) if (cycle, stop) in charges else (driven, [*passed, stop])

"""The part of the MIP that belongs to one route. Numbers in brackets are the paper's constraints.

A bus's cycle time depends on where it charges, which makes its frequency a ratio. So the buses of a type are
split into those that are driving at any moment and those that stand at each charging stop. Frequency and
station load are then linear, and no configurations have to be enumerated.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.definitions import old_frequency, value_line
from bnp.planning.routes.plan import Charge, Conversion, Purchase
from bnp.planning.routes.problem import BusType, Candidate, Route, RoutesProblem, Site
from bnp.planning.routes.stretches import stretches


@dataclass
class Needs:
    """What the routes ask of the stations."""

    load: dict[tuple[str, str, bool], list[Any]] = field(default_factory=lambda: defaultdict(list))
    one_of: list[tuple[Any, str, list[str]]] = field(default_factory=list)  # if this, the site has one of these types


class FleetMip:
    """The new buses of one type on one route."""

    def __init__(self, model: Any, problem: RoutesProblem, route: Route, candidate: Candidate, needs: Needs) -> None:
        self.model, self.problem, self.route, self.candidate, self.needs = model, problem, route, candidate, needs
        self.bus: BusType = problem.bus_by_id[candidate.type]
        self.most = -(-route.passengers // self.bus.passengers)
        self.used, self.count = model.addVar(vtype="B"), model.addVar(vtype="I", ub=self.most)
        self.driving = model.addVar(ub=self.most)
        model.addCons(self.used <= self.count)
        model.addCons(self.count <= self.most * self.used)
        self.at_site: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self.charges: dict[tuple[int, str], Any] = {}
        self._add_depot()
        self._add_stops()
        self._add_one_type_a_site()
        for site in self.bus.required_sites:
            if site == route.depot or any(stop.site == site for stop in route.stops):
                needs.one_of.append((self.used, site, list(self.bus.charge_minutes)))  # (10)

    def _choices(self, site: Site) -> dict[str, Any]:
        """A binary for each station type that the buses can use at a site. Old buses of their type settle it."""
        old = next((old for old in self.route.existing if old.type == self.bus.id), None)
        taken = set()
        if old:
            taken = {old.charges[stop.id] for stop in self.route.stops if stop.site == site.id and stop.id in old.charges}
            taken |= {old.depot_station} if site.id == self.route.depot else set()
        names = [name for name in site.stations if name in self.bus.charge_minutes and taken <= {name}]  # (7)
        choices = {name: self.model.addVar(vtype="B") for name in names}
        for name, chosen in choices.items():
            self.at_site[site.id][name].append(chosen)
            self.needs.one_of.append((chosen, site.id, [name]))
        return choices

    def _add_depot(self) -> None:
        model, depot = self.model, self.problem.site_by_id[self.route.depot]
        self.at_depot = self._choices(depot)
        shares = {name: model.addVar(ub=self.most) for name in self.at_depot}
        model.addCons(quicksum(self.at_depot.values()) == self.used)
        model.addCons(quicksum(shares.values()) == self.count)
        for name, buses in shares.items():
            model.addCons(buses <= self.most * self.at_depot[name])
            night = depot.charge_minutes(self.bus, name) / (depot.depot_minutes or 1)
            self.needs.load[depot.id, name, True].append(night * buses)

    def _add_stops(self) -> None:
        model, bus, standing = self.model, self.bus, []
        stopping, flows = {}, {}  # by visit: whether the buses charge, and `driving` if they do
        for visit, stop in enumerate([*self.route.stops] * bus.cycles):
            if stop.site is None or bus.charging == "single-charge":
                continue
            site = self.problem.site_by_id[stop.site]
            choices = self._choices(site)
            parts = {name: model.addVar(ub=self.most) for name in choices}
            for name, chosen in choices.items():
                self.charges[visit, name] = chosen
                model.addCons(parts[name] <= self.most * chosen)
                load = parts[name]  # a two-charges bus has a station to itself
                if bus.charges_in_service:
                    load = load * (site.charge_minutes(bus, name) / (bus.cycles * self.candidate.cycle_minutes))
                    standing.append(load)
                self.needs.load[site.id, name, False].append(load)
            if choices:
                stopping[visit], flows[visit] = quicksum(choices.values()), quicksum(parts.values())
                model.addCons(stopping[visit] <= self.used)
                model.addCons(flows[visit] <= self.driving)
                model.addCons(flows[visit] >= self.driving - self.most * (self.used - stopping[visit]))
        model.addCons(self.count == self.driving + quicksum(standing))

        if bus.charging == "two-charges":
            model.addCons(quicksum(stopping.values()) == self.used)
            model.addCons(quicksum(flows.values()) == self.driving)
        elif bus.charges_in_service:
            for stretch in stretches(self.route, self.candidate, bus):  # (8); the second row tightens the LP
                model.addCons(quicksum(stopping[visit] for visit in stretch if visit in stopping) >= self.used)
                model.addCons(quicksum(flows[visit] for visit in stretch if visit in flows) >= self.driving)

    def _add_one_type_a_site(self) -> None:
        """Assumption 7a, for sites that are visited more than once."""
        for by_type in self.at_site.values():
            if len(by_type) > 1 and any(len(visits) > 1 for visits in by_type.values()):
                picked = [self.model.addVar(vtype="B") for _ in by_type]
                self.model.addCons(quicksum(picked) <= self.used)
                for kind, visits in zip(picked, by_type.values()):
                    for chosen in visits:
                        self.model.addCons(chosen <= kind)

    def purchase(self, solution: Any) -> Purchase:
        stops = self.route.stops
        return Purchase(
            type=self.bus.id,
            count=round(solution[self.count]),
            depot_station=max(self.at_depot, key=lambda name: solution[self.at_depot[name]]),
            charges=tuple(
                Charge(stop=stops[visit % len(stops)].id, station=name, cycle=1 + visit // len(stops))
                for (visit, name), chosen in self.charges.items()
                if solution[chosen] > 0.5
            ),
        )


class RouteMip:
    """A route's fleets, their joint limits and their `value`."""

    def __init__(self, model: Any, problem: RoutesProblem, route: Route, needs: Needs) -> None:
        self.route = route
        self.fleets = [FleetMip(model, problem, route, candidate, needs) for candidate in route.candidates]
        places = quicksum(fleet.bus.passengers * fleet.count for fleet in self.fleets)
        largest = max(fleet.bus.passengers for fleet in self.fleets)

        # One band of capacities is chosen. Within a band the value is linear and the same old vehicles stay.
        def band_of(total: int) -> tuple[float, tuple[float, float]]:
            lacking = 1 - old_frequency(route, total) * route.max_headway_minutes
            return max(0.0, lacking), value_line(problem, route, total)

        bands, amounts, required, values = [], [], [], []
        for (lacking, (intercept, slope)), group in groupby(self._capacities(largest), band_of):
            totals, band, amount = list(group), model.addVar(vtype="B"), model.addVar()
            model.addCons(amount >= totals[0] * band)
            model.addCons(amount <= totals[-1] * band)
            bands.append(band)
            amounts.append(amount)
            required.append(lacking * band)
            values.append(intercept * band + slope * amount)
        self.value, converted = quicksum(values), model.addVar(vtype="B")
        model.addCons(quicksum(bands) == converted)
        model.addCons(quicksum(amounts) == places)
        shares = (route.max_headway_minutes / fleet.candidate.cycle_minutes * fleet.driving for fleet in self.fleets)
        model.addCons(quicksum(shares) >= quicksum(required))  # (6)
        for fleet in self.fleets:
            model.addCons(fleet.used <= converted)
            allowed = (route.passengers + largest - 1) * converted - (largest - fleet.bus.passengers) * fleet.used
            model.addCons(places <= allowed)  # (3)

    def _capacities(self, largest: int) -> list[int]:
        """The totals that whole buses can bring, from the least that (4) allows."""
        sizes = {fleet.bus.passengers for fleet in self.fleets}
        reachable = {0}
        for total in range(1, self.route.passengers + largest):
            if any(total - size in reachable for size in sizes):
                reachable.add(total)
        smallest = min(bus.passengers for bus in self.route.conventional if bus.count)
        return sorted(total for total in reachable if total >= smallest)

    def conversion(self, solution: Any) -> Conversion | None:
        bought = tuple(fleet.purchase(solution) for fleet in self.fleets if solution[fleet.count] > 0.5)
        return Conversion(id=self.route.id, new_buses=bought) if bought else None

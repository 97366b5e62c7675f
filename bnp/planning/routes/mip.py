"""The conversion MIP: routes joined by stations, transformers and budgets. Numbers in brackets are the paper's."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.definitions import OVERLOAD, existing_demand
from bnp.planning.routes.fleet_mip import Needs, RouteMip
from bnp.planning.routes.plan import NewLink, NewStations, RoutesPlan
from bnp.planning.routes.problem import RoutesProblem, Site
from bnp.planning.search import new_model


class RoutesMip:
    def __init__(self, problem: RoutesProblem) -> None:
        self.problem, self.model, needs = problem, new_model(), Needs()
        convertible = (route for route in problem.routes if route.passengers and route.candidates)
        self.routes = [RouteMip(self.model, problem, route, needs) for route in convertible]
        self.fleets = [fleet for route in self.routes for fleet in route.fleets]
        self.capital = [(fleet.bus.capital_cost, fleet.count) for fleet in self.fleets]
        self.operating = [(fleet.candidate.operating_cost, fleet.count) for fleet in self.fleets]
        self.stations: dict[tuple[str, str], Any] = {}
        self.links: dict[tuple[str, str], Any] = {}
        self._add_stations(needs)
        self._add_grid()
        self._add_budget(self.capital, problem.capital_budget)  # (1)
        self._add_budget(self.operating, problem.operating_budget)  # (2)
        self.model.setObjective(quicksum(route.value for route in self.routes), "maximize")

    def _add_stations(self, needs: Needs) -> None:
        model, problem, old = self.model, self.problem, existing_demand(self.problem)
        self.opened: dict[tuple[str, str], Any] = {}  # 1 if the site has a station of the type, old or new
        for site in problem.sites:
            for name, bay in site.stations.items():
                loads = [(quicksum(needs.load[key]), old[key]) for key in ((site.id, name, True), (site.id, name, False))]
                most = max(1, *(math.ceil(_largest(load) + before) for load, before in loads))
                most = max(0, min(most, most if bay.max_count is None else bay.max_count) - bay.existing)  # (9)
                new = self.stations[site.id, name] = model.addVar(vtype="I", ub=most)
                opened = self.opened[site.id, name] = model.addVar(vtype="B", lb=min(1, bay.existing))
                model.addCons(opened <= bay.existing + new)
                model.addCons(new <= most * opened)
                for load, before in loads:
                    model.addCons(load + before <= bay.existing + new + float(OVERLOAD) * opened)  # (11)
                self.capital.append((problem.station_by_id[name].capital_cost, new))
                self.operating.append((problem.station_by_id[name].operating_cost, new))
        for condition, place, names in needs.one_of:  # (7), (10)
            model.addCons(condition <= quicksum(self.opened[place, one] for one in names if (place, one) in self.opened))

    def _add_grid(self) -> None:
        model, problem = self.model, self.problem
        self.spare = {one.id: one.power_kw - one.used_kw for one in problem.transformers}
        self.built = {one.id: model.addVar(vtype="B", lb=int(problem.is_built(one))) for one in problem.transformers}
        self.drawn: dict[str, list[Any]] = defaultdict(list)
        for site in problem.sites:
            power = quicksum(problem.station_by_id[name].power_kw * self.stations[site.id, name] for name in site.stations)
            if not site.is_open:
                self._add_links(site, power)
            for link in problem.links:
                if link.existing and link.site == site.id:
                    self.drawn[link.transformer].append(power)
        for one in problem.transformers:
            model.addCons(quicksum(self.drawn[one.id]) <= self.spare[one.id] * self.built[one.id])  # (5)
            if not problem.is_built(one):
                self.capital.append((one.capital_cost, self.built[one.id]))

    def _add_links(self, site: Site, power: Any) -> None:
        """Link a site that has no station yet. Each of its transformers must be able to feed it alone."""
        model, wanted, flows, links = self.model, self.problem.links_per_site, [], []
        opened, types = model.addVar(vtype="B"), [self.opened[site.id, name] for name in site.stations]
        model.addCons(opened <= quicksum(types))
        for has_type in types:
            model.addCons(has_type <= opened)
        for link in self.problem.links:
            if link.site == site.id:
                linked, flow = model.addVar(vtype="B"), model.addVar()
                model.addCons(linked <= self.built[link.transformer])
                model.addCons(linked <= opened)
                model.addCons(flow <= min(self.spare[link.transformer], _largest(power)) * linked)
                model.addCons(flow <= power)
                self.links[link.transformer, site.id] = linked
                self.drawn[link.transformer].append(flow)
                self.capital.append((link.capital_cost, linked))
                flows.append(flow)
                links.append(linked)
        model.addCons(quicksum(links) == wanted * opened)  # (12)
        model.addCons(quicksum(flows) == wanted * power)

    def _add_budget(self, costs: list[tuple[float, Any]], budget: float) -> None:
        """Whole costs are counted in their common divisor, so that SCIP's tolerance cannot overspend."""
        unit = math.gcd(*(int(cost) for cost, _ in costs)) if all(cost % 1 == 0 for cost, _ in costs) else 0
        spent = quicksum(cost / (unit or 1) * count for cost, count in costs)
        self.model.addCons(spent <= (budget // unit if unit else budget))

    def seek_cheapest(self, solution: Any) -> None:
        """Keep the buses of `solution`, and ask for the cheapest equipment that serves them."""
        model = self.model
        values = [(variable, solution[variable]) for variable in model.getVars()]
        counts = [round(solution[fleet.count]) for fleet in self.fleets]
        model.freeTransform()
        for fleet, count in zip(self.fleets, counts):
            model.fixVar(fleet.count, count)
        charges = [(0.0, chosen) for fleet in self.fleets for chosen in fleet.charges.values()]
        bought = [(cost, count) for cost, count in self.capital + self.operating if count.getLbOriginal() == 0]
        model.setObjective(quicksum((cost + 1) * count for cost, count in bought + charges))  # nothing idle, even if free
        start = model.createSol()
        for variable, value in values:
            start[variable] = value
        model.addSol(start)

    def plan(self, solution: Any) -> RoutesPlan:
        """The decisions of a solution, without their figures."""
        counts = {key: round(solution[count]) for key, count in self.stations.items()}
        return RoutesPlan(
            status="feasible",
            routes=tuple(filter(None, (route.conversion(solution) for route in self.routes))),
            stations=tuple(NewStations(site=site, type=name, count=new) for (site, name), new in counts.items() if new),
            links=tuple(
                NewLink(transformer=transformer, site=site)
                for (transformer, site), linked in self.links.items()
                if solution[linked] > 0.5
            ),
        )


def _largest(expression: Any) -> float:
    """The most that a sum of variables with positive coefficients can be."""
    return sum(factor * term[0].getUbOriginal() for term, factor in expression.terms.items() if len(term))

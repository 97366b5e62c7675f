"""What the routes share in the MIP: stations, links, transformers and budgets.

Numbers in brackets are the paper's constraints.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.definitions import OVERLOAD, existing_demand
from bnp.planning.routes.problem import RoutesProblem, Site
from bnp.planning.search import new_model


class EquipmentMip:
    """The routes add to `load`, `capital` and `operating`. Then `complete` adds the rest."""

    def __init__(self, problem: RoutesProblem) -> None:
        self.problem, self.model = problem, new_model()
        self.at_site = {site.id: self.model.addVar(vtype="B", lb=int(site.is_open)) for site in problem.sites}
        self.of_type = {  # 1 if the site has a station of the type, old or new
            (site.id, name): self.model.addVar(vtype="B", lb=min(1, bay.existing))
            for site in problem.sites
            for name, bay in site.stations.items()
        }
        self.load: dict[tuple[str, str, bool], list[Any]] = defaultdict(list)  # by site, type and whether overnight
        self.capital: list[tuple[float, Any]] = []
        self.operating: list[tuple[float, Any]] = []
        self.stations: dict[tuple[str, str], Any] = {}
        self.links: dict[tuple[str, str], Any] = {}

    def any_of(self, site: str, types: Collection[str]) -> Any:
        """At least 1 if the site has a station of one of these types, and otherwise 0."""
        offered = self.problem.site_by_id[site]
        if len(offered.stations) > 1 and not offered.is_open and all(name in types for name in offered.stations):
            return self.at_site[site]
        return quicksum(self.of_type[site, name] for name in offered.stations if name in types)

    def complete(self) -> None:
        self._add_stations()
        self._add_grid()
        self._add_budget(self.capital, self.problem.capital_budget)  # (1)
        self._add_budget(self.operating, self.problem.operating_budget)  # (2)

    def _add_stations(self) -> None:
        model, problem, old = self.model, self.problem, existing_demand(self.problem)
        for site in problem.sites:
            for name, bay in site.stations.items():
                loads = [
                    (quicksum(self.load[key]), old[key]) for key in ((site.id, name, True), (site.id, name, False))
                ]
                most = max(1, *(math.ceil(_largest(load) + before) for load, before in loads))
                most = max(0, min(most, most if bay.max_count is None else bay.max_count) - bay.existing)  # (9)
                new = self.stations[site.id, name] = model.addVar(vtype="I", ub=most)
                opened = self.of_type[site.id, name]
                model.addCons(opened <= bay.existing + new)
                model.addCons(new <= most * opened)
                for load, before in loads:
                    model.addCons(load + before <= bay.existing + new + float(OVERLOAD) * opened)  # (11)
                self.capital.append((problem.station_by_id[name].capital_cost, new))
                self.operating.append((problem.station_by_id[name].operating_cost, new))

    def _add_grid(self) -> None:
        model, problem = self.model, self.problem
        self.spare = {one.id: one.power_kw - one.used_kw for one in problem.transformers}
        self.built = {one.id: model.addVar(vtype="B", lb=int(problem.is_built(one))) for one in problem.transformers}
        self.drawn: dict[str, list[Any]] = defaultdict(list)
        for site in problem.sites:
            power = quicksum(
                problem.station_by_id[name].power_kw * self.stations[site.id, name] for name in site.stations
            )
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
        opened, types = self.at_site[site.id], [self.of_type[site.id, name] for name in site.stations]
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


def _largest(expression: Any) -> float:
    """The most that a sum of variables with positive coefficients can be."""
    return sum(factor * term[0].getUbOriginal() for term, factor in expression.terms.items() if len(term))

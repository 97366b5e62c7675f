"""The conversion MIP: the routes' parts on their shared equipment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp.planning.routes.equipment import EquipmentMip
from bnp.planning.routes.mixes import RouteOptions
from bnp.planning.routes.plan import NewLink, NewStations, RoutesPlan
from bnp.planning.routes.printed_mip import add_printed_loads
from bnp.planning.routes.problem import RoutesProblem
from bnp.planning.routes.route_mip import RouteMip


class RoutesMip:
    """Equipment is always whole. Unless the buses are `whole` too, the MIP is a relaxation."""

    def __init__(self, problem: RoutesProblem, options: Sequence[RouteOptions], whole: bool) -> None:
        self.equipment = equipment = EquipmentMip(problem)
        self.model = model = equipment.model
        self.routes = [RouteMip(equipment, route, whole) for route in options]
        if whole and problem.station_load == "printed":
            add_printed_loads(equipment, [part for route in self.routes for part in route.fleets])
        equipment.complete()
        model.setObjective(quicksum(route.value for route in self.routes), "maximize")
        for variable in (*equipment.at_site.values(), *equipment.built.values()):
            model.chgVarBranchPriority(variable, 2)
        for variable in (*equipment.of_type.values(), *equipment.stations.values()):
            model.chgVarBranchPriority(variable, 1)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setParams(  # the LP is slow, so cutting and strong branching would take all the time
            {"separating/maxroundsroot": 5, "branching/relpscost/maxreliable": 1, "branching/relpscost/inititer": 30}
        )

    def start_from(self, twin: RoutesMip) -> None:
        """Take over the best solution of a MIP that was built alike."""
        best, start = twin.model.getBestSol(), self.model.createSol()
        ours, theirs = (sorted(mip.model.getVars(), key=lambda variable: variable.name) for mip in (self, twin))
        for variable, other in zip(ours, theirs, strict=True):
            start[variable] = best[other]
        self.model.addSol(start)

    def seek_cheapest(self, plan: RoutesPlan) -> None:
        """Keep the buses of `plan`, and ask for the cheapest equipment that serves them."""
        model, equipment = self.model, self.equipment
        fleets = [part for route in self.routes for part in route.fleets]
        counts = {(route.id, new.type): new.count for route in plan.routes for new in route.new_buses}
        for part in fleets:
            model.fixVar(part.count, counts.get((part.fleet.route.id, part.fleet.bus.id), 0))
        stops = [(0.0, charges) for fleet in fleets for charges in fleet.charges.values()]
        bought = [(cost, count) for cost, count in equipment.capital + equipment.operating if not count.getLbOriginal()]
        model.setObjective(quicksum((cost + 1) * count for cost, count in bought + stops))  # nothing idle, even if free

    def links(self, solution: Any) -> tuple[NewLink, ...]:
        chosen = (ends for ends, linked in self.equipment.links.items() if solution[linked] > 0.5)
        return tuple(NewLink(transformer=transformer, site=site) for transformer, site in chosen)

    def plan(self, solution: Any) -> RoutesPlan:
        """The decisions of a solution in whole buses, without their figures."""
        counts = {key: round(solution[count]) for key, count in self.equipment.stations.items()}
        return RoutesPlan(
            status="feasible",
            routes=tuple(filter(None, (route.conversion(solution) for route in self.routes))),
            stations=tuple(NewStations(site=site, type=name, count=new) for (site, name), new in counts.items() if new),
            links=self.links(solution),
        )

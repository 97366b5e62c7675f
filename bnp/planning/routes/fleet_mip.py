"""The part of the MIP for the new buses of one type on one route. Numbers in brackets are the paper's constraints.

A bus's cycle time depends on where it charges, which makes its frequency a ratio. So the buses are split into
those that are driving at any moment and those that stand at each charging stop. Frequency and station load are
then linear, and no configurations have to be enumerated.
"""

from __future__ import annotations

from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.equipment import EquipmentMip
from bnp.planning.routes.fleet import Fleet
from bnp.planning.routes.plan import Purchase


class FleetMip:
    """Until `make_whole` is called, buses may be fractions and each may charge in its own way."""

    def __init__(self, equipment: EquipmentMip, fleet: Fleet) -> None:
        self.equipment, self.fleet, model = equipment, fleet, equipment.model
        self.count, self.driving = model.addVar(ub=fleet.most), model.addVar(ub=fleet.most)
        equipment.capital.append((fleet.bus.capital_cost, self.count))
        equipment.operating.append((fleet.candidate.operating_cost, self.count))

        self.at_depot = {name: model.addVar(ub=fleet.most) for name in fleet.depot_load}
        model.addCons(quicksum(self.at_depot.values()) == self.count)
        for name, buses in self.at_depot.items():
            equipment.load[fleet.route.depot, name, True].append(fleet.depot_load[name] * buses)

        # By visit and station type: `driving` if the buses charge there, and 0 if not.
        self.flows = {at: {name: model.addVar(ub=fleet.most) for name in names} for at, names in fleet.standing.items()}
        standing = []
        for visit, flows in self.flows.items():
            model.addCons(quicksum(flows.values()) <= self.driving)
            for name, flow in flows.items():
                standing.append(fleet.standing[visit][name] * flow)
                if not fleet.problem.counts_as_printed(fleet.bus.id):
                    equipment.load[fleet.sites[visit], name, False].append(fleet.load(visit, name) * flow)
        model.addCons(self.count == self.driving + quicksum(standing))
        for stretch in fleet.stretches:  # (8)
            model.addCons(quicksum(flow for visit in stretch for flow in self.flows[visit].values()) >= self.driving)

    def make_whole(self) -> None:
        """Whole buses that all charge alike."""
        model, fleet, opened = self.equipment.model, self.fleet, self.equipment.of_type
        model.chgVarType(self.count, "I")
        self.used = model.addVar(vtype="B")
        model.addCons(self.used <= self.count)
        model.addCons(self.count <= fleet.most * self.used)
        for site in fleet.required_sites:  # (10)
            model.addCons(self.used <= self.equipment.any_of(site, fleet.bus.charge_minutes))

        types = {fleet.sites[visit]: flows for visit, flows in self.flows.items()} | {fleet.route.depot: self.at_depot}
        self.picks = {site: {name: model.addVar(vtype="B") for name in names} for site, names in types.items()}
        for site, picks in self.picks.items():
            model.addCons(quicksum(picks.values()) <= self.used)  # assumption 7a
            for name, picked in picks.items():
                model.addCons(picked <= opened[site, name])  # (7)
        for name, buses in self.at_depot.items():
            model.addCons(buses <= fleet.most * self.picks[fleet.route.depot][name])

        self.charges = {visit: model.addVar(vtype="B") for visit in self.flows}
        for visit, flows in self.flows.items():
            charges, picks = self.charges[visit], self.picks[fleet.sites[visit]]
            model.addCons(charges <= quicksum(picks.values()))
            model.addCons(quicksum(flows.values()) <= fleet.most * charges)
            model.addCons(quicksum(flows.values()) >= self.driving - fleet.most * (self.used - charges))
            for name, flow in flows.items():
                model.addCons(flow <= fleet.most * picks[name])
        for stretch in fleet.stretches:
            stops = quicksum(self.charges[visit] for visit in stretch)
            model.addCons(stops >= self.used if fleet.bus.charges_in_service else stops == self.used)

    def purchase(self, solution: Any) -> Purchase:
        station = {site: max(picks, key=lambda name: solution[picks[name]]) for site, picks in self.picks.items()}
        visits = (visit for visit, charges in self.charges.items() if solution[charges] > 0.5)
        pattern = tuple((visit, station[self.fleet.sites[visit]]) for visit in visits)
        return self.fleet.purchase(round(solution[self.count]), station[self.fleet.route.depot], pattern)

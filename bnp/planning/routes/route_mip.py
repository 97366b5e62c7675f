"""The part of the MIP that joins the bus types of one route. Numbers in brackets are the paper's constraints."""

from __future__ import annotations

from collections import defaultdict
from itertools import groupby
from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.equipment import EquipmentMip
from bnp.planning.routes.fleet import smallest
from bnp.planning.routes.fleet_mip import FleetMip
from bnp.planning.routes.mixes import Mix, RouteOptions
from bnp.planning.routes.plan import Conversion


class RouteMip:
    """A route's fleets and their `value`: exact if `whole`, and otherwise a much smaller relaxation."""

    def __init__(self, equipment: EquipmentMip, options: RouteOptions, whole: bool) -> None:
        self.equipment, self.options, self.model = equipment, options, equipment.model
        self.fleets = [FleetMip(equipment, fleet) for fleet in options.fleets]
        self.frequency = quicksum(options.share(part.fleet) * part.driving for part in self.fleets)
        if whole or options.extreme_mixes is None:
            self._add_bands(whole)
        else:
            self._add_mixes(options.extreme_mixes)
        if options.extreme_mixes:
            self._limit_flows(options.extreme_mixes)

    def _add_bands(self, whole: bool) -> None:
        """Within a band of new capacities the value is linear and the same old vehicles stay. Its ends get weights."""
        model, options, ends = self.model, self.options, []
        for (lacking, (intercept, slope)), group in groupby(self._capacities(), options.band):
            totals = list(group)
            weights = {total: model.addVar(ub=1) for total in sorted({totals[0], totals[-1]})}
            ends += [(weight, total, lacking, intercept + slope * total) for total, weight in weights.items()]
            if whole:
                model.addCons(quicksum(weights.values()) == model.addVar(vtype="B"))
        places = quicksum(size * part.count for size, part in zip(options.sizes, self.fleets))
        model.addCons(quicksum(weight for weight, _, _, _ in ends) <= 1)
        model.addCons(quicksum(total * weight for weight, total, _, _ in ends) == places)
        model.addCons(quicksum(lacking * weight for weight, _, lacking, _ in ends) <= self.frequency)  # (6)
        self.value = quicksum(value * weight for weight, _, _, value in ends)
        largest = max(options.sizes)
        for part, size in zip(self.fleets, options.sizes) if whole else ():
            part.make_whole()
            model.addCons(places <= options.route.passengers + largest - 1 - (largest - size) * part.used)  # (3)

    def _capacities(self) -> list[int]:
        """The totals that whole buses can bring, from the least that (4) allows."""
        reachable, sizes, passengers = {0}, self.options.sizes, self.options.route.passengers
        for total in range(1, passengers + max(sizes)):
            if any(total - size in reachable and total - size < passengers for size in sizes):
                reachable.add(total)
        return sorted(total for total in reachable if total >= self.options.least_places)

    def _add_mixes(self, mixes: list[Mix]) -> None:
        """A blend of whole mixes, each of which needs some station open in every stretch of its types."""
        model, equipment, fleets = self.model, self.equipment, self.options.fleets
        weights = [(mix, model.addVar(ub=1)) for mix in mixes]
        self.value = quicksum(mix.value * weight for mix, weight in weights)
        model.addCons(quicksum(weight for _, weight in weights) <= 1)
        model.addCons(quicksum(mix.lacking * weight for mix, weight in weights) <= self.frequency)  # (6)
        for number, part in enumerate(self.fleets):
            model.addCons(quicksum(mix.counts[number] * weight for mix, weight in weights) == part.count)

        def require(opened: Any, users: list[int]) -> None:
            model.addCons(quicksum(weight for mix, weight in weights if any(mix.counts[at] for at in users)) <= opened)

        covers = [smallest(frozenset(fleet.sites[at] for at in one) for one in fleet.stretches) for fleet in fleets]
        for sites in sorted({sites for cover in covers for sites in cover}, key=sorted):
            users = [number for number, cover in enumerate(covers) if any(one <= sites for one in cover)]
            types = {name for number in users for name in fleets[number].bus.charge_minutes}
            require(quicksum(equipment.any_of(site, types) for site in sorted(sites)), users)
        for number, fleet in enumerate(fleets):
            alike = [at for at, other in enumerate(fleets) if other.depot_load.keys() <= fleet.depot_load.keys()]
            require(equipment.any_of(fleet.route.depot, fleet.depot_load), alike)
            for site in fleet.required_sites:  # (10)
                require(equipment.any_of(site, fleet.bus.charge_minutes), [number])

    def _limit_flows(self, mixes: list[Mix]) -> None:
        """A station that is partly open serves only that part of the route. This tightens the LP a great deal."""
        at_stop = defaultdict(list)
        for number, part in enumerate(self.fleets):
            for visit, flows in part.flows.items():
                at_stop[visit, part.fleet.sites[visit]].append((number, flows))
        for (_, site), users in at_stop.items():
            sizes = {number: self.options.sizes[number] for number, _ in users}
            most = max(1, *(sum(size * mix.counts[number] for number, size in sizes.items()) for mix in mixes))
            weight = {n: size * (1 + self.options.fleets[n].least_standing) / most for n, size in sizes.items()}
            served = quicksum(weight[number] * flow for number, flows in users for flow in flows.values())
            self.model.addCons(served <= self.equipment.any_of(site, {name for _, flows in users for name in flows}))

    def conversion(self, solution: Any) -> Conversion | None:
        bought = tuple(part.purchase(solution) for part in self.fleets if solution[part.count] > 0.5)
        return Conversion(id=self.options.route.id, new_buses=bought) if bought else None

"""The part of the exact MIP for (11) as printed. It is a product of a frequency and a choice, made linear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pyscipopt import quicksum

from bnp.planning.routes.equipment import EquipmentMip
from bnp.planning.routes.fleet_mip import FleetMip
from bnp.planning.routes.printed import User, existing_frequencies, existing_users, minutes_of, routes_through


def add_printed_loads(equipment: EquipmentMip, fleets: Sequence[FleetMip]) -> None:
    """The fleets must be whole."""
    problem, model = equipment.problem, equipment.model
    old_users, old_frequencies = existing_users(problem), existing_frequencies(problem)
    choices: dict[User, list[tuple[Any, Any]]] = defaultdict(list)  # that a fleet charges, and on which station type
    own: dict[tuple[User, str], list[Any]] = defaultdict(list)  # its frequency if so, by route and visit
    for part in fleets:
        fleet = part.fleet
        for visit, flows in part.flows.items() if problem.counts_as_printed(fleet.bus.id) else ():
            for name, flow in flows.items():
                user = fleet.sites[visit], name, fleet.bus.id
                choices[user].append((part.charges[visit], part.picks[fleet.sites[visit]][name]))
                own[user, fleet.route.id].append(flow / fleet.candidate.cycle_minutes)

    for user in sorted(old_users | choices.keys()):
        routes = routes_through(problem, user[0])
        passing = [part for part in fleets if part.fleet.route.id in routes]
        old = sum(old_frequencies[name] for name in routes)
        frequency = old + quicksum(part.driving / part.fleet.candidate.cycle_minutes for part in passing)
        most = old + sum(part.fleet.most / part.fleet.candidate.cycle_minutes for part in passing)
        is_used, counted = model.addVar(vtype="B", lb=int(user in old_users)), model.addVar(ub=most)
        for charges, picked in choices[user]:
            model.addCons(is_used >= charges + picked - 1)
        model.addCons(counted >= frequency - most * (1 - is_used))
        visits = [own[user, name] for name in routes if own[user, name]]
        model.addCons(counted >= quicksum(quicksum(flows) / len(flows) for flows in visits))  # tightens the LP
        equipment.load[user[0], user[1], False].append(minutes_of(problem, user) * counted)

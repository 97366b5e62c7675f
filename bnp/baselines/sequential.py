"""Method `sequential`: blocks without range limits, then stations for them, then a schedule for those stations."""

from __future__ import annotations

from bnp.baselines.flow.layers import layers_of, limits_of
from bnp.baselines.flow.model import FlowModel, LpTrouble
from bnp.baselines.flow.network import Network
from bnp.baselines.siting.locating import Locating
from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.search import Search
from bnp.baselines.siting.workshop import Workshop
from bnp.methods.task import Task
from bnp.model.instance import Trip


def solve(task: Task) -> None:
    shop = Workshop(task)
    start = shop.start()
    if shop.build_costs.any():
        try:
            with task.budget.timing("flow"):
                rotations = _range_free_rotations(task)
        except LpTrouble:
            task.ending = "numerical trouble in the LP"
            return
        with task.budget.timing("siting"):
            sited, served = Locating(shop).choose(rotations)
        task.statistics |= {"flow_blocks": len(rotations), "electric_blocks": served, "stations_sited": len(sited)}
        sites = shop.fleet.sites
        sites["barred"], sites["build_cost"] = shop.build_costs > 0, 0  # what is sited is paid for, used or not
        sites["barred"][list(sited)] = False
        shop.load(rotations)
        shop.publish()
    construct(shop, start)
    Search(shop).run()


def _range_free_rotations(task: Task) -> list[list[int]]:
    instance = task.instance
    layers = layers_of(instance, pooled=True)
    network = Network(instance, layers, task.budget)
    flow, _ = FlowModel(network, limits_of(instance, layers), task.budget).solve()
    number = {trip.id: index for index, trip in enumerate(instance.trips)}
    chains = [[number[visit.id] for visit in day if isinstance(visit, Trip)] for _, day in network.paths(flow)]
    left_out = sorted(set(number.values()).difference(*chains))
    return [chain for chain in chains if chain] + [[trip] for trip in left_out]

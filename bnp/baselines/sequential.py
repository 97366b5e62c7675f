"""Method `sequential`: blocks without range limits, then stations for them, then a schedule for those stations.

1. The flow model of `flow` gives the cheapest blocks without range limits. Several depots are pooled.
2. SCIP sites the cheapest stations with which battery buses can run every one of these blocks that any stations could
   serve. A block may use the stations at its own stops and at the depots, and those without a build cost.
3. `savings` and `vns` schedule the trips anew, with the sited stations free of charge and no others.

The result is the cheapest schedule seen, which may be the blocks of step 1. Without build costs the first two steps are
left out, and the method is `vns`. A time limit that ends the first two steps leaves no schedule.

Its statistics:

- `flow_blocks`: blocks of step 1.
- `electric_blocks`: those of them that battery buses can run with the sited stations.
- `stations_sited`: stations chosen in step 2.
- `stations_built`: those of them that the schedule uses.

Departures from the source (Olsen 2020, sections 6.5.2 and 6.5.3):

- He pays for every sited station. Here, as for any schedule, only those in use are paid for.
- He adapts a model of Berthold et al. and does not print it. Here step 2 is a set cover whose rows come from planning
  each block alone, so limits on chargers bind only in step 3. It is the cheapest cover unless SCIP needs over 200 nodes
  or the rows over 150 rounds.
- The trips of blocks that no stations could serve must each be able to run alone. Otherwise step 3 could fail.
- He leaves out the shift of charging in step 3. Here it still moves sessions among the sited stations.
"""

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

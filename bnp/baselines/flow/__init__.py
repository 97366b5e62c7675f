"""Method `flow`: the three phases of Olsen (2020, chapter 5). A range-free flow, its blocks, their charging.

Phase I:

The aggregated time-space network has a layer for each depot and each group of vehicle types that may run the same
trips. A group has the costs of its battery type with the least `fixed_cost`, if it has one. Limits on the fleet hold.
The LP is solved in SCIP, and takes in deadheads as they price out.

- With one layer the LP is integer, and the flow is exact.
- With layers times trips up to 2,500, trips are fixed to layers step by step. If at most 10,000 arcs could still
  improve the flow, a MIP of up to 200 nodes follows.
- Beyond, the depots share a layer, so a bus may end at another depot. Phase III gives each block its cheapest depot.

Phase III:

1. From the shortest rotation to the longest, each gets a battery bus if charging where it stands anyway suffices:
   between two trips, at the depot when it parks, and at dwells. These are the rotations that *can run electric*.
2. From the longest to the shortest, the others get a diesel bus while there is one, or else a battery bus that makes
   detours to stations.
3. The rest are split. In order of time, each hands as many trips as possible to a bus that has finished, or to a new
   one.

Its statistics:

- `electric_block_share`, `electric_trip_share`, `electric_km_share`: the part of the flow's rotations, trips and km
  (deadheads included) that step 1 electrifies, as fractions.
- `flow_blocks`, `flow_cost`, `flow_arcs`: the range-free flow's buses and cost, and the network's size. The cost is no
  lower bound.
- `flow_optimal`: 1 if the flow is proved optimal for phase I's model with separate depots.
- `split_blocks`: the rotations that reached step 3.
- `flow_seconds`, `decomposition_seconds`, `insertion_seconds`: the time of each phase.

Chargers, block lengths, limits on sessions and on single types enter in phase III. Phase I takes most of the time,
above all with several depots.

Departures from the source:

- The model forbids two deadheads in a row, so a place has separate timelines for arrivals and departures.
- He leaves open what lies ahead of a node that is not yet decided. Here a FIFO sweep decides it first.
- FIFO gives the longest shortest wait too. `max-min-charging-time` differs from it in ties, which go to the matching
  that charges most.
- He gives no weights for consumption against waiting. Here a minute weighs what the station charges in it.
- He joins the parts of rotations that are infeasible by themselves. Here a pair also counts as infeasible if it runs
  flat only when joined.
- His buses charge at every chance. Here they charge where it is needed, and at most once between two trips.
- Shared depot layers, detours and splitting are additions.
"""

from __future__ import annotations

import math
from collections import defaultdict

from bnp.baselines.blocks import lay_out_all
from bnp.baselines.blocks.ways import Ways
from bnp.baselines.flow.decompositions import DEFAULT, decompose
from bnp.baselines.flow.insertion import Insertion
from bnp.baselines.flow.layers import Layer, layers_of, limits_of
from bnp.baselines.flow.model import FlowModel, LpTrouble
from bnp.baselines.flow.network import Network
from bnp.baselines.flow.rotations import Rotation, Rotations
from bnp.baselines.refusals import refuse
from bnp.methods.task import Task

MOST_TRIP_ARCS = 2500  # in all layers together; above that, the depots share a layer


def solve(task: Task) -> None:
    instance, budget = task.instance, task.budget
    refuse(instance, "flow", keeps=("dwells",))
    name = task.settings.decomposition or DEFAULT
    layers = layers_of(instance, pooled=False)
    if len(layers) * len(instance.trips) > MOST_TRIP_ARCS:
        layers = layers_of(instance, pooled=True)
    try:
        with budget.timing("flow"):
            by_layer = _range_free_flow(task, layers)
    except LpTrouble:
        task.ending = "numerical trouble in the LP"
        return
    with budget.timing("decomposition"):
        for rotations in by_layer:
            decompose(rotations, name, budget)
    with budget.timing("insertion"):
        _insert_charging(task, [rotation for rotations in by_layer for rotation in rotations], _pools(layers))


def _pools(layers: list[Layer]) -> bool:
    return any(len(layer.depots) > 1 for layer in layers)


def _range_free_flow(task: Task, layers: list[Layer]) -> list[Rotations]:
    instance = task.instance
    network = Network(instance, layers, task.budget)
    flow, optimal = FlowModel(network, limits_of(instance, layers), task.budget).solve()
    task.statistics |= {"flow_arcs": len(flow), "flow_cost": float(flow @ network.arcs["cost"])}
    task.statistics["flow_optimal"] = int(optimal and not _pools(layers))
    days = defaultdict(list)
    for number, day in network.paths(flow):
        days[number].append(day)
    return [Rotations(Ways(instance, layers[n].depots[0], layers[n].buses[0]), days[n]) for n in sorted(days)]


def _insert_charging(task: Task, rotations: list[Rotation], pooled: bool) -> None:
    """Short rotations are the first to get battery buses and chargers, and long ones the first to get diesel buses."""
    insertion = Insertion(task.instance, task.budget)
    electric: list[Rotation] = []
    others: list[Rotation] = []
    for rotation in sorted(rotations, key=lambda rotation: rotation.km):
        runs = insertion.electrify(rotation.trips, None if pooled else rotation.depot)
        (electric if runs else others).append(rotation)
    task.statistics |= _shares(electric, rotations)

    unfit = [(rotation.trips, None if pooled else rotation.depot) for rotation in reversed(others)]
    unfit = [(trips, depot) for trips, depot in unfit if not insertion.keep_whole(trips, depot)]
    task.statistics["split_blocks"] = len(unfit)
    covered = {trip.id for rotation in rotations for trip in rotation.trips}
    if stranded := insertion.split(unfit + [([trip], None) for trip in task.instance.trips if trip.id not in covered]):
        task.ending = f"the heuristic found no bus for trip {stranded.id!r}"
        return
    task.offer(lay_out_all(task.instance, insertion.plans))


def _shares(electric: list[Rotation], rotations: list[Rotation]) -> dict[str, float]:
    def totals(some: list[Rotation]) -> tuple[float, float, float]:
        return len(some), sum(len(rotation.trips) for rotation in some), math.fsum(rotation.km for rotation in some)

    figures = zip(("block", "trip", "km"), totals(electric), totals(rotations))
    shares = {f"electric_{name}_share": part / whole if whole else 0.0 for name, part, whole in figures}
    return {"flow_blocks": len(rotations)} | shares

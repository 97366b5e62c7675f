"""Method `flow`: the three phases of Olsen (2020, chapter 5). A range-free flow, its blocks, their charging."""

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

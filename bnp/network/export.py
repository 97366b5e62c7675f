"""The pricing graphs as NetworkX graphs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.model.charging import ChargingCurve
from bnp.model.instance import Battery, Instance
from bnp.network.builder import build_layer
from bnp.network.tables import Tables
from bnp_pricing import Graph

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(instance: Instance) -> dict[tuple[str, str], nx.MultiDiGraph]:
    """A graph for each (depot id, vehicle type id) that may have a bus. docs/extending.md lists the attributes."""
    tables = Tables(instance)
    graphs = {(one.depot.id, one.bus.id): build_layer(tables, one, np.arange(tables.trips)) for one in tables.layers}
    networks = {key: _converted(instance, tables, graph) for key, graph in graphs.items()}
    for (_, name), network in networks.items():
        network.graph["curves"] = dict(_curves(instance, instance.type_by_id[name].battery))
    return networks


def _curves(instance: Instance, battery: Battery | None) -> Iterator[tuple[str, list[tuple[float, float]]]]:
    """For each station, points (minutes, kWh above `soc_min`)."""
    for station in instance.stations if battery else ():
        assert battery is not None
        curve = ChargingCurve.of(battery, station)
        yield station.id, [(minutes, kwh - battery.min_kwh) for minutes, kwh in zip(curve.minutes, curve.kwh)]


def _converted(instance: Instance, tables: Tables, graph: Graph) -> nx.MultiDiGraph:
    import networkx as nx

    arcs, start_kwh = graph.arcs, round(max(graph.vehicle.start_level - tables.leeway.kwh, 0.0), 9)
    network: nx.MultiDiGraph = nx.MultiDiGraph(source=0, sink=len(graph.time) - 1, start_kwh=start_kwh)
    network.add_nodes_from((node, {"time": time}) for node, time in enumerate(graph.time.tolist()))
    rates = arcs.cost, arcs.use, np.maximum(arcs.need - tables.leeway.kwh, 0), arcs.charge_minutes, arcs.curve
    fields = (field.tolist() for field in (arcs.tail, arcs.head, *rates, arcs.first_row, arcs.last_row))
    for tail, head, cost, kwh, need, minutes, curve, first, last in zip(*fields):
        facts: dict[str, Any] = {"cost": cost, "kwh": kwh, "need_kwh": need, "charge_minutes": max(minutes, 0.0)}
        if minutes > 0:
            facts["station"] = instance.stations[curve].id
        if first < last and first < tables.trips:
            facts["trip"] = instance.trips[first].id
        elif first < last and first < tables.park_row:
            facts["session"] = instance.stations[first - tables.trips].id
        network.add_edge(tail, head, **facts)
    return network

"""The commodities of the flow model, and the limits on their buses."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bnp.baselines.blocks.garage import Garage
from bnp.model.instance import Depot, Instance, VehicleType


class Layer(NamedTuple):
    """Buses that may run the same trips. With several depots, a bus may return to any of them."""

    depots: tuple[Depot, ...]
    buses: tuple[VehicleType, ...]  # battery buses first; the first one's costs stand for all


class Limit(NamedTuple):
    fleets: list[tuple[int, str]]  # layer and depot
    most: float


def layers_of(instance: Instance, pooled: bool) -> list[Layer]:
    """Without range limits, types that may run the same trips are alike. `pooled` puts all depots in one layer."""
    garage = Garage(instance)
    groups = defaultdict(list)
    for bus in sorted(instance.vehicle_types, key=lambda bus: (bus.battery is None, bus.fixed_cost)):
        if any(garage.room(depot, bus) for depot in instance.depots):
            groups[tuple(trip.allows(bus) for trip in instance.trips)].append(bus)
    layers = []
    for buses in map(tuple, groups.values()):
        depots = tuple(depot for depot in instance.depots if any(garage.room(depot, bus) for bus in buses))
        layers += [Layer(depots, buses)] if pooled else [Layer((depot,), buses) for depot in depots]
    return layers


def limits_of(instance: Instance, layers: Sequence[Layer]) -> list[Limit]:
    return [limit for limit in _limits(instance, layers) if limit.most < math.inf]


def _limits(instance: Instance, layers: Sequence[Layer]) -> Iterator[Limit]:
    garage = Garage(instance)
    fleets = [(number, depot.id) for number, layer in enumerate(layers) for depot in layer.depots]
    for number, layer in enumerate(layers):
        for depot in layer.depots:
            yield Limit([(number, depot.id)], sum(garage.room(depot, bus) for bus in layer.buses))
    for depot in instance.depots:
        if depot.capacity is not None:
            yield Limit([fleet for fleet in fleets if fleet[1] == depot.id], depot.capacity)
    for buses in {layer.buses[0].id: layer.buses for layer in layers}.values():
        most = sum(math.inf if bus.count is None else bus.count for bus in buses)
        yield Limit([fleet for fleet in fleets if layers[fleet[0]].buses[0] is buses[0]], most)

"""The buses that are still to be had."""

from __future__ import annotations

import math
from collections import Counter

from bnp.baselines.blocks.builder import Builder
from bnp.model.instance import Depot, Instance, VehicleType


class Garage:
    """A builder for each depot and vehicle type, and the limits on the fleet."""

    def __init__(self, instance: Instance) -> None:
        self._used: Counter[tuple[str | None, str | None]] = Counter()  # by depot and type; None is any
        pairs = ((depot, bus) for depot in instance.depots for bus in instance.vehicle_types)
        self.builders = [Builder(instance, depot, bus) for depot, bus in pairs if self.room(depot, bus)]

    def room(self, depot: Depot, bus: VehicleType) -> float:
        limits = zip(_keys(depot, bus), (depot.capacity, depot.capacity_by_type.get(bus.id), bus.count))
        return min((most - self._used[key] for key, most in limits if most is not None), default=math.inf)

    def available(self) -> list[Builder]:
        return [builder for builder in self.builders if self.room(builder.depot, builder.bus)]

    def take(self, depot: Depot, bus: VehicleType) -> None:
        self._used.update(_keys(depot, bus))


def _keys(depot: Depot, bus: VehicleType) -> list[tuple[str | None, str | None]]:
    return [(depot.id, None), (depot.id, bus.id), (None, bus.id)]

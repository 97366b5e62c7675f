"""What the peers share: the instances that they take, and blocks that only run trips and deadheads.

Both take layovers by trip, missing deadheads and trips that only some types may run. Both refuse, by the field's name,
`depot_returns`, a station that a bus may use or that is metered, dwells, `max_block_minutes`, `overnight_kw`,
`next_trip` and the rules on lines.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bnp.baselines.refusals import refuse
from bnp.errors import InputError
from bnp.model.cost import leg_cost, leg_kwh
from bnp.model.instance import Deadhead, Depot, Instance, Trip, VehicleType
from bnp.model.schedule import Activity, Block

SLACK_MINUTES = 1e-6  # for the rounding of times that are sums


class Layer(NamedTuple):
    depot: Depot
    bus: VehicleType


def layers_of(instance: Instance) -> list[Layer]:
    return [Layer(depot, bus) for depot in instance.depots for bus in instance.vehicle_types]


def fleet_limits(instance: Instance) -> Iterator[tuple[str, int, list[int]]]:
    """Each limit on buses: its field, its value, and the layers that count against it."""
    layers = list(enumerate(layers_of(instance)))
    for index, bus in enumerate(instance.vehicle_types):
        if bus.count is not None:
            yield f"vehicle_types[{index}].count", bus.count, [k for k, layer in layers if layer.bus is bus]
    for index, depot in enumerate(instance.depots):
        here = {layer.bus.id: k for k, layer in layers if layer.depot is depot}
        if depot.capacity is not None:
            yield f"depots[{index}].capacity", depot.capacity, list(here.values())
        for name, most in depot.capacity_by_type.items():
            yield f"depots[{index}].capacity_by_type", most, [here[name]]


def refuse_all_but_driving(instance: Instance, method: str) -> None:
    refuse(instance, method, keeps=("layover_minutes", "min_depot_minutes"))
    if instance.rules.depot_returns:
        raise refusal("rules.depot_returns", method, "parking in the day")
    for index, station in enumerate(instance.stations):
        if any(map(station.serves, instance.vehicle_types)):
            raise refusal(f"stations[{index}]", method, "charging in the day")
    for index, bus in enumerate(instance.vehicle_types):
        if bus.max_block_minutes is not None:
            raise refusal(f"vehicle_types[{index}].max_block_minutes", method, "a limit on a block's length")


def refusal(field: str, method: str, what: str) -> InputError:
    return InputError(f"{field}: method {method!r} cannot handle {what}")


def way(instance: Instance, origin: str, destination: str) -> Deadhead | None:
    """The deadhead between two places, which is of no length if they are one."""
    if origin == destination:
        return Deadhead(origin=origin, destination=destination, minutes=0, km=0)
    return instance.deadhead_between.get((origin, destination))


def price(instance: Instance, bus: VehicleType, leg: Trip | Deadhead) -> float:
    return leg_cost(bus, leg) + instance.rules.energy_price * leg_kwh(bus, leg)


def ready(instance: Instance, trip: Trip) -> float:
    """When the bus may drive again."""
    return trip.arrival + instance.rules.layover_after(trip)


def block_of(instance: Instance, number: int, layer: Layer, trips: Sequence[Trip]) -> Block:
    """The bus pulls out as late as it can, and makes every other deadhead as early as it can."""
    home, activities = layer.depot.location, []

    def drive(origin: str, destination: str, moment: float, *, arriving: bool = False) -> None:
        if origin != destination:
            minutes = instance.deadhead_between[origin, destination].minutes
            start, end = (moment - minutes, moment) if arriving else (moment, moment + minutes)
            activities.append(Activity(kind="deadhead", origin=origin, destination=destination, start=start, end=end))

    drive(home, trips[0].origin, trips[0].departure, arriving=True)
    for trip, onward in zip(trips, [*(later.origin for later in trips[1:]), home]):
        activities.append(Activity(kind="trip", trip=trip.id, start=trip.departure, end=trip.arrival))
        drive(trip.destination, onward, ready(instance, trip))
    return Block(id=str(number), depot=layer.depot.id, vehicle_type=layer.bus.id, activities=tuple(activities))

"""A first guess, so that there is a schedule before SCIP has solved its first LP."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

from bnp.baselines.mip.formulation import Arc, Formulation
from bnp.baselines.mip.links import DEPOT, EPS, Layer
from bnp.baselines.mip.program import watched


class _Bus(NamedTuple):
    path: list[Arc]
    levels: list[float]
    home: Arc  # the cheapest way back


def first_guess(model: Formulation) -> list[Arc]:
    """Give each trip in turn to the bus that runs it cheapest and can still get home; empty if that fails.

    Limits on chargers are left to SCIP, which completes the guess or drops it.
    """
    arriving: dict[int, list[Arc]] = defaultdict(list)
    pull_ins: dict[tuple[Layer, int], list[Arc]] = defaultdict(list)
    for arc in watched(model.arcs, model.budget):
        (pull_ins[arc.layer, arc.link.tail] if arc.link.head == DEPOT else arriving[arc.link.head]).append(arc)
    buses: dict[int, _Bus] = {}  # by their last trip
    fleet: Counter[Layer] = Counter()

    def extended(arc: Arc) -> _Bus | None:
        layer, bus = arc.layer, buses.get(arc.link.tail)
        resources = model.resources[layer.bus.id]
        if not (_has_room(layer, fleet) if arc.link.tail == DEPOT else bus and bus.home.layer is layer):
            return None
        before = bus.levels if bus else [resource.start for resource in resources]
        levels = [resource.after(arc.link, level) for resource, level in zip(resources, before)]
        for home in sorted(pull_ins[layer, arc.link.head], key=lambda home: home.link.cost):
            if all(min(level, resource.after(home.link, level)) >= -EPS for resource, level in zip(resources, levels)):
                return _Bus([*(bus.path if bus else []), arc], levels, home)
        return None

    def price(arc: Arc) -> tuple[float, int]:
        return arc.link.cost + (arc.layer.bus.fixed_cost if arc.link.tail == DEPOT else 0.0), -arc.link.tail

    for trip in range(len(model.trips)):
        model.budget.check()
        if (bus := next(filter(None, map(extended, sorted(arriving[trip], key=price))), None)) is None:
            return []
        if buses.pop(bus.path[-1].link.tail, None) is None:
            fleet[bus.home.layer] += 1
        buses[trip] = bus
    return [arc for bus in buses.values() for arc in (*bus.path, bus.home)]


def _has_room(layer: Layer, fleet: Counter[Layer]) -> bool:
    counts = (
        (fleet[layer], layer.depot.capacity_by_type.get(layer.bus.id)),
        (sum(buses for other, buses in fleet.items() if other.depot is layer.depot), layer.depot.capacity),
        (sum(buses for other, buses in fleet.items() if other.bus is layer.bus), layer.bus.count),
    )
    return all(most is None or buses < most for buses, most in counts)

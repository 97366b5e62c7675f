"""Between solutions of the compact model and blocks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from bnp.baselines.mip.formulation import Arc, Formulation
from bnp.baselines.mip.links import DEPOT, PARK
from bnp.baselines.mip.resources import energy_in
from bnp.model.instance import Deadhead
from bnp.model.schedule import Activity, Block


def to_blocks(model: Formulation, ones: Collection[int]) -> list[Block]:
    """The solution in which these binary variables are 1. Levels are worked out anew, free of SCIP's tolerances."""
    chosen = [arc for arc in model.arcs if arc.variable in ones]
    after = {arc.link.tail: arc for arc in chosen}
    blocks: list[Block] = []
    for first in sorted((arc for arc in chosen if arc.link.tail == DEPOT), key=lambda arc: arc.link.head):
        path, layer = [first], first.layer
        while path[-1].link.head != DEPOT:
            path.append(after[path[-1].link.head])
        acts = tuple(_activities(model, path, ones))
        blocks.append(Block(id=str(len(blocks) + 1), depot=layer.depot.id, vehicle_type=layer.bus.id, activities=acts))
    return blocks


def _activities(model: Formulation, path: list[Arc], ones: Collection[int]) -> Iterator[Activity]:
    """Every session charges as much as its window allows."""
    energy = energy_in(model.resources[path[0].layer.bus.id])
    level = energy.start if energy else 0.0
    for variable, _, link, _ in path:
        if link.there:
            yield _driving(link.there, link.opens - link.there.minutes)
        level -= link.kwh_before
        if link.stop == PARK:
            yield Activity(kind="park", start=link.opens, end=max(link.opens, link.closes))
        elif link.charges and energy:
            start, end = model.sessions.window(variable, link, ones)
            start = max(start, min(link.opens, end))  # the easing of a block takes up what is forgiven, if it must
            end = max(start, min(end, link.closes))
            shortest = energy.shortest[link.stop]
            flowing = min(energy.flowing_between(link.stop, start, end), energy.minutes_to_full(link.stop, level))
            level = energy.charged(link.stop, level, flowing)
            station = model.instance.stations[link.stop].id
            yield Activity(kind="charge", station=station, start=start, end=min(start + shortest + flowing, end))
        level -= link.kwh_after
        if link.onward:
            yield _driving(link.onward, link.closes)
        if link.head != DEPOT:
            trip = model.trips[link.head]
            yield Activity(kind="trip", trip=trip.id, start=trip.departure, end=trip.arrival)


def _driving(leg: Deadhead, start: float) -> Activity:
    ends = {"origin": leg.origin, "destination": leg.destination}
    return Activity.model_validate({"kind": "deadhead", "start": start, "end": start + leg.minutes} | ends)


def arcs_along(model: Formulation, blocks: Sequence[Block]) -> list[Arc]:
    """The arcs that keep to these blocks' depots, types and trips, by whatever stop."""
    number = {trip.id: index for index, trip in enumerate(model.trips)}
    steps = {
        (block.depot, block.vehicle_type, *pair)
        for block in blocks
        for pair in pairwise([DEPOT, *(number[trip] for trip in block.trips), DEPOT])
    }
    return [arc for arc in model.arcs if (arc.layer.depot.id, arc.layer.bus.id, arc.link.tail, arc.link.head) in steps]

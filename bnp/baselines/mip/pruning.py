"""Leaving out the links that no schedule can use, and those that another link can always replace."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bnp.baselines.mip.links import DEPOT, EPS, Layer, Link, is_limited
from bnp.baselines.mip.program import watched
from bnp.baselines.mip.resources import Resource, energy_in
from bnp.budget import Budget

SLACK = 10 * EPS


class Span(NamedTuple):
    """What can be left of a resource at a link's end, on some way from the depot back to the depot."""

    least: float
    most: float


def useful_links(layer: Layer, resources: list[Resource], budget: Budget) -> tuple[list[Link], list[list[Span]]]:
    """A layer's links in the order of their tails, pull-outs first, and for each resource their spans."""
    dominance, links = _Dominance(layer, resources), list[Link]()
    for gap in (layer.pull_outs, layer.links_after):
        for trip in layer.allowed:
            links += dominance.survivors(watched(gap(trip), budget))
            budget.spend(0.0)
    while True:
        spans = [_spans(links, resource, budget) for resource in resources or [Resource(0.0, lambda _: 0.0)]]
        usable = [link for link, *own in zip(links, *spans) if all(most >= least - SLACK for least, most in own)]
        if len(usable) == len(links):
            return links, spans[: len(resources)]
        links = usable


def _spans(links: list[Link], resource: Resource, budget: Budget) -> list[Span]:
    highest, most = defaultdict(lambda: -math.inf, {DEPOT: resource.start}), []
    for link in watched(links, budget):
        most.append(resource.after(link, highest[link.tail]))
        if link.head != DEPOT and most[-1] >= -SLACK:
            highest[link.head] = max(highest[link.head], most[-1])
    reserve = defaultdict(lambda: math.inf, {DEPOT: 0.0})
    for link in watched(reversed(links), budget):
        if link.tail != DEPOT:
            reserve[link.tail] = min(reserve[link.tail], resource.before(link, reserve[link.head]))
    return [Span(reserve[link.head], level) for link, level in zip(links, most)]


class _Dominance:
    """More charge never harms a bus. So a link can replace another between the same trips if it costs no more,
    leaves no less of any resource whatever the bus came with, and takes nothing more from other buses."""

    def __init__(self, layer: Layer, resources: list[Resource]) -> None:
        instance, self.energy = layer.instance, energy_in(resources)
        self.others = [resource for resource in resources if resource is not self.energy]
        self.limited = [is_limited(instance, station) for station in instance.stations]
        self.free = [not (limited or station.build_cost) for limited, station in zip(self.limited, instance.stations)]

    def survivors(self, links: Iterable[Link]) -> Iterator[Link]:
        rivals: dict[int, list[Link]] = defaultdict(list)
        booking = []  # these take a charger that another bus may need, so they replace nothing
        for link in links:
            kept = rivals[link.head]
            if link.charges and self.limited[link.stop]:
                booking.append(link)
            elif not any(self._replaces(other, link) for other in kept):
                kept[:] = [*(other for other in kept if not self._replaces(link, other)), link]
        yield from (link for kept in rivals.values() for link in kept)
        yield from (link for link in booking if not any(self._replaces(other, link) for other in rivals[link.head]))

    def _replaces(self, one: Link, other: Link) -> bool:
        if one.cost > other.cost:
            return False
        if any(resource.use(one) > resource.use(other) for resource in self.others):
            return False
        if (energy := self.energy) is None:
            return True
        if not one.charges:
            if not other.charges:
                return energy.use(one) <= energy.use(other)
            fastest = min((pace for _, pace in energy.curves[other.stop]), default=math.inf)
            gain = min(energy.flowing(other) / fastest, energy.full) if fastest else energy.full
            return energy.use(one) <= energy.use(other) - gain
        if not other.charges or not (self.free[one.stop] or one.stop == other.stop):
            return False
        if one.kwh_before > other.kwh_before or one.kwh_after > other.kwh_after:
            return False
        minutes, same_curve = energy.flowing(one), energy.curves[one.stop] == energy.curves[other.stop]
        return minutes >= energy.longest[one.stop] or (same_curve and minutes >= energy.flowing(other))

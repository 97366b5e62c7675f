"""The compact model: a flow of buses for each depot and type, on which each resource flows along.

A resource is a variable on each pair of trips, not on each trip. That needs no big M: the variable is at most its
link's span, and summing its balances over any set of trips gives that set's aggregated energy inequality.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from bnp.baselines.mip.links import DEPOT, Layer, Link, is_limited
from bnp.baselines.mip.program import Program, Terms, times, too_large, total, watched
from bnp.baselines.mip.pruning import Span, useful_links
from bnp.baselines.mip.resources import Energy, Resource, energy_in, resources_of
from bnp.baselines.mip.sessions import Sessions
from bnp.budget import Budget
from bnp.model.instance import Instance

K = TypeVar("K", bound=Hashable)

MOST_LINKS = 1_500_000  # before pruning
MOST_PAIRS_BRANCHED = 1500  # with more, the LPs are too slow for a tree deep enough to repay their rows
PAIR, TRIP_TYPE, DEPOT_FLEET, STATION, TYPE_FLEET, FLEET = range(1, 7)  # SCIP branches on the highest first


class Arc(NamedTuple):
    variable: int
    layer: Layer
    link: Link
    spans: list[Span]  # one for each resource of the layer's type


class Formulation:
    """The kWh that a bus charges are those it uses, and ends with, less those it starts with. The discount is
    credited on these three, so that more charge is still never worse."""

    def __init__(self, instance: Instance, budget: Budget, discount: float = 0.0) -> None:
        self.instance, self.budget, self.discount = instance, budget, discount
        self.trips = sorted(instance.trips, key=lambda trip: trip.departure)
        self.resources = {bus.id: resources_of(instance, bus) for bus in instance.vehicle_types}
        self.layers = [
            Layer(instance, self.trips, depot, bus, discount)
            for depot in watched(instance.depots, budget)
            for bus in instance.vehicle_types
            if 0 not in (depot.capacity, bus.count, depot.capacity_by_type.get(bus.id))
        ]
        self._check_size()
        self.program, self.arcs = Program(), list[Arc]()
        self.sessions = Sessions(instance, self.program, budget)
        self._add_fleet({layer: self._add_layer(layer) for layer in self.layers})
        arriving = self._grouped(self.arcs, lambda arc: arc.link.head)
        for trip in watched(range(len(self.trips)), budget):
            self.program.row(_chosen(arriving[trip]), 1, 1)
        for name, arcs in self._grouped(self.arcs, lambda arc: arc.layer.bus.id).items():
            for number, resource in enumerate(self.resources[name]):
                self._add_resource(arcs, number, resource)
        self.sessions.limit_chargers()
        self._add_build_costs()
        self._add_decisions()

    def fewest_buses(self) -> int:
        """Each trip that hands its bus to a later one saves a bus: a maximum matching of tails to heads."""
        pairs = {(link.tail, link.head) for _, _, link, _ in self.arcs if DEPOT not in (link.tail, link.head)}
        trips, (tails, heads) = len(self.trips), np.array(list(pairs), dtype=np.int32).reshape(-1, 2).T
        follows = csr_array((np.ones(len(pairs)), (tails, heads)), shape=(trips, trips))
        return int((maximum_bipartite_matching(follows) < 0).sum())

    def _check_size(self) -> None:
        links = 0
        for layer in self.layers:
            for trip in layer.allowed:
                self.budget.check()
                if (links := links + layer.count_after(trip)) > MOST_LINKS:
                    raise too_large(f"{MOST_LINKS:,} links between trips")

    def _add_layer(self, layer: Layer) -> int:
        """The flow of a layer's buses. Returns the variable that counts them."""
        program, resources = self.program, self.resources[layer.bus.id]
        links, spans = useful_links(layer, resources, self.budget)
        arcs = [
            Arc(program.binary(link.cost), layer, link, own) for link, *own in watched(zip(links, *spans), self.budget)
        ]
        self.arcs += arcs
        leaving, arriving = self._grouped(arcs, lambda a: a.link.tail), self._grouped(arcs, lambda a: a.link.head)
        for trip in watched(layer.allowed, self.budget):
            program.equal(_chosen(leaving[trip]), _chosen(arriving[trip]))
        energy = energy_in(resources)
        cost = layer.bus.fixed_cost + (self.discount * energy.start if energy else 0.0)
        buses = program.variable(layer.depot.capacity_by_type.get(layer.bus.id, len(self.trips)), cost, integer=True)
        program.equal(_chosen(leaving[DEPOT]), total([buses]))
        program.priority[buses] = DEPOT_FLEET
        return buses

    def _add_fleet(self, buses: dict[Layer, int]) -> None:
        def count(layers: list[Layer], most: int | None, priority: int) -> None:
            variable = self.program.variable(len(self.trips) if most is None else most, integer=True)
            self.program.equal(total(buses[layer] for layer in layers), total([variable]))
            self.program.priority[variable] = priority

        count(self.layers, None, FLEET)
        for bus in self.instance.vehicle_types:
            if bus.count is not None or len(self.instance.vehicle_types) > 1:
                count([layer for layer in self.layers if layer.bus is bus], bus.count, TYPE_FLEET)
        for depot in self.instance.depots:
            if depot.capacity is not None:
                count([layer for layer in self.layers if layer.depot is depot], depot.capacity, DEPOT_FLEET)

    def _add_resource(self, arcs: list[Arc], number: int, resource: Resource) -> None:
        """One resource of one type's buses, whatever their depot."""
        program, is_energy = self.program, isinstance(resource, Energy)
        brought: dict[int, Terms] = defaultdict(list)  # the level at a trip's end
        left: dict[tuple[int, int], Terms] = defaultdict(list)  # the level at the end of a gap's link
        highest: dict[int, float] = defaultdict(float, {DEPOT: resource.start})
        pairs = self._grouped(arcs, lambda arc: (arc.link.tail, arc.link.head))
        for (_, head), pair in watched(pairs.items(), self.budget):
            spans = [(arc.variable, arc.spans[number]) for arc in pair]
            level = [(variable, span.least) for variable, span in spans]
            credit = self.discount if is_energy and head == DEPOT else 0.0
            if head != DEPOT or credit:
                room = [(variable, max(span.most - span.least, 0.0)) for variable, span in spans]
                spare = program.variable(max(amount for _, amount in room), -credit)
                program.at_most(total([spare]), room)
                level.append((spare, 1.0))
            if head != DEPOT:
                brought[head] += level
                highest[head] = max(highest[head], *(span.most for _, span in spans))
            left[gap_of(pair[0].link)] += level
        for gap, own in self._grouped(arcs, lambda arc: gap_of(arc.link)).items():
            self.budget.check()
            tail = gap[0]
            level = times(resource.start, _chosen(own)) if tail == DEPOT else brought[tail]
            if isinstance(resource, Energy) and any(self._must_plan(arc.link) for arc in own):
                self._add_charging(own, resource, level, highest[tail], left[gap])
            elif tail != DEPOT:  # the span of a pull-out is exact
                program.at_most(left[gap] + [(arc.variable, resource.use(arc.link)) for arc in own], level)

    def _must_plan(self, link: Link) -> bool:
        """Whether the link has a session whose gain is not known beforehand."""
        return link.charges and (link.tail != DEPOT or is_limited(self.instance, self.instance.stations[link.stop]))

    def _add_charging(self, arcs: list[Arc], energy: Energy, level: Terms, highest: float, left: Terms) -> None:
        """Split the level with which a gap begins among its stations and the ways without one."""
        taken: Terms = [(arc.variable, arc.link.kwh_before) for arc in arcs]
        given: Terms = []
        for stop, own in self._grouped(arcs, lambda arc: max(arc.link.stop, -1)).items():
            most = highest - min(arc.link.kwh_before for arc in own)
            if stop >= 0:
                before, after = self.sessions.add({arc.variable: arc.link for arc in own}, energy, most)
            else:
                before = after = total([self.program.variable(max(most, 0.0))])
                self.program.at_most(before, [(arc.variable, max(highest - arc.link.kwh_before, 0.0)) for arc in own])
            self.program.at_most([(arc.variable, arc.link.kwh_after + arc.spans[0].least) for arc in own], after)
            taken += before
            given += after
        self.program.at_most(taken, level)
        self.program.at_most(left + [(arc.variable, arc.link.kwh_after) for arc in arcs], given)

    def _add_build_costs(self) -> None:
        for stop, arcs in self._grouped(self.arcs, lambda arc: arc.link.stop).items():
            if stop >= 0 and (cost := self.instance.stations[stop].build_cost):
                built = self.program.binary(cost)
                self.program.priority[built] = STATION
                for own in watched(self._grouped(arcs, lambda arc: gap_of(arc.link)).values(), self.budget):
                    self.program.at_most(_chosen(own), total([built]))

    def _add_decisions(self) -> None:
        """Sums of links to branch on. Forbidding one link decides little while its twins by other stops remain."""
        pairs = self._grouped(self.arcs, lambda arc: (arc.link.tail, arc.link.head))
        sums = [(PAIR, arcs) for arcs in pairs.values()] if len(pairs) <= MOST_PAIRS_BRANCHED else []
        if len(self.instance.vehicle_types) > 1:
            runs = self._grouped(self.arcs, lambda arc: (arc.link.head, arc.layer.bus.id))
            sums += [(TRIP_TYPE, arcs) for (head, _), arcs in runs.items() if head != DEPOT]
        for priority, arcs in watched(sums, self.budget):
            decision = arcs[0].variable
            if len(arcs) > 1:
                decision = self.program.binary()
                self.program.equal(total([decision]), _chosen(arcs))
            self.program.priority[decision] = priority

    def _grouped(self, arcs: Iterable[Arc], key: Callable[[Arc], K]) -> dict[K, list[Arc]]:
        groups = defaultdict(list)
        for arc in watched(arcs, self.budget):
            groups[key(arc)].append(arc)
        return groups


def gap_of(link: Link) -> tuple[int, int]:
    """Links with the same gap exclude each other: those after one trip, or the pull-outs to one trip."""
    return (DEPOT, link.head) if link.tail == DEPOT else (link.tail, DEPOT)


def _chosen(arcs: Iterable[Arc]) -> Terms:
    return total(arc.variable for arc in arcs)

"""The aggregated time-space network of Kliewer, Mellouli and Suhl, as Olsen describes it, without range limits.

A place has one timeline for arrivals and one for departures, so that no path takes two deadheads in a row.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.baselines.blocks.plan import EPS
from bnp.baselines.blocks.ways import Ways
from bnp.baselines.flow.layers import Layer
from bnp.budget import Budget
from bnp.model.instance import Depot, Instance, Trip

Array = NDArray[Any]

ARC = np.dtype(
    [
        ("tail", np.int32),
        ("head", np.int32),
        ("cost", float),
        ("layer", np.int32),
        ("trip", np.int32),  # the trip that it runs, or -1
        ("depot", np.int32),  # the depot that it leaves or enters, or -1
        ("circulates", bool),  # from the end of the depot's day to its start: its flow is the number of buses
        ("link", bool),  # a deadhead between two places of trips; most arcs are, and few of them are used
    ]
)


class _Timelines(NamedTuple):
    """A node for each place and moment, sorted by both."""

    node: Array
    place: Array
    time: Array
    of_trip: Array


class Network:
    def __init__(self, instance: Instance, layers: Sequence[Layer], budget: Budget) -> None:
        self.instance, self.budget, self.nodes = instance, budget, 0
        self.places = {location.id: number for number, location in enumerate(instance.locations)}
        self.sources = defaultdict(list, {place: [place] for place in self.places})
        for origin, destination in instance.deadhead_between:
            self.sources[destination].append(origin)
        self._parts: list[Array] = [np.zeros(0, ARC)]
        for self._layer, layer in enumerate(layers):
            self._add_layer(layer)
        self.arcs = np.concatenate(self._parts)

    def paths(self, flow: Array) -> Iterator[tuple[int, list[Trip | Depot]]]:
        """One way to cut an integer flow into days: each bus's layer, and its trips and depot visits in order."""
        used = np.repeat(self.arcs, flow)
        leaving = defaultdict(list)
        for tail, *arc in used[~used["circulates"]][["tail", "head", "trip", "depot"]].tolist():
            leaving[tail].append(arc)
        for node, layer in used[used["circulates"]][["head", "layer"]].tolist():
            day: list[Trip | Depot] = []
            while leaving[node]:
                node, trip, depot = leaving[node].pop()
                if trip >= 0:
                    day.append(self.instance.trips[trip])
                elif depot >= 0 and not (day and isinstance(day[-1], Depot)):
                    day.append(self.instance.depots[depot])
            if len(day) > 1:
                yield layer, day

    def _add_layer(self, layer: Layer) -> None:
        ways = Ways(self.instance, layer.depots[0], layer.buses[0])
        numbers = [number for number, trip in enumerate(self.instance.trips) if trip.allows(ways.bus)]
        trips = [self.instance.trips[number] for number in numbers]
        if not trips:
            return
        arrivals = self._timelines([(trip.destination, trip.arrival) for trip in trips], ways.waiting)
        departures = self._timelines([(trip.origin, trip.departure) for trip in trips], ways.waiting)
        self._add(departures.of_trip, arrivals.of_trip, [ways.service(trip).cost for trip in trips], trip=numbers)
        for place in dict.fromkeys(trip.origin for trip in trips):
            self.budget.check()
            self._add_deadheads(ways, place, arrivals, departures)
        for depot in layer.depots:
            self._add_depot(ways, depot, arrivals, departures)

    def _timelines(self, events: list[tuple[str, float]], waiting: float) -> _Timelines:
        keys, of_trip = np.unique([(self.places[place], time) for place, time in events], axis=0, return_inverse=True)
        node, (place, time) = self._new_nodes(len(keys)), keys.T
        stays = place[1:] == place[:-1]
        self._add(node[:-1][stays], node[1:][stays], waiting * np.diff(time)[stays])
        return _Timelines(node, place.astype(int), time, node[of_trip.ravel()])

    def _add_deadheads(self, ways: Ways, place: str, arrivals: _Timelines, departures: _Timelines) -> None:
        """To each departure from `place`, only the latest of the arrivals whose first possible departure it is."""
        minutes, cost = self._legs(ways, [(origin, place) for origin in self.sources[place]], 0)[:, arrivals.place]
        here = np.flatnonzero(departures.place == self.places[place])
        ready = arrivals.time + ways.rules.min_layover_minutes + minutes
        first = np.searchsorted(departures.time[here], ready - EPS)
        latest = np.append((first[1:] != first[:-1]) | (arrivals.place[1:] != arrivals.place[:-1]), True)
        tail = np.flatnonzero(latest & (first < len(here)))
        head = here[first[tail]]
        standing = departures.time[head] - arrivals.time[tail] - minutes[tail]
        moves = arrivals.place[tail] != self.places[place]
        self._add(arrivals.node[tail], departures.node[head], cost[tail] + ways.waiting * standing, link=moves)

    def _add_depot(self, ways: Ways, depot: Depot, arrivals: _Timelines, departures: _Timelines) -> None:
        home, layover, number = depot.location, ways.rules.min_layover_minutes, self.instance.depots.index(depot)
        in_minutes, in_cost = self._legs(ways, [(place, home) for place in self.places], 0)[:, arrivals.place]
        out_minutes, out_cost = self._legs(ways, [(home, place) for place in self.places], 1)[:, departures.place]
        ins, outs = np.isfinite(in_minutes), np.isfinite(out_minutes)
        back, away = (arrivals.time + layover + in_minutes - EPS)[ins], (departures.time - out_minutes)[outs]
        if ways.rules.depot_returns:  # a node for each group of arrivals with the departures that follow it
            starts = np.concatenate(([-np.inf], back))
            ends = np.unique(np.searchsorted(np.sort(starts), away, side="right"))
            opens = np.sort(starts)[ends - 1]
            node = self._new_nodes(len(opens) + 2)
            entered, left = node[1 + np.searchsorted(opens, back)], node[np.searchsorted(opens, away, side="right")]
            self._add(node[:-1], node[1:], 0.0)
        else:
            node = self._new_nodes(2)
            entered, left = node[1], node[0]
        self._add(arrivals.node[ins], entered, in_cost[ins], depot=number)
        self._add(left, departures.node[outs], out_cost[outs], depot=number)
        self._add(node[-1:], node[:1], ways.bus.fixed_cost + ways.waiting * layover, depot=number, circulates=True)

    def _legs(self, ways: Ways, pairs: list[tuple[str, str]], end: int) -> Array:
        """Minutes and costs of deadheads, by the place at one `end` of each pair. Missing ones take for ever."""
        table = np.full((2, len(self.places)), np.inf)
        for pair in pairs:
            if leg := ways.leg(*pair):
                table[:, self.places[pair[end]]] = leg.minutes, leg.cost
        return table

    def _new_nodes(self, count: int) -> Array:
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def _add(self, tail: Any, head: Any, cost: Any, **fields: Any) -> None:
        arcs = np.zeros(np.broadcast(tail, head).size, ARC)
        values = {"tail": tail, "head": head, "cost": cost, "layer": self._layer, "trip": -1, "depot": -1} | fields
        for name, value in values.items():
            arcs[name] = value
        self._parts.append(arcs)

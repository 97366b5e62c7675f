"""The time-space graph of one layer. Its paths from source to sink are the layer's legal blocks."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache

import numpy as np

from bnp.network.draft import SINK, SOURCE, Draft, Phase
from bnp.network.lanes import OPEN, PULLING_OUT, Lanes, lanes_of, unlinked
from bnp.network.layers import Layer
from bnp.network.stops import Entries, Exits, add_parking, add_station
from bnp.network.tables import NO_LEG, STAY, Tables
from bnp.network.trips import add_trips
from bnp_pricing import NO_ROW, Arcs, Graph, Vehicle, build_graph
from bnp_pricing.compiled import Flags, Ints


def build_layer(
    tables: Tables, layer: Layer, trips: Ints, closed: Collection[int] = (), next_trip: Ints | None = None
) -> Graph:
    """The graph of the blocks that run nothing but `trips`, and do not drive to a `closed` station.

    `next_trip` replaces the instance's own links between trips.
    """
    draft = Draft(tables, layer)
    trips = trips[draft.rates.allowed[trips]]
    if not len(trips):
        return _no_graph()
    builder = _Builder(draft, trips, tables.next_trip if next_trip is None else next_trip)
    builder.add_connections()
    builder.add_depot()
    for index, station in enumerate(tables.stations):
        if station.serves(layer.bus) and index not in closed and builder.reaches(tables.station_place[index]):
            builder.add_sessions(index)
    return draft.finish()


@cache
def _no_graph() -> Graph:
    return build_graph(Arcs.of([], []), np.array([-np.inf, np.inf]), Vehicle())


class _Builder:
    """Each trip leads from a node of its own to another. What is added here lies between those."""

    def __init__(self, draft: Draft, trips: Ints, next_trip: Ints) -> None:
        self.draft, self.tables, self.trips, self.home = draft, draft.tables, trips, draft.layer.home
        self.start = draft.nodes(self.tables.departure[trips], Phase.DEPARTING)
        self.end = draft.nodes(self.tables.arrival[trips], Phase.ARRIVED)
        self.may_end, self.may_begin = unlinked(next_trip, trips)
        self.on_the_road = self.visiting = lanes_of(self.tables, next_trip, trips, visiting=False)
        if self.tables.rules.minds_lines:
            self.visiting = lanes_of(self.tables, next_trip, trips, visiting=True)
        add_trips(draft, trips, self.start, self.end)

    def reaches(self, place: int) -> bool:
        """Whether a bus can come to a place from one of the trips, or go from there to one."""
        tables, trips = self.tables, self.trips
        legs = tables.leg_to[place][tables.destination[trips]], tables.leg_from[place][tables.origin[trips]]
        return any((side != NO_LEG).any() for side in legs)

    def add_connections(self) -> None:
        """Going straight on. A place has one timeline of arrivals and one of departures, so deadheads cannot chain.

        Of the arrivals that first reach the same departure, only the last needs an arc.
        """
        draft, tables, lanes, places = self.draft, self.tables, self.on_the_road, self.tables.places
        useful = np.isin(lanes.entered, lanes.serving)
        before, after = self.trips[lanes.before[useful]], self.trips[lanes.after]
        coming = lanes.entered[useful] * places + tables.destination[before], tables.rested[before]
        going = lanes.serving * places + tables.origin[after], tables.departure[after]
        arrivals, departures = draft.timeline(*coming, Phase.RESTED), draft.timeline(*going, Phase.WAITING)
        draft.arcs(self.end[lanes.before[useful]], arrivals.node_at(*coming), cost=lanes.cost[useful])
        draft.arcs(departures.node_at(*going), self.start[lanes.after])
        for timeline in (arrivals, departures):
            draft.arcs(timeline.nodes[timeline.steps], timeline.nodes[timeline.steps + 1])

        lines, first, count = np.unique(arrivals.lanes, return_index=True, return_counts=True)
        place = lines % places
        line, step = draft.pairs(np.diff(tables.first_leg)[place] + 1)
        leg = np.where(step > 0, tables.legs_in_order[tables.first_leg[place[line]] + step - 1], STAY)
        target = lines[line] + np.where(step > 0, tables.leg_destination[leg] - place[line], 0)
        served = np.flatnonzero(np.isin(target, going[0]))
        way, step = draft.pairs(count[line[served]])
        way, tail = served[way], first[line[served[way]]] + step
        shortest = tables.leg_minutes - tables.leg_leeway - tables.leeway.connection
        found, head = departures.first_from(target[way], arrivals.times[tail] + shortest[leg[way]])
        way, tail = way[found], tail[found]
        last = (np.diff(way, append=-1) != 0) | (np.diff(head, append=-1) != 0)
        draft.arcs(arrivals.nodes[tail[last]], departures.nodes[head[last]], leg=leg[way[last]])

    def add_depot(self) -> None:
        out, back = self._exits(self.home, self.may_begin, OPEN), self._entries(self.home, self.may_end, OPEN)
        self.draft.arcs(np.full(len(out.head), SOURCE), out.head, leg=out.leg, start=out.at)
        self.draft.arcs(back.tail, np.full(len(back.tail), SINK), leg=back.leg, end=back.at)
        if self.tables.rules.depot_returns:
            add_parking(self.draft, *self._by_way_of(self.home))

    def add_sessions(self, index: int) -> None:
        tables, station, place = self.tables, self.tables.stations[index], self.tables.station_place[index]
        entries, exits = self._by_way_of(place, tables.call_zero_row.get(index))
        there, back = tables.leg_from[self.home][place], tables.leg_to[self.home][place]
        grid = tables.boundaries(*tables.horizon)
        # Where time at the station is free, the earliest arrival and the latest leaving are as good as any.
        timed, waiting = tables.vehicles[self.draft.number].timed, self.draft.layer.bus.cost_per_hour.waiting
        free = station.chargers is None and not (station.is_metered or timed or waiting)

        if there not in (STAY, NO_LEG):
            at, onward = grid[:1] if free else grid, self._exits(place, self.may_begin, PULLING_OUT)
            outward = Entries.of(SOURCE, PULLING_OUT, there, at - tables.leg_minutes[there], at, at, 0.0, NO_ROW)
            entries, exits = entries.plus(outward), exits.plus(onward.select(self._may_beat(there, onward)))
        if back not in (STAY, NO_LEG):
            at = grid[-1:] if free else grid
            exits = exits.plus(Exits.of(SINK, OPEN, back, at, at + tables.leg_minutes[back]))
        add_station(self.draft, index, entries, exits)

    def _by_way_of(self, place: int, call_zero_row: int | None = None) -> tuple[Entries, Exits]:
        """The ways to a stop between two trips, and on from it."""
        lanes: Lanes = self.visiting if place == self.home else self.on_the_road
        calls = NO_ROW if call_zero_row is None else call_zero_row + self.trips[lanes.before]
        entries = self._entries(place, lanes.before, lanes.entered, lanes.cost, calls)
        if place == self.home:
            entries = entries._replace(
                ready=np.maximum(entries.ready, entries.at + self.tables.rules.min_depot_minutes)
            )
        return entries, self._exits(place, lanes.after, lanes.serving)

    def _entries(self, place: int, which: Ints, lane: Ints | int, cost: object = 0.0, call: object = NO_ROW) -> Entries:
        """From trips to a place, as early as can be."""
        tables, trips = self.tables, self.trips[which]
        leg = tables.leg_to[place][tables.destination[trips]]
        ready = tables.rested[trips] + tables.leg_minutes[leg]
        at = np.where(leg == STAY, tables.arrival[trips], ready)
        return Entries.of(self.end[which], lane, leg, tables.arrival[trips], at, ready, cost, call).select(
            leg != NO_LEG
        )

    def _exits(self, place: int, which: Ints, lane: Ints | int) -> Exits:
        """From a place to trips, as late as can be."""
        tables, trips = self.tables, self.trips[which]
        leg, departure = tables.leg_from[place][tables.origin[trips]], tables.departure[trips]
        return Exits.of(self.start[which], lane, leg, departure - tables.leg_minutes[leg], departure).select(
            leg != NO_LEG
        )

    def _may_beat(self, there: int, exits: Exits) -> Flags:
        """Whether pulling out by way of a station can be better in any respect than pulling out straight."""
        tables, rates, onward = self.tables, self.draft.rates, exits.leg
        direct = tables.leg_from[self.home][tables.origin[self.trips[exits.head - self.start[0]]]]
        level = max(rates.full_level, rates.start_level - rates.leg_use[there]) - rates.leg_use[onward]
        cost = rates.leg_cost[there] + rates.leg_cost[onward] + tables.rules.charge_cost
        better = (
            (direct == NO_LEG) | (level > rates.start_level - rates.leg_use[direct]) | (cost < rates.leg_cost[direct])
        )
        if tables.vehicles[self.draft.number].timed:
            minutes = tables.leg_minutes[there] + tables.leg_minutes[onward]
            better |= minutes - tables.leeway.gap < tables.leg_minutes[direct]
        return better | any(one.counts_deadheads for one in (*tables.resources, *tables.own_rows))

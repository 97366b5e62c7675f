"""The time-space graph of one layer. Its paths from source to sink are the layer's legal blocks."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bnp.network.draft import SINK, SOURCE, Draft, Phase, expand
from bnp.network.stops import Entries, Exits, add_parking, add_station
from bnp.network.tables import EPS, NO_LEG, STAY, Layer, Tables
from bnp.network.trips import add_trips
from bnp_pricing import Graph
from bnp_pricing.compiled import Flags, Floats, Ints


class Events(NamedTuple):
    """The distinct arrivals, or departures, sorted by place and then time: one timeline a place."""

    place: Ints
    time: Floats
    node: Ints


def build_layer(tables: Tables, layer: Layer, trips: Ints, closed: Collection[int] = ()) -> Graph:
    """The graph of the blocks that run nothing but `trips`, and do not drive to a `closed` station."""
    draft = Draft(tables, layer)
    trips = trips[draft.rates.allowed[trips]]
    departures, tail = _events(draft, tables.origin[trips], tables.departure[trips], Phase.DEPARTING)
    arrivals, head = _events(draft, tables.destination[trips], tables.arrival[trips], Phase.ARRIVED)
    add_trips(draft, trips, tail, head)
    _add_connections(draft, arrivals, departures)

    out, back = _exits(tables, layer.home, departures), _entries(tables, layer.home, arrivals)
    draft.arcs(np.full(len(out.head), SOURCE), out.head, leg=out.leg, start=out.at)
    draft.arcs(back.tail, np.full(len(back.tail), SINK), leg=back.leg, end=back.at)
    if tables.rules.depot_returns:
        add_parking(draft, back, out)
    for index, station in enumerate(tables.stations):
        if station.serves(layer.bus) and index not in closed:
            _add_sessions(draft, index, arrivals, departures)
    return draft.finish()


def _events(draft: Draft, places: Ints, times: Floats, phase: Phase) -> tuple[Events, Ints]:
    """The timelines through these events, and each event's node."""
    keys, index = np.unique(places + 1j * times, return_inverse=True)  # complex numbers sort by place, then time
    events = Events(keys.real.astype(int), keys.imag, draft.nodes(keys.imag, phase))
    same_place = np.flatnonzero(events.place[:-1] == events.place[1:])
    draft.arcs(events.node[same_place], events.node[same_place + 1])
    return events, events.node[index]


def _add_connections(draft: Draft, arrivals: Events, departures: Events) -> None:
    """Going straight on. Of the arrivals that first reach the same departure, only the last needs an arc."""
    tables = draft.tables
    count = np.bincount(arrivals.place, minlength=tables.places)
    served = np.bincount(departures.place, minlength=tables.places) > 0
    stays = np.flatnonzero((count > 0) & served)
    legs = 1 + np.flatnonzero((count[tables.leg_origin[1:]] > 0) & served[tables.leg_destination[1:]])
    origin = np.concatenate((stays, tables.leg_origin[legs]))
    destination = np.concatenate((stays, tables.leg_destination[legs]))
    legs = np.concatenate((np.full(len(stays), STAY), legs))

    pair, step = expand(count[origin])
    tail = (np.cumsum(count) - count)[origin[pair]] + step
    ready = arrivals.time[tail] + tables.rules.min_layover_minutes + tables.leg_minutes[legs[pair]]
    head = np.searchsorted(departures.place + 1j * departures.time, destination[pair] + 1j * (ready - EPS))
    keep = np.append(departures.place, -1)[head] == destination[pair]
    keep[:-1] &= (pair[:-1] != pair[1:]) | (head[:-1] != head[1:])
    draft.arcs(arrivals.node[tail[keep]], departures.node[head[keep]], leg=legs[pair[keep]])


def _entries(tables: Tables, place: int, arrivals: Events) -> Entries:
    """From each arrival to a place, as early as can be."""
    leg = tables.leg_to[place][arrivals.place]
    rested = arrivals.time + tables.rules.min_layover_minutes + tables.leg_minutes[leg]
    at = np.where(leg == STAY, arrivals.time, rested)
    return Entries(arrivals.node, leg, arrivals.time, at, rested).select(leg != NO_LEG)


def _exits(tables: Tables, place: int, departures: Events) -> Exits:
    """From a place to each departure, as late as can be."""
    leg = tables.leg_from[place][departures.place]
    return Exits(departures.node, leg, departures.time - tables.leg_minutes[leg], departures.time).select(leg != NO_LEG)


def _add_sessions(draft: Draft, index: int, arrivals: Events, departures: Events) -> None:
    """Sessions before the first trip get a copy of the station to themselves, so that every path has a trip."""
    tables, home, bus = draft.tables, draft.layer.home, draft.layer.bus
    place = tables.station_place[index]
    entries, exits = _entries(tables, place, arrivals), _exits(tables, place, departures)
    there, back = tables.leg_from[home][place], tables.leg_to[home][place]
    grid = tables.boundaries(*tables.horizon)
    # Where time at the station is free, the earliest arrival and the latest leaving are as good as any.
    free = tables.stations[index].chargers is None and bus.max_block_minutes is None and not bus.cost_per_hour.waiting

    if there not in (STAY, NO_LEG):
        at = grid[:1] if free else grid
        outward = Entries(np.full(len(at), SOURCE), np.full(len(at), there), at - tables.leg_minutes[there], at, at)
        direct = tables.leg_from[home][departures.place[np.searchsorted(departures.node, exits.head)]]
        add_station(draft, index, outward, exits.select(_may_beat(draft, there, exits.leg, direct)))
    if back not in (STAY, NO_LEG):
        at = grid[-1:] if free else grid
        homeward = Exits(np.full(len(at), SINK), np.full(len(at), back), at, at + tables.leg_minutes[back])
        exits = Exits._make(map(np.concatenate, zip(exits, homeward)))
    add_station(draft, index, entries, exits)


def _may_beat(draft: Draft, there: int, onward: Ints, direct: Ints) -> Flags:
    """Whether pulling out by way of a station can be better in any respect than pulling out straight."""
    rates, minutes = draft.rates, draft.tables.leg_minutes
    level = max(rates.full_level, rates.start_level - rates.leg_use[there]) - rates.leg_use[onward]
    cost = rates.leg_cost[there] + rates.leg_cost[onward] + draft.tables.rules.charge_cost
    better = (direct == NO_LEG) | (level > rates.start_level - rates.leg_use[direct]) | (cost < rates.leg_cost[direct])
    if draft.layer.bus.max_block_minutes is not None:
        better |= minutes[there] + minutes[onward] < minutes[direct]
    return better | any(one.counts_deadheads for one in (*draft.tables.resources, *draft.tables.loads.amounts))

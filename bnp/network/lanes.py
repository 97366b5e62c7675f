"""Lanes: copies of a place's timelines that keep apart the buses which may not, or not freely, take the same trips.

A bus enters a lane after a trip, and can leave it only for the trips that the lane serves. So neither lines nor linked
trips need a place in the labels.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bnp.network.tables import NO_ROUTE, NO_TRIP, Tables
from bnp_pricing.compiled import Floats, Ints

OPEN = 0  # every bus may enter; it serves the trips without a line, and the way home
PULLING_OUT = 1  # for sessions before the first trip, so that every path has a trip
CHANGING = 2  # a bus pays for a line change as it enters; it serves the trips of all lines
FIRST_OWN = 3  # then a lane for each linked trip, and one for each line


class Lanes(NamedTuple):
    """Trips are given by their position among those of the graph."""

    before: Ints  # after this trip a bus may enter
    entered: Ints  # this lane
    cost: Floats  # at this cost
    after: Ints  # and this trip is served
    serving: Ints  # by this lane


def unlinked(next_trip: Ints, trips: Ints) -> tuple[Ints, Ints]:
    """The trips that may end a block, and those that may begin one."""
    return np.flatnonzero(next_trip[trips] == NO_TRIP), np.flatnonzero(~np.isin(trips, next_trip))


def lanes_of(tables: Tables, next_trip: Ints, trips: Ints, visiting: bool) -> Lanes:
    """The lanes at a place. Where a bus is `visiting` its depot, it changes its line for free."""
    rules, route = tables.rules, np.full(tables.trips, NO_ROUTE) if visiting else tables.route
    change, (free_after, free_before) = (
        rules.line_change_cost if rules.interlining else np.inf,
        unlinked(next_trip, trips),
    )
    on_line, own_line = route[trips] != NO_ROUTE, FIRST_OWN + tables.trips + route[trips]
    entering, served = free_after[on_line[free_after]], free_before[on_line[free_before]]
    leaders, followers = (
        np.setdiff1d(np.arange(len(trips)), free_after),
        np.setdiff1d(np.arange(len(trips)), free_before),
    )
    next_trips = next_trip[trips[leaders]]
    changes = on_line[leaders] & (route[next_trips] != NO_ROUTE) & (route[next_trips] != route[trips[leaders]])
    changers = free_after if len(served) else free_after[:0]
    ways_in: list[tuple[Any, ...]] = [
        (free_after, OPEN, 0.0),
        (changers, CHANGING, np.where(on_line[changers], change, 0.0)),
        (entering, own_line[entering], 0.0),
        (leaders, FIRST_OWN + next_trips, np.where(changes, change, 0.0)),
    ]
    ways_out: list[tuple[Any, ...]] = [
        (free_before[~on_line[free_before]], OPEN),
        (served, CHANGING),
        (served, own_line[served]),
        (followers, FIRST_OWN + trips[followers]),
    ]
    before, entered, cost = map(np.concatenate, zip(*(np.broadcast_arrays(*way) for way in ways_in)))
    after, serving = map(np.concatenate, zip(*(np.broadcast_arrays(*way) for way in ways_out)))
    allowed = np.isfinite(cost)
    return Lanes(before[allowed], entered[allowed], cost[allowed], after, serving)

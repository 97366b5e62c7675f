"""Lanes, which model line changes and linked trips in the structure of the network.

On a timeline, any bus that has arrived can take any later departure. That is wrong where a change of line costs money
or is forbidden, and where one trip must follow another. So each place has several copies of its timelines, which we
call lanes. A bus enters a lane after a trip, and can leave it only for a trip that the lane serves. The labels of
pricing then need to know neither the bus's line nor its last trip.

| lane | a bus may enter it after | it serves |
| --- | --- | --- |
| OPEN | any trip without a linked successor | the trips without a line, and the pull-in |
| PULLING_OUT | a pull-out to a station | the trips that may begin a block |
| CHANGING | any trip without a linked successor, at the cost of a line change if it has a line | all trips on lines |
| one for each linked trip | that trip's predecessor | that trip, which no other lane serves |
| one for each line | a trip of that line without a linked successor | the trips of that line |
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.tables import NO_ROUTE, NO_TRIP, Tables
from bnp_pricing.compiled import Floats, Ints

OPEN = 0
PULLING_OUT = 1  # it does not serve the pull-in, so every path has a trip
CHANGING = 2
FIRST_TRIP_LANE = 3  # trip t has the lane FIRST_TRIP_LANE + t, and the lanes of the lines come after those


class LaneEntries(NamedTuple):
    """After trip[i], a bus may enter lane[i] at cost[i]."""

    trip: Ints
    lane: Ints
    cost: Floats


class LaneExits(NamedTuple):
    """A bus in lane[i] may leave it for trip[i]."""

    trip: Ints
    lane: Ints


class Lanes(NamedTuple):
    """How trips and lanes are joined. A trip is given by its position among the trips of the network."""

    entries: LaneEntries
    exits: LaneExits


def without_successor(next_trip: Ints, trips: Ints) -> Ints:
    """The positions of the trips that no trip is linked to follow. Only these may end a block."""
    return np.flatnonzero(next_trip[trips] == NO_TRIP)


def without_predecessor(next_trip: Ints, trips: Ints) -> Ints:
    """The positions of the trips that are not linked to follow a trip. Only these may begin a block."""
    return np.flatnonzero(~np.isin(trips, next_trip))


def lanes_of(tables: Tables, next_trip: Ints, trips: Ints, at_depot: bool) -> Lanes:
    """The lanes at a place. A bus that stops at its own depot (`at_depot`) changes its line for free."""
    route = np.full(tables.trips, NO_ROUTE) if at_depot else tables.route
    change_cost = tables.rules.line_change_cost if tables.rules.interlining else np.inf
    has_line = route[trips] != NO_ROUTE
    line_lane = FIRST_TRIP_LANE + tables.trips + route[trips]

    # A trip arrives, or departs, "freely" if no link decides what comes after it, or before it.
    free_arrivals = without_successor(next_trip, trips)
    free_departures = without_predecessor(next_trip, trips)
    line_arrivals = free_arrivals[has_line[free_arrivals]]
    line_departures = free_departures[has_line[free_departures]]
    lineless_departures = free_departures[~has_line[free_departures]]
    changing_arrivals = free_arrivals if len(line_departures) else free_arrivals[:0]

    positions = np.arange(len(trips))
    linked_arrivals = np.setdiff1d(positions, free_arrivals)
    linked_departures = np.setdiff1d(positions, free_departures)
    successors = next_trip[trips[linked_arrivals]]
    both_have_lines = has_line[linked_arrivals] & (route[successors] != NO_ROUTE)
    link_changes_line = both_have_lines & (route[successors] != route[trips[linked_arrivals]])

    entries = [
        _entries(free_arrivals, lane=OPEN, cost=0.0),
        _entries(changing_arrivals, lane=CHANGING, cost=np.where(has_line[changing_arrivals], change_cost, 0.0)),
        _entries(line_arrivals, lane=line_lane[line_arrivals], cost=0.0),
        _entries(
            linked_arrivals, lane=FIRST_TRIP_LANE + successors, cost=np.where(link_changes_line, change_cost, 0.0)
        ),
    ]
    exits = [
        _exits(lineless_departures, lane=OPEN),
        _exits(line_departures, lane=CHANGING),
        _exits(line_departures, lane=line_lane[line_departures]),
        _exits(linked_departures, lane=FIRST_TRIP_LANE + trips[linked_departures]),
    ]
    cost = np.concatenate([part.cost for part in entries])
    is_allowed = np.isfinite(cost)
    return Lanes(
        entries=LaneEntries(
            trip=np.concatenate([part.trip for part in entries])[is_allowed],
            lane=np.concatenate([part.lane for part in entries])[is_allowed],
            cost=cost[is_allowed],
        ),
        exits=LaneExits(
            trip=np.concatenate([part.trip for part in exits]),
            lane=np.concatenate([part.lane for part in exits]),
        ),
    )


def _entries(trips: Ints, lane: Ints | int, cost: Floats | float) -> LaneEntries:
    return LaneEntries(trip=trips, lane=np.full(len(trips), lane), cost=np.full(len(trips), cost))


def _exits(trips: Ints, lane: Ints | int) -> LaneExits:
    return LaneExits(trip=trips, lane=np.full(len(trips), lane))

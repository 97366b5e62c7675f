"""The part of a network in which a bus runs a trip.

A trip without dwells is one arc. A trip with dwells is a chain of arcs, which forks at each dwell:

    --> arrived ---------------- pass ----------------> leaving -->
           +--> charged --> counted --------------------^

An arc touches one range of consecutive rows, so charging takes three arcs: one for the slots, one for the station's
session row, and one for the dwell's charging row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.model.schedule import booked_slots
from bnp.network.draft import PHASE_MINUTES, Draft, Phase
from bnp.network.stations import meter_fields
from bnp.network.tables import Halt, Tables
from bnp_pricing import NO_ROW
from bnp_pricing.compiled import Ints


class _DwellNodes(NamedTuple):
    """The four nodes of each dwell."""

    arrived: Ints
    charged: Ints
    counted: Ints
    leaving: Ints


NODES_PER_DWELL = len(_DwellNodes._fields)


def add_trips(draft: Draft, trips: Ints, tail: Ints, head: Ints) -> None:
    """Add each trip between its node in `tail` and its node in `head`. Its first arc has its row and all its cost."""
    halts = draft.tables.halts
    has_dwells = np.isin(trips, list(halts))
    first_head = head.copy()
    first_share = np.ones(len(trips))  # the share of the trip's energy that is used on its first arc
    if has_dwells.any():
        first_head[has_dwells] = _add_dwells(draft, trips[has_dwells], head[has_dwells])
        first_share[has_dwells] = [halts[trip][0].share for trip in trips[has_dwells].tolist()]
    draft.add_arcs(
        tail=tail,
        head=first_head,
        paid=False,
        cost=draft.rates.trip_cost[trips],
        use=first_share * draft.rates.trip_use[trips],
        **_single_row(trips),
    )


def slot_rows(tables: Tables, station: int, start: float, end: float) -> range:
    """The rows of the slots that a session books. There are none at a station that is not slotted."""
    zero_row = tables.slot_zero_row.get(station)
    slots = booked_slots(start, end, tables.rules.slot_minutes)
    if zero_row is None or not slots:
        return range(0)
    return range(zero_row + slots.start, zero_row + slots.stop)


def _add_dwells(draft: Draft, trips: Ints, head: Ints) -> Ints:
    """Add the chain of each trip from its first dwell to `head`, and return the node at which each chain begins."""
    tables = draft.tables
    halts = [halt for trip in trips.tolist() for halt in tables.halts[trip]]
    dwell_counts = np.array([len(tables.halts[trip]) for trip in trips.tolist()])
    first_dwell = np.cumsum(dwell_counts) - dwell_counts
    last_dwell = np.cumsum(dwell_counts) - 1
    nodes = _add_dwell_nodes(draft, trips, dwell_counts)

    passing_rows = np.array([halt.passing_row for halt in halts])
    draft.add_arcs(tail=nodes.arrived, head=nodes.leaving, paid=False, **_single_row(passing_rows))

    # From a dwell, the bus drives to the next one or to the end of its trip.
    next_node = np.roll(nodes.arrived, -1)
    next_node[last_dwell] = head
    share = np.array([halt.share for halt in halts])
    next_share = np.roll(share, -1)
    next_share[last_dwell] = 1.0
    trip_use = draft.rates.trip_use[np.repeat(trips, dwell_counts)]
    draft.add_arcs(tail=nodes.leaving, head=next_node, paid=False, use=(next_share - share) * trip_use)

    _add_charging(draft, halts, nodes)
    return nodes.arrived[first_dwell]


def _add_dwell_nodes(draft: Draft, trips: Ints, dwell_counts: Ints) -> _DwellNodes:
    """No other trip shares these nodes, so any rising times will do that sort them between the trip's two ends."""
    tables = draft.tables
    times = []
    for trip, dwell_count in zip(trips, dwell_counts):
        after_departure = tables.departure[trip] + len(Phase) * PHASE_MINUTES
        with_both_ends = np.linspace(after_departure, tables.arrival[trip], num=NODES_PER_DWELL * dwell_count + 2)
        times.append(with_both_ends[1:-1])
    nodes = draft.add_nodes(np.concatenate(times), Phase.ARRIVED).reshape(-1, NODES_PER_DWELL)
    return _DwellNodes(arrived=nodes[:, 0], charged=nodes[:, 1], counted=nodes[:, 2], leaving=nodes[:, 3])


def _add_charging(draft: Draft, halts: list[Halt], nodes: _DwellNodes) -> None:
    """Add the three arcs of a session to each dwell that is long enough, and whose station serves the bus."""
    tables = draft.tables
    positions = []
    charge_minutes = []
    slots = []
    meters = []
    for position, halt in enumerate(halts):
        station = tables.stations[halt.station]
        dwell = halt.dwell
        minutes = dwell.departure - dwell.arrival - station.setup_minutes
        if minutes >= -tables.leeway.minutes and station.serves(draft.layer.bus):
            positions.append(position)
            charge_minutes.append(minutes)
            slots.append(slot_rows(tables, halt.station, start=dwell.arrival, end=dwell.departure))
            meters.append(meter_fields(tables, halt.station, flow_start=np.array(dwell.departure - minutes)))
    usable = np.array(positions, dtype=int)
    stations = np.array([halts[position].station for position in positions], dtype=int)
    charging_rows = np.array([halts[position].charging_row for position in positions], dtype=int)

    draft.add_arcs(
        tail=nodes.arrived[usable],
        head=nodes.charged[usable],
        paid=False,
        charge_minutes=charge_minutes,
        curve=stations,
        first_row=[rows.start for rows in slots],
        last_row=[rows.stop for rows in slots],
        meter=[fields.get("meter", NO_ROW) for fields in meters],
        meter_minutes=[fields.get("meter_minutes", 0) for fields in meters],
    )
    draft.add_arcs(
        tail=nodes.charged[usable],
        head=nodes.counted[usable],
        paid=False,
        cost=tables.rules.charge_cost,
        **_single_row(tables.trips + stations),
    )
    draft.add_arcs(tail=nodes.counted[usable], head=nodes.leaving[usable], paid=False, **_single_row(charging_rows))


def _single_row(rows: Ints) -> dict[str, Ints]:
    """The fields of arcs that touch one row each."""
    return {"first_row": rows, "last_row": rows + 1}

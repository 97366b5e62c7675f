"""The part of a graph in which a bus runs a trip, and may charge at its dwells."""

from __future__ import annotations

import numpy as np

from bnp.model.schedule import booked_slots
from bnp.network.draft import PHASE_MINUTES, Draft, Phase
from bnp.network.stops import metering
from bnp.network.tables import Tables
from bnp_pricing import NO_ROW
from bnp_pricing.compiled import Ints

NODES_PER_DWELL = 4  # arrived, charged, paid, leaving


def add_trips(draft: Draft, trips: Ints, tail: Ints, head: Ints) -> None:
    """A trip is one arc from `tail` to `head`, or a chain of them if it has dwells."""
    rates, halts = draft.rates, draft.tables.halts
    halting = np.isin(trips, list(halts))
    first_head, first_share = head.copy(), np.ones(len(trips))
    if halting.any():
        first_head[halting] = _add_dwells(draft, trips[halting], head[halting])
        first_share[halting] = [halts[trip][0].share for trip in trips[halting].tolist()]
    use = first_share * rates.trip_use[trips]
    draft.arcs(tail, first_head, paid=False, cost=rates.trip_cost[trips], use=use, **_rows(trips))


def _rows(rows: Ints) -> dict[str, Ints]:
    return {"first_row": rows, "last_row": rows + 1}


def slot_rows(tables: Tables, station: int, start: float, end: float) -> range:
    zero, slots = tables.slot_zero_row.get(station), booked_slots(start, end, tables.rules.slot_minutes)
    return range(0) if zero is None or not slots else range(zero + slots.start, zero + slots.stop)


def _add_dwells(draft: Draft, trips: Ints, head: Ints) -> Ints:
    """Everything from each trip's first dwell on. Returns the node at which that dwell is reached."""
    tables = draft.tables
    counts = np.array([len(tables.halts[trip]) for trip in trips.tolist()])
    first, last = np.cumsum(counts) - counts, np.cumsum(counts) - 1
    # No other trip shares these nodes, so any rising times within the trip will do.
    spans = zip(
        tables.departure[trips] + len(Phase) * PHASE_MINUTES, tables.arrival[trips], NODES_PER_DWELL * counts + 2
    )
    times = np.concatenate([np.linspace(*span)[1:-1] for span in spans])
    arrived, charged, paid, leaving = draft.nodes(times, Phase.ARRIVED).reshape(-1, NODES_PER_DWELL).T
    halts = [halt for trip in trips.tolist() for halt in tables.halts[trip]]
    passing, share = np.array([halt.passing_row for halt in halts]), np.array([halt.share for halt in halts])

    onward, next_share = np.roll(arrived, -1), np.roll(share, -1)
    onward[last], next_share[last] = head, 1.0
    draft.arcs(arrived, leaving, paid=False, **_rows(passing))
    draft.arcs(leaving, onward, paid=False, use=(next_share - share) * draft.rates.trip_use[np.repeat(trips, counts)])

    stations = [tables.stations[halt.station] for halt in halts]
    flowing = np.array([h.dwell.departure - h.dwell.arrival - at.setup_minutes for h, at in zip(halts, stations)])
    usable = np.flatnonzero(
        (flowing >= -tables.leeway.minutes) & [station.serves(draft.layer.bus) for station in stations]
    )
    used = [halts[index] for index in usable]
    slots = [slot_rows(tables, halt.station, halt.dwell.arrival, halt.dwell.departure) for halt in used]
    booked = {"first_row": [rows.start for rows in slots], "last_row": [rows.stop for rows in slots]}
    meters = [metering(draft, h.station, np.array(h.dwell.departure - flowing[k])) for k, h in zip(usable, used)]
    for name, unmetered in (("meter", NO_ROW), ("meter_minutes", 0)):
        booked[name] = [fields.get(name, unmetered) for fields in meters]
    station, charging = np.array([halt.station for halt in used], dtype=int), passing[usable] + 1
    draft.arcs(arrived[usable], charged[usable], paid=False, charge_minutes=flowing[usable], curve=station, **booked)
    draft.arcs(
        charged[usable], paid[usable], paid=False, cost=tables.rules.charge_cost, **_rows(tables.trips + station)
    )
    draft.arcs(paid[usable], leaving[usable], paid=False, **_rows(charging))
    return arrived[first]

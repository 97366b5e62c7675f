"""The terms of a block: the things that it does and to which a cut or a branching row can give a coefficient.

| terms from | a block has such a term for |
| --- | --- |
| 0 | each trip, session and parking stop; the term's number is that of its row |
| `block_term` | itself, once |
| `first_leg_term` | each deadhead; the term's number is `first_leg_term` plus the leg's |
"""

from __future__ import annotations

import numpy as np

from bnp.network.arrays import ends_run, starts_run
from bnp.network.columns import Columns
from bnp.network.tables import NO_PLACE, STAY, Tables
from bnp_pricing.compiled import Ints


def block_term(tables: Tables) -> int:
    """The term that every block has once."""
    return tables.park_row + 1


def first_leg_term(tables: Tables) -> int:
    """The term of leg 0."""
    return tables.park_row + 2


def term_count(tables: Tables) -> int:
    """The number of terms in one layer."""
    return first_leg_term(tables) + len(tables.leg_minutes)


def terms_of(tables: Tables, columns: Columns) -> tuple[Ints, Ints]:
    """Every term of every column, as the column's position and the key layer * term_count(tables) + term."""
    is_activity = columns.rows < tables.first_slot_row  # a trip, a session, a parking stop or a dwell
    rows = columns.rows[is_activity]
    owner = columns.owner[is_activity]
    is_term = rows <= tables.park_row

    # A session that is followed by a dwell's row lies within a trip, so no deadhead leads to it.
    next_rows = np.append(rows[1:], 0)
    is_within_trip = (rows >= tables.trips) & (next_rows > tables.park_row)
    is_driven_to = is_term & ~is_within_trip
    deadhead_owner, deadheads = _deadheads(tables, columns, owner[is_driven_to], rows[is_driven_to])

    block_terms = np.full(len(columns), block_term(tables))
    owners = np.concatenate((owner[is_term], np.arange(len(columns)), deadhead_owner))
    terms = np.concatenate((rows[is_term], block_terms, first_leg_term(tables) + deadheads))
    return owners, columns.layer[owners] * term_count(tables) + terms


def _deadheads(tables: Tables, columns: Columns, owner: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The column and the leg of each deadhead to one of these trips and stops, and of each pull-in."""
    home_by_layer = np.array([layer.home for layer in tables.layers])
    home = home_by_layer[columns.layer[owner]]
    start_place = _places(tables, rows, trip_places=tables.origin, home=home)
    end_place = _places(tables, rows, trip_places=tables.destination, home=home)
    previous_place = np.where(starts_run(owner), home, np.roll(end_place, 1))

    is_last = ends_run(owner)
    origin = np.concatenate((previous_place, end_place[is_last]))
    destination = np.concatenate((start_place, home[is_last]))
    leg_owner = np.concatenate((owner, owner[is_last]))
    legs = tables.legs_between(origin, destination)
    is_deadhead = legs != STAY
    return leg_owner[is_deadhead], legs[is_deadhead]


def _places(tables: Tables, rows: Ints, trip_places: Ints, home: Ints) -> Ints:
    """The place of each row: that in `trip_places` for a trip, the station's for a session, and `home` for parking."""
    place_by_row = np.concatenate((trip_places, tables.station_place, [NO_PLACE])).astype(int)
    return np.where(rows == tables.park_row, home, place_by_row[rows])

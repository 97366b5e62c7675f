"""The terms over which a row can sum, numbered: trips, stations, parking (as their rows), the block, and legs."""

from __future__ import annotations

import numpy as np

from bnp.network.columns import Columns
from bnp.network.tables import STAY, Tables
from bnp_pricing.compiled import Ints


def block_term(tables: Tables) -> int:
    return tables.park_row + 1


def first_leg_term(tables: Tables) -> int:
    return tables.park_row + 2


def term_count(tables: Tables) -> int:
    return first_leg_term(tables) + len(tables.leg_minutes)


def terms_of(tables: Tables, columns: Columns) -> tuple[Ints, Ints]:
    """Each term of each column: the column, and the key layer * term_count(tables) + term."""
    marked = columns.rows < tables.first_slot_row
    rows, owner = columns.rows[marked], columns.owner[marked]
    counted = rows <= tables.park_row
    at_dwell = (rows >= tables.trips) & (np.append(rows[1:], 0) > tables.park_row)
    drivers, legs = _legs(tables, columns, owner[counted & ~at_dwell], rows[counted & ~at_dwell])
    owners = np.concatenate((owner[counted], np.arange(len(columns)), drivers))
    terms = np.concatenate((rows[counted], np.full(len(columns), block_term(tables)), first_leg_term(tables) + legs))
    return owners, columns.layer[owners] * term_count(tables) + terms


def _legs(tables: Tables, columns: Columns, owner: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The deadheads to each of these trips and stops, and home from each column's last."""
    home = np.array([layer.home for layer in tables.layers])[columns.layer[owner]]
    begins, ends = (
        np.where(rows == tables.park_row, home, np.concatenate((places, tables.station_place, [0])).astype(int)[rows])
        for places in (tables.origin, tables.destination)
    )
    is_first, is_last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    origin = np.concatenate((np.where(is_first, home, np.roll(ends, 1)), ends[is_last]))
    legs = tables.legs_between(origin, np.concatenate((begins, home[is_last])))
    return np.concatenate((owner, owner[is_last]))[legs != STAY], legs[legs != STAY]

"""The deadheads that a scenario gives for a feed."""

from __future__ import annotations

from pathlib import Path

from bnp.io.gtfs.notes import Notes
from bnp.io.places import Places
from bnp.io.tables.assemble import records_of
from bnp.io.tables.csv_files import read_csv
from bnp.model.instance import Deadhead


def own_deadheads(path: Path, encoding: str | None, places: Places, notes: Notes) -> list[Deadhead]:
    """The user's table, which may name stops. Of several rows for one pair of locations the slowest stands."""
    sheet = read_csv("deadheads", path, encoding)
    legs: dict[tuple[str, str], Deadhead] = {}
    for index, leg in enumerate(records_of("deadheads", sheet)):
        for end in (leg.origin, leg.destination):
            if end not in places:
                raise places.unknown(end, sheet.place(index))
        origin, destination = (places.location_id.get(end) for end in (leg.origin, leg.destination))
        row = f"row {sheet.rows[index]}"
        if origin is None or destination is None:
            notes.add(f"left out rows of {path.name} with a stop that is no terminal on this day", row)
        elif origin == destination:
            notes.add(f"left out rows of {path.name} that stay within one location", row)
        else:
            if rival := legs.get((origin, destination)):
                notes.add(f"merged rows of {path.name} for the same two locations, keeping the slowest", row)
            if rival is None or leg.minutes > rival.minutes:
                legs[origin, destination] = leg.replace(origin=origin, destination=destination)
    return list(legs.values())

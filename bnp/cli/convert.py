"""`bnp convert`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.files import require_apart


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An instance in any format that bnp reads.")],
    out: Annotated[str, typer.Argument(metavar="OUT", help="NAME.json, NAME.xlsx, or a folder for CSV tables.")],
    depot: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="German timetables: a stop that is a depot. Repeatable.")
    ] = None,
    vehicle_type: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="German timetables: a vehicle type to use. Repeatable.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing workbook or tables.")] = False,
) -> None:
    """Write an instance as JSON, as a workbook or as a folder of CSV tables, without loss."""
    require_apart(out, (source,))
    instance = bnp.read(source, depots=depot or (), vehicle_types=vehicle_type or ())
    bnp.write(instance, out, force=force)
    depots, types = (", ".join(ids) for ids in (instance.depot_by_id, instance.type_by_id))
    print(f"wrote {out}: {len(instance.trips):,} trips; depots {depots}; vehicle types {types}")

"""`bnp import-gtfs`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.files import require_writable


def import_gtfs(
    feed: Annotated[Path, typer.Argument(help="A GTFS zip or folder.")],
    out: Annotated[Path, typer.Option(metavar="INSTANCE.json", help="The instance to write.")],
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The day. Default: the busiest.")] = None,
    routes: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="Route ids or short names. Default: all buses and trolleybuses."),
    ] = None,
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Depots, buses and chargers. Default: assumed, and written to edit."),
    ] = None,
) -> None:
    """Make an instance of one day of a GTFS feed."""
    require_writable(out, (feed,))
    imported = bnp.import_gtfs(feed, date=date, routes=routes or (), scenario=scenario)
    print(imported, *imported.write(out), sep="\n")

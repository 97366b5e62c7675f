"""`bnp generate`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.files import require_writable


def generate(
    out: Annotated[Path, typer.Option(help="The instance file to write.")],
    trips: Annotated[int, typer.Option(metavar="N", help="How many trips.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same city.")] = 0,
    depots: Annotated[int | None, typer.Option(metavar="N", help="How many depots.  [default: by size]")] = None,
    tight: Annotated[bool, typer.Option("--tight", help="Limit the chargers and add a few diesel buses.")] = False,
) -> None:
    """Make a random city with a line-based timetable."""
    require_writable(out)
    bnp.generate(trips, seed=seed, depots=depots, tight=tight).write(out)
    print(f"wrote {out}: {trips:,} trips")

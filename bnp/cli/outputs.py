"""The end of a long command: its files, which must not be lost, and its summary."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import typer

from bnp.cli.exits import Exit
from bnp.files import StrPath, write_or_rescue


def deliver(summary: str, files: Mapping[Path | None, Callable[[StrPath], object]]) -> None:
    """Write each file that has a path, and print the summary and where they are. Exits if one is not in its place.

    The files come first, since printing fails too when it goes to a full disk or a closed pipe.
    """
    places = {path: write_or_rescue(path, write) for path, write in files.items() if path is not None}
    print(summary)
    for place in filter(None, places.values()):
        print(f"wrote {place}")
    if any(place != path for path, place in places.items()):
        raise typer.Exit(Exit.NOT_WRITTEN)

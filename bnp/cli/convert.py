"""`bnp convert`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.files import require_writable


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An instance in any format that bnp reads.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The JSON file to write.")],
) -> None:
    """Write an instance in bnp's JSON format."""
    if out.suffix.lower() != ".json":
        raise bnp.InputError(f"{out}: the name must end in .json")
    require_writable(out, (source,))
    instance = bnp.read(source)
    instance.write(out)
    print(f"wrote {out}: {len(instance.trips):,} trips")

"""`bnp check`"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import Exit


def check(
    instance: Annotated[Path, typer.Argument(help="The instance.")],
    solution: Annotated[Path, typer.Argument(help="The solution file.")],
) -> None:
    """Check a solution against every rule and recompute its cost. Exits 1 if it is not legal."""
    problem, result = bnp.read(instance), bnp.read_solution(solution)
    try:
        cost = bnp.check(problem, result)
    except bnp.IllegalSchedule as fault:
        print(f"illegal: {solution}: {fault}", file=sys.stderr)
        raise typer.Exit(Exit.ILLEGAL) from None
    print(f"legal: {len(result.blocks)} buses, cost {cost:,.3f}")

"""`bnp check`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import exit_if_illegal


def check(
    instance: Annotated[Path, typer.Argument(help="The instance.")],
    solution: Annotated[Path, typer.Argument(help="The solution file.")],
) -> None:
    """Check a solution against every rule and recompute its cost. Exits 1 if it is not legal."""
    problem, result = bnp.read(instance), bnp.read_solution(solution)
    with exit_if_illegal(solution):
        cost = bnp.check(problem, result)
    print(f"legal: {len(result.blocks)} buses, cost {cost:,.3f}")

"""`bnp report`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import exit_if_illegal
from bnp.files import require_writable


def report(
    instance: Annotated[Path, typer.Argument(help="The instance.")],
    solution: Annotated[Path, typer.Argument(help="The solution file.")],
    out: Annotated[Path, typer.Option(help="The HTML file to write.")],
    stress: Annotated[bool, typer.Option("--stress", help="Add what `bnp stress` finds with its defaults.")] = False,
) -> None:
    """Write one HTML page with the bounds, costs, blocks and charging of a solution. It works offline."""
    from bnp.report import write_report

    require_writable(out, (instance, solution))
    if out.suffix.lower() not in (".html", ".htm"):
        raise bnp.InputError(f"{out}: the name must end in .html")
    problem, result = bnp.read(instance), bnp.read_solution(solution)
    with exit_if_illegal(solution):
        write_report(problem, result, out, stress=bnp.stress(problem, result) if stress and result.blocks else None)
    print(f"wrote {out}")

"""`bnp report`"""

from __future__ import annotations

import re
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
    night: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="A plan of `bnp plan night`. Default: planned anew.")
    ] = None,
) -> None:
    """Write one HTML page with the bounds, costs, blocks and charging of a solution. It works offline."""
    from bnp.planning import NightPlan
    from bnp.report import write_report

    require_writable(out, (instance, solution, *filter(None, [night])))
    if out.suffix.lower() not in (".html", ".htm"):
        raise bnp.InputError(f"{out}: the name must end in .html")
    problem, result = bnp.read(instance), bnp.read_solution(solution)
    plan = NightPlan.read(night) if night else None
    with exit_if_illegal(solution):
        found = bnp.stress(problem, result) if stress and result.blocks else None
        try:
            write_report(problem, result, out, stress=found, night=plan)
        except bnp.InputError as fault:
            raise bnp.InputError(re.sub("^night:", lambda _: f"{night}:", str(fault))) from None
    print(f"wrote {out}")

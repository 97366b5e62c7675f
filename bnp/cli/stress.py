"""`bnp stress`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import exit_if_illegal
from bnp.files import require_writable, write_text
from bnp.io.export import table_csv
from bnp.robustness.outcome import stress_table
from bnp.robustness.stress import USUAL
from bnp.robustness.summary import summary


def stress(
    instance: Annotated[Path, typer.Argument(help="The instance.")],
    solution: Annotated[Path, typer.Argument(help="The solution file.")],
    days: Annotated[int, typer.Option(metavar="N", help="How many days to replay.")] = USUAL.days,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same days.")] = USUAL.seed,
    delay: Annotated[float, typer.Option(metavar="SHARE", help="Mean delay, of a drive's time.")] = USUAL.delay,
    consumption: Annotated[float, typer.Option(metavar="FACTOR", help="Mean energy use.")] = USUAL.consumption,
    spread: Annotated[float, typer.Option(metavar="SHARE", help="How much the energy use varies.")] = USUAL.spread,
    late_minutes: Annotated[float, typer.Option(metavar="N", help="Later than this is late.")] = USUAL.late_minutes,
    out: Annotated[Path | None, typer.Option(help="A CSV file to write, with a row for each block.")] = None,
    report: Annotated[Path | None, typer.Option(help="An HTML report to write, with these findings.")] = None,
) -> None:
    """Replay a solution on random days, and count the late departures and the buses that run low."""
    for path, suffixes in ((out, (".csv",)), (report, (".html", ".htm"))):
        if path:
            require_writable(path, (instance, solution))
            if path.suffix.lower() not in suffixes:
                raise bnp.InputError(f"{path}: the name must end in {suffixes[0]}")
    problem, result = bnp.read(instance), bnp.read_solution(solution)
    if not result.blocks:
        raise bnp.InputError(f"{solution}: has no schedule to stress (status {result.status})")
    amounts = {"delay": delay, "consumption": consumption, "spread": spread, "late_minutes": late_minutes}
    with exit_if_illegal(solution):
        found = bnp.stress(problem, result, days=days, seed=seed, **amounts)
    print(summary(found))
    if out:
        write_text(out, table_csv(stress_table(found)))
        print(f"wrote {out}")
    if report:
        from bnp.report import write_report  # matplotlib takes a while to load

        write_report(problem, result, report, stress=found)
        print(f"wrote {report}")

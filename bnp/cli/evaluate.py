"""`bnp evaluate`"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import exit_if_illegal
from bnp.cli.outputs import deliver
from bnp.evaluation.outcome import verdict_table
from bnp.evaluation.summary import summary
from bnp.files import StrPath, require_writable, write_text
from bnp.io.export import table_csv
from bnp.signals import stopping_only_searches


def evaluate(
    instance: Annotated[Path, typer.Argument(help="An instance whose trips have the operator's blocks.")],
    solution: Annotated[Path | None, typer.Argument(help="An optimised solution. Without it, one is sought.")] = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file to write, with a row for each block.")] = None,
    schedule: Annotated[Path | None, typer.Option(help="A solution file to write, of the operator's blocks.")] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each search of a whole schedule.")] = 60,
) -> None:
    """Say which of the operator's own blocks can run electric, and set them beside an optimised schedule."""
    inputs = (instance, solution) if solution else (instance,)
    for path, suffix in ((out, ".csv"), (schedule, ".json")):
        if path:
            require_writable(path, inputs)
            if path.suffix.lower() != suffix:
                raise bnp.InputError(f"{path}: the name must end in {suffix}")
    problem, optimised = bnp.read(instance), bnp.read_solution(solution) if solution else None
    with stopping_only_searches():
        try:
            with exit_if_illegal(solution):
                evaluation = bnp.evaluate(problem, optimised, time_limit=time_limit)
        except bnp.InputError as fault:  # the library does not know the file's name
            raise bnp.InputError(f"{instance}: {fault}") from None
        text = summary(evaluation)
        files: dict[Path | None, Callable[[StrPath], object]] = {
            out: lambda path: write_text(path, table_csv(verdict_table(evaluation)))
        }
        if evaluation.operator:
            files[schedule] = evaluation.operator.write
        elif schedule:
            text += f"\ndid not write {schedule}: the operator's blocks make no legal schedule"
        deliver(text, files)

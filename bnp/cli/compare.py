"""`bnp compare`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.exits import Exit
from bnp.cli.outputs import deliver
from bnp.cli.progress import showing_progress
from bnp.comparison.basic import basic_model
from bnp.comparison.compare import DEFAULT_METHODS
from bnp.comparison.summary import summary
from bnp.files import require_writable
from bnp.settings import METHODS
from bnp.signals import stopping_only_searches


def compare(
    instance: Annotated[Path, typer.Argument(help="The instance, in any format that bnp reads.")],
    methods: Annotated[
        str, typer.Option(metavar="NAME,...", help=f"With commas, any of {', '.join(METHODS)}.")
    ] = ",".join(DEFAULT_METHODS),
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each method and each bound.")] = 60,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="A PNG, SVG or PDF file to draw.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV file to write.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of every method.")] = 0,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Cores to use.  [default: all, up to 4]")] = None,
    basic: Annotated[bool, typer.Option("--basic", help="Drop the rules that only branch-and-price keeps.")] = False,
) -> None:
    """Run several methods on one instance, and set them beside a ladder of lower bounds."""
    if plot:
        from bnp.planning.figures import require_plot_name  # that package loads SCIP

        require_plot_name(plot)
        require_writable(plot, (instance,))
    if out:
        require_writable(out, (instance,))
        if out.suffix.lower() != ".csv":
            raise bnp.InputError(f"{out}: the name must end in .csv")
    problem = bnp.read(instance)
    with stopping_only_searches(), showing_progress():
        comparison = bnp.compare(problem, methods, time_limit=time_limit, seed=seed, threads=threads, basic=basic)
        text = summary(comparison)
        if basic and basic_model(problem) != problem:
            text += "\n\nThese runs drop the operating rules. Their bounds hold for the instance; "
            text += "their schedules may not."
        elif any(run.refusal for run in comparison.runs) and basic_model(problem) != problem:
            text += "\n\nTo compare the methods without the operating rules, add --basic."
        deliver(text, {out: comparison.write, plot: comparison.plot})
    if comparison.cost is None:
        raise typer.Exit(Exit.INFEASIBLE if comparison.ladder[-1].status == "infeasible" else Exit.NO_SCHEDULE)

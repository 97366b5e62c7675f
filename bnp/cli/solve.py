"""`bnp solve`"""

from __future__ import annotations

import time
from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.api import settings_of
from bnp.cli.exits import Exit
from bnp.cli.progress import iteration_printer, showing_progress, summary
from bnp.cluster import helped_by
from bnp.files import require_writable
from bnp.methods.iteration_log import IterationLog
from bnp.settings import METHOD, METHODS
from bnp.solver.extensions import NO_EXTENSIONS, Extensions


def solve(
    instance: Annotated[Path, typer.Argument(help="The instance, in any format that bnp reads.")],
    out: Annotated[Path | None, typer.Option(help="The solution file. Without it, only a summary is printed.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
    gap: Annotated[float, typer.Option(metavar="FRACTION", help="Stop at this gap: 0.01 is 1%.")] = 0.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the neighbourhood search.")] = 0,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = METHOD,
    threads: Annotated[int | None, typer.Option(metavar="N", help="Cores to use.  [default: all, up to 4]")] = None,
    start: Annotated[Path | None, typer.Option(metavar="SOLUTION", help="Continue from this schedule.")] = None,
    decomposition: Annotated[str | None, typer.Option(metavar="NAME", help="How `flow` forms its blocks.")] = None,
    discount: Annotated[float, typer.Option(metavar="AMOUNT", help="What `mip` credits for each kWh charged.")] = 0.0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve neighbourhoods on this Dask cluster.")
    ] = None,
    without: Annotated[list[str] | None, typer.Option(metavar="PART", help="Switch a part of the solver off.")] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="Each iteration, as CSV; - prints them.")] = None,
) -> None:
    """Find the cheapest schedule, and prove how good it is. Ctrl-C stops and keeps the best so far."""
    started = time.monotonic()
    options = {"decomposition": decomposition, "discount": discount, "without": without or ()}
    settings = settings_of(method, time_limit, gap, seed, threads, **options)
    if out is not None:
        require_writable(out, (instance,))
    record, extensions = IterationLog(), NO_EXTENSIONS
    if log is not None:
        if not METHODS[settings.method].extensible:
            raise bnp.InputError(f"--log: method {settings.method!r} generates no columns")
        if str(log) != "-":
            require_writable(log, (instance, *filter(None, (out, start))))
        extensions = Extensions(monitors=[iteration_printer() if str(log) == "-" else record])
    problem, earlier = bnp.read(instance), None if start is None else bnp.read_solution(start)
    from bnp.methods.run import run  # numba and SCIP take a while to load

    with helped_by(scheduler, settings, threads) as (settings, cluster), showing_progress() as show:
        try:
            result = run(problem, settings, started, earlier, cluster, show, out, extensions)
        except bnp.InputError as fault:  # the solver knows neither file's name
            place, _, cause = str(fault).partition(": ")
            named = {"start": f"{start}: {cause}", str(out): str(fault)}
            raise bnp.InputError(named.get(place, f"{instance}: {fault}")) from None
    if log is not None and str(log) != "-":
        record.write(log)
    print(summary(result))
    if out is not None:
        print(f"{'written to':<13}{out}")
    raise typer.Exit({"infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_SCHEDULE}.get(result.status, Exit.OK))

"""`bnp experiment`"""

from __future__ import annotations

import itertools
import math
import os
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from bnp.cli.exits import Exit


def experiment(
    study: Annotated[Path, typer.Argument(help="The study, a TOML file.")],
    data: Annotated[Path | None, typer.Option(metavar="FOLDER", help="What {data} stands for in the study.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="[default: named after the study]")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Runs at a time, at most.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run the study's quick form.")] = False,
    only: Annotated[list[str] | None, typer.Option(metavar="PATTERN", help="Start only the runs that match.")] = None,
    retry: Annotated[bool, typer.Option("--retry", help="Run the failed runs again.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count the runs and their time.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace a CSV that was edited or written elsewhere.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run a grid of instances, changes, methods and seeds, and write one CSV. The same command resumes it."""
    from bnp.study.experiment import Experiment, default_csv
    from bnp.study.spec import read_study
    from bnp.study.store import Store

    spec = read_study(study, data, quick)
    work = Experiment(spec, Store(out or default_csv(spec, quick), force), only or (), retry)
    worst = f"at most {work.core_minutes:.1f} core-minutes" if math.isfinite(work.core_minutes) else "no time limit"
    print(f"{len(work.chosen)} runs, {len(work.jobs)} to do, {worst}", flush=True)
    count, interrupted = itertools.count(1), False

    def report(run: object, row: dict[str, Any]) -> None:
        print(f"[{next(count)}/{len(work.jobs)}] {run}: {_verdict(row)}", file=sys.stderr, flush=True)

    if not dry_run:
        try:
            work.run(jobs, scheduler, report)
        except KeyboardInterrupt:
            interrupted = True
    rows = work.rows(work.chosen)
    failed = [f"{run}: {_verdict(row)}" for run, row in rows if row.get("failure")]
    print(*failed, sep="\n", end="\n" * bool(failed), file=sys.stderr)
    if not dry_run:
        statuses = ", ".join(f"{n} {status}" for status, n in Counter(row["status"] for _, row in rows).items())
        print(f"{statuses or 'no runs'}; written to {os.path.normpath(work.store.csv)}")
    if interrupted:
        print("interrupted; the same command resumes the study", file=sys.stderr)
    raise typer.Exit(Exit.INTERRUPTED if interrupted else Exit.RUN_FAILED if failed else Exit.OK)


def _verdict(row: dict[str, Any]) -> str:
    if row.get("failure"):
        return f"failed ({row['failure']}): {row['message']}"
    if row["status"] == "refused":
        return f"refused: {row['message']}"
    forms = {"cost": "cost {:,.2f}", "lower_bound": "bound {:,.2f}", "seconds": "{:.1f} s"}
    figures = [form.format(row[name]) for name, form in forms.items() if row[name] is not None]
    return ", ".join([row["status"], *figures])

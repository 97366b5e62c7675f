"""`bnp experiment`"""

from __future__ import annotations

import itertools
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
    rerun: Annotated[bool, typer.Option("--rerun", help="Run all again, and set the stored runs aside.")] = False,
    keep_stale: Annotated[bool, typer.Option("--keep-stale", help="Keep the runs that other code made.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would run, and why.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace a CSV that was edited or written elsewhere.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run a grid of instances, changes, methods and seeds, and write one CSV. The same command resumes it."""
    from bnp.study.experiment import Experiment, default_csv
    from bnp.study.spec import read_study
    from bnp.study.store import Store

    spec = read_study(study, data, quick)
    store = Store(out or default_csv(spec, quick), force)
    work = Experiment(spec, store, only=only or (), retry=retry, rerun=rerun, keep_stale=keep_stale)
    print(*work.summary(), sep="\n", flush=True)
    count = itertools.count(1)
    interrupted = False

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
    if work.uncovered:
        modules = ", ".join(sorted(work.uncovered))
        advice = "name each in an import statement, or use --rerun after an edit"
        print(f"warning: runs import modules whose edits the study cannot see: {modules}; {advice}", file=sys.stderr)
    if not dry_run:
        statuses = ", ".join(f"{n} {status}" for status, n in Counter(row["status"] for _, row in rows).items())
        print(f"{statuses or 'no runs'}; written to {os.path.normpath(work.store.csv)}")
    if interrupted:
        command = "the same command without --rerun" if rerun else "the same command"
        print(f"interrupted; {command} resumes the study", file=sys.stderr)
    raise typer.Exit(Exit.INTERRUPTED if interrupted else Exit.RUN_FAILED if failed else Exit.OK)


def _verdict(row: dict[str, Any]) -> str:
    if row.get("failure"):
        return f"failed ({row['failure']}): {row['message']}"
    if row["status"] == "refused":
        return f"refused: {row['message']}"
    forms = {"cost": "cost {:,.2f}", "lower_bound": "bound {:,.2f}", "seconds": "{:.1f} s"}
    figures = [form.format(row[name]) for name, form in forms.items() if row[name] is not None]
    return ", ".join([row["status"], *figures])

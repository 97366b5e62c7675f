"""Run the regression suite, and name each row that is worse than the committed table by more than seeds explain."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

from bnp.cli.exits import Exit
from bnp.errors import InputError
from bnp.files import require_writable
from bnp.settings import Component
from experiments.regression.instances import ENTRIES
from experiments.regression.measure import Run, measure_all, read_table, write_table
from experiments.regression.verdict import MEASURES, by_instance, changes, false_bounds

TABLE = Path(__file__).with_name("table.csv")
SEEDS = (0, 1, 2)
WORSE = 1  # the exit status


def main(arguments: list[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return _compare(options)
    except InputError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return Exit.BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments.regression", description=__doc__)
    parser.add_argument(
        "data", type=Path, nargs="?", help="the folder of outside data; without it, the quick form runs"
    )
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="the instances whose names contain one of these")
    parser.add_argument("--all-seeds", action="store_true", help="run every seed, also where the first is not worse")
    parser.add_argument(
        "--without", nargs="+", default=(), choices=get_args(Component), metavar="COMPONENT", help="left out"
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="runs at a time")
    parser.add_argument("--table", type=Path, default=TABLE, metavar="CSV", help="the runs to compare with")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the table with the new runs in place of the old")
    return parser


def _compare(options: argparse.Namespace) -> int:
    names = _chosen_instances(options)
    old = read_table(options.table)
    if options.out is not None:
        require_writable(options.out)
    new = _run(names, SEEDS if options.all_seeds else SEEDS[:1], options)
    if not options.all_seeds:
        suspects = {change.instance for change in changes(old, new) if change.new > change.old}
        new += _run(suspects, SEEDS[1:], options)
    if options.out is not None:
        write_table(options.out, [run for run in old if run.instance not in names] + new)

    _print_means(new)
    faults = false_bounds([*old, *new])
    for fault in faults:
        print(f"FALSE BOUND  {fault}")
    found = changes(old, new)
    for change in found:
        print(f"{'WORSE' if change.new > change.old else 'better':<13}{change}")
    worse = {change.instance for change in found if change.new > change.old}
    print(f"{len(worse)} of {len(names)} rows got worse")
    return WORSE if worse or faults else Exit.OK


def _chosen_instances(options: argparse.Namespace) -> list[str]:
    if options.jobs < 1:
        raise InputError("--jobs: must be at least 1")
    if options.data is not None and not options.data.is_dir():
        raise InputError(f"{options.data}: is no folder")
    names = [name for name, entry in ENTRIES.items() if options.data is not None or not entry.needs_data]
    chosen = [name for name in names if any(text in name for text in options.only or [""])]
    if not chosen:
        raise InputError(f"--only: matches none of {', '.join(names)}")
    return chosen


def _run(names: Iterable[str], seeds: Sequence[int], options: argparse.Namespace) -> list[Run]:
    runs = []
    for run in measure_all(names, seeds, options.data or Path(), options.jobs, options.without):
        print(f"{run.instance}, seed {run.seed}: {run.processor_seconds:.0f} s", file=sys.stderr, flush=True)
        runs.append(run)
    return runs


def _print_means(runs: Sequence[Run]) -> None:
    print(f"{'instance':<30}{'limit':>6}{''.join(f'{measure.name:>16}' for measure in MEASURES)}{'seconds a unit':>16}")
    grouped = by_instance(runs)
    for name in filter(grouped.__contains__, ENTRIES):
        own = grouped[name]
        means = "".join(f"{measure.mean(own):>16{measure.style}}" for measure in MEASURES)
        pace = sum(run.processor_seconds for run in own) / sum(run.work for run in own)
        print(f"{name:<30}{own[0].work_limit:>6g}{means}{pace:>16.2f}")


if __name__ == "__main__":
    sys.exit(main())

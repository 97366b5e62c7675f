"""Run every study, then rewrite the manual's tables and build the paper. The same command resumes."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

from bnp.cli.exits import Exit

HERE = Path(__file__).resolve().parent


def commands(data: Path, options: list[str]) -> list[list[str]]:
    studies = sorted((HERE / "studies").glob("*.toml"))
    runs = [["bnp", "experiment", str(study), "--data", str(data.resolve()), "--force", *options] for study in studies]
    return [*runs, ["paper.pages"], ["paper"]]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with other people's files; see docs/benchmarks.md")
    parser.add_argument("--jobs", metavar="N", help="runs at a time")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--rerun", action="store_true", help="run all again, and set the stored runs aside")
    parser.add_argument("--keep-stale", action="store_true", help="keep the runs that other code made")
    given = parser.parse_args(arguments)
    options = [f"--{name}={value}" for name in ("jobs", "scheduler") if (value := getattr(given, name))]
    if given.rerun:
        options.append("--rerun")
    if given.keep_stale:
        options.append("--keep-stale")
    worst = 0
    for command in commands(given.data, options):
        print("python -m", *command, flush=True)
        with subprocess.Popen([sys.executable, "-m", *command], cwd=HERE.parent) as process:
            while process.returncode is None:
                try:
                    process.wait()
                except KeyboardInterrupt:  # the study gets it too, and needs a moment to write its table
                    continue
        if process.returncode not in (Exit.OK, Exit.RUN_FAILED):
            return process.returncode
        worst = max(worst, process.returncode)
    return worst


if __name__ == "__main__":
    sys.exit(main())

"""Take every feed in a folder from zip to report, with no edits, and print a Markdown table.

python -m experiments.gtfs_feeds FOLDER [--time-limit 10] [--keep FOLDER]
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bnp
from experiments.feed_folder import feeds_in

WARM_UP = Path(__file__).parent.parent / "instances/stcp-37.json"


def run_feed(feed: Path, folder: Path, time_limit: float) -> list[str]:
    """The table's cells for one feed. Raises CalledProcessError at the first command that fails."""
    instance, solution, page = (folder / f"{feed.stem}{end}" for end in (".json", ".solution.json", ".html"))
    seconds = []
    for command in (
        ("import-gtfs", feed, "--out", instance),
        ("solve", instance, "--out", solution, "--time-limit", time_limit),
        ("check", instance, solution),
        ("report", instance, solution, "--out", page),
    ):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "bnp", *map(str, command)], capture_output=True, text=True, check=True)
        seconds.append(f"{time.perf_counter() - start:.1f}")
    result = bnp.read_solution(solution)
    gap = "no bound" if result.gap is None else f"{result.gap:.1%}"
    return [f"{len(bnp.read(instance).trips):,}", str(len(result.blocks)), gap, *seconds]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the feeds as zip files")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve")
    parser.add_argument("--keep", type=Path, help="an existing folder for the instances, solutions and reports")
    options = parser.parse_args()
    feeds = feeds_in(options.folder, parser)

    bnp.solve(bnp.read(WARM_UP), time_limit=120)  # compiling the kernels is no part of any feed's time
    print("| feed | trips | buses | gap | import s | solve s | check s | report s |\n|" + " --- |" * 8)
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for feed in feeds:
            try:
                cells = run_feed(feed, options.keep or Path(scratch), options.time_limit)
            except subprocess.CalledProcessError as fault:
                failures += 1
                last_line = (fault.stderr or fault.stdout).strip().rpartition("\n")[2]
                cells = [f"{fault.cmd[3]} exited with {fault.returncode}: {last_line}"]
            print(f"| {feed.stem} | {' | '.join(cells)} |", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

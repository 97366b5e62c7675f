"""Run `bnp solve` on the benchmark instances and print the tables of docs/benchmarks.md.

    python -m experiments.benchmark DATA [--only PATTERN] [--share 0.5] [--results FILE] [--again] [--write PAGE]

Each result is stored as soon as it is there, and a row that has one is not run again.
"""

from __future__ import annotations

import argparse
import fnmatch
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from statistics import mean
from typing import Any

import bnp
from bnp.files import write_json, write_text
from experiments.benchmark_rows import Row, rows

MARK = "<!-- The tables below are written by experiments/benchmark.py. -->"
HEADER = (
    "instance | limit s | bound | cost | buses | gap | first s | time s | MB | master s | pricing s | LNS s | nodes"
)


def memory_mb(process: int) -> float:
    """The resident memory of a process and its descendants; 0 where there is no /proc."""
    total = 0.0
    with suppress(OSError, IndexError):
        total = int(Path(f"/proc/{process}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024
        for task in Path(f"/proc/{process}/task").iterdir():
            total += sum(memory_mb(int(child)) for child in (task / "children").read_text().split())
    return total


def measure(row: Row, limit: float, scratch: Path) -> dict[str, Any]:
    """One run of the command, timed from outside and checked."""
    if row.path.parent == scratch:
        bnp.generate(int(row.path.stem.split("-")[1])).write(row.path)
    out = scratch / "solution.json"
    out.unlink(missing_ok=True)
    command = [sys.executable, "-m", "bnp", "solve", str(row.path), "--out", str(out), "--time-limit", str(limit)]
    command += ["--gap", str(row.stop_gap)] if row.stop_gap else []
    started, peak = time.monotonic(), 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, memory_mb(process.pid))
            time.sleep(0.05)
    seconds = round(time.monotonic() - started, 2)
    if process.returncode not in (0, 4):
        sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
    result = bnp.read_solution(out)
    if result.blocks:
        bnp.check(bnp.read(row.path), result)
    first = next((moment.seconds for moment in result.history if moment.cost is not None), None)
    figures = result.model_dump(include={"status", "cost", "lower_bound", "vehicles", "gap", "statistics"})
    times = {"limit": limit, "first": first, "seconds": seconds, "reported_seconds": result.seconds}
    return {"instance": row.path.stem, "mb": round(peak)} | times | figures


def line(row: Row, run: dict[str, Any]) -> str:
    def cell(value: float | None, form: str) -> str:
        return "–" if value is None else format(value, form)

    parts = run["statistics"]
    cells = [f"`{run['instance']}`", f"{run['limit']:g}", cell(run["lower_bound"], ",.2f"), cell(run["cost"], ",.2f")]
    cells += [cell(run["vehicles"], "d"), "optimal" if run["status"] == "optimal" else cell(run["gap"], ".3%")]
    cells += [cell(run["first"], ".1f"), f"{run['seconds']:.1f}", f"{run['mb']:.0f}"]
    cells += [f"{parts.get(f'{part}_seconds', 0):.1f}" for part in ("master", "pricing", "neighbourhoods")]
    met = row.is_met(run["status"], run["cost"], run["lower_bound"])
    return f"| {' | '.join(cells)} | {parts['nodes']:.0f} | {row.target} | {'yes' if met else '**no**'} |"


def tables(done: list[tuple[Row, dict[str, Any]]]) -> str:
    text = []
    for group, members in groupby(done, key=lambda pair: pair[0].group):
        pairs = list(members)
        text += [f"## {group}", "", f"| {HEADER} | target | met |", "| --- |" + " ---: |" * 12 + " --- | --- |"]
        text += [line(row, run) for row, run in pairs]
        if all(run["status"] == "optimal" for _, run in pairs):
            outside, inside = (mean(run[key] for _, run in pairs) for key in ("seconds", "reported_seconds"))
            text += ["", f"Mean time: {outside:.1f} s, or {inside:.1f} s as the solution files report it."]
        text.append("")
    return "\n".join(text)


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark `bnp solve`.")
    parser.add_argument("data", type=Path, help="the folder with data/wen, data/mdvsp and instances/cities")
    parser.add_argument("--only", default="*", help="run only the instances that match this pattern")
    parser.add_argument("--share", type=float, default=1.0, help="of each time limit from a minute up")
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results/benchmark.json")
    parser.add_argument("--again", action="store_true", help="also run the rows that have a result")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace the tables at the end of this page")
    options = parser.parse_args()
    stored = json.loads(options.results.read_text())["runs"] if options.results.exists() else []
    runs = {run["instance"]: run for run in stored}
    options.results.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        try:
            listed = list(rows(options.data, Path(folder)))
        except OSError as fault:
            parser.error(f"{fault.filename}: {fault.strerror}")
        bnp.solve(bnp.generate(2))  # compiles the kernels, if need be
        for row in listed:
            if fnmatch.fnmatch(row.path.stem, options.only) and (options.again or row.path.stem not in runs):
                limit = row.limit * (options.share if row.limit >= 60 else 1)
                runs[row.path.stem] = measure(row, limit, Path(folder))
                write_json(options.results, {"runs": list(runs.values())})
                print(line(row, runs[row.path.stem]), file=sys.stderr, flush=True)
    text = tables([(row, runs[row.path.stem]) for row in listed if row.path.stem in runs])
    print(text)
    if options.write:
        introduction = options.write.read_text("utf-8").split(MARK)[0] if options.write.exists() else ""
        write_text(options.write, f"{introduction}{MARK}\n\n{text}")


if __name__ == "__main__":
    main()

"""Write the tables of docs/studies/binding.md from that study's results. Runs that are missing are passed over.

python -m experiments.binding_tables [RESULTS.csv [PAGE.md]]
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from bnp.errors import InputError
from bnp.files import read_text, write_text
from experiments.benchmark_tables import MONEY, Columns, Row, cells, read_rows

HERE = Path(__file__).parent
MARK = "<!-- What follows is written by experiments/binding_tables.py. -->"
NAMES = {"instance": "instance", "variant": "variant", "method": "label"}
FIGURES: Columns = {
    "limit s": ("time_limit", "g"),
    "bound": ("lower_bound", MONEY),
    "cost": ("cost", MONEY),
    "gap": ("gap", ".2%"),
    "without fixed cost": ("gap_without_fixed_cost", ".2%"),
    "buses": ("vehicles", ".0f"),
    "fleet bound": ("vehicles_lower_bound", ".0f"),
    "cost at 5 s": ("cost_after_5s", MONEY),
    "gap at 10 s": ("gap_after_10s", ".2%"),
    "time s": ("seconds", ".1f"),
    "MB": ("peak_mb", ".0f"),
}


def section(grid: str, runs: list[Row]) -> Iterator[str]:
    """A variant or a method that all the runs share gets no column."""
    names = [name for name, key in NAMES.items() if name == "instance" or len({run[key] for run in runs}) > 1]
    yield from (f"## `{grid}`", "", f"| {' | '.join([*names, *FIGURES])} |")
    yield "|" + " --- |" * len(names) + " ---: |" * len(FIGURES)
    for run in runs:
        yield f"| {' | '.join([*(f'`{run[NAMES[name]]}`' for name in names), *cells(run, FIGURES)])} |"
    yield ""


def tables(runs: list[Row]) -> str:
    machines = {
        f"{run['processor']}, {run['cores']} cores, {run['system']}; bnp {run['version.bnp']}"
        for run in runs
        if run["processor"]
    }
    lines = [f"Measured on {machine}.\n" for machine in sorted(machines)]
    for grid in dict.fromkeys(run["grid"] for run in runs):
        lines += section(grid, [run for run in runs if run["grid"] == grid])
    return "\n".join(lines)


def write_page(results: Path, page: Path) -> None:
    """What the page has before MARK is kept."""
    runs = read_rows(results)
    try:
        text = tables(runs)
    except KeyError as fault:
        raise InputError(f"{results}: has no column {fault}, so it is no study's table") from None
    except (TypeError, ValueError) as fault:
        raise InputError(f"{results}: {fault}") from None
    introduction = read_text(page).split(MARK)[0] if page.exists() else ""
    write_text(page, f"{introduction}{MARK}\n\n{text}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the tables of the study `binding` at the end of its page.")
    parser.add_argument("results", nargs="?", type=Path, default=HERE / "results/binding.csv")
    parser.add_argument("page", nargs="?", type=Path, default=HERE.parent / "docs/studies/binding.md")
    options = parser.parse_args()
    try:
        write_page(options.results, options.page)
    except InputError as fault:
        sys.exit(f"error: {fault}")


if __name__ == "__main__":
    main()

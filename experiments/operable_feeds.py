"""Check that the assumed scenario gives plans that can be run, on every feed in a folder, and print a Markdown table.

python -m experiments.operable_feeds FOLDER [--time-limit 20] [--keep FOLDER]

Every block must repeat, and `plan depot` must find a night's charging on chargers of just the assumed power.
The exit status is 1 if a feed fails either test.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import bnp
from bnp import planning
from bnp.evaluation.comparison import columns_of
from bnp.model.day import Day
from experiments.feed_folder import feeds_in

HEADER = ("feed", "trips", "buses", "gap", "line changes", "operator's", "least spare", "night plan", "late", "low")
TRIPS_PER_TIME_LIMIT = 1000
PRICES = (("06:00", 0.2), ("17:00", 0.3), ("23:00", 0.1))


def site(buses: int, power_kw: float) -> planning.DepotProblem:
    """A depot that may have up to one charger for each bus."""
    connections = [
        {"id": f"{share:.0%}", "power_kw": share * buses * power_kw, "annual_cost": 50 * share * buses * power_kw}
        for share in (0.5, 1)
    ]
    chargers = [{"id": "plug", "power_kw": power_kw, "annual_capital_cost": 5000}]
    return planning.DepotProblem.model_validate({"prices": PRICES, "connections": connections, "chargers": chargers})


def line_changes(day: Day, seconds: float) -> list[str]:
    """The share of connections that change line in the plan and, from the table of `evaluate`, at the operator's."""
    instance = day.instance
    if not any(trip.block for trip in instance.trips):
        return [f"{day.line_changes / max(1, len(instance.trips) - len(day.blocks)):.0%}", "no blocks"]
    columns = columns_of(bnp.evaluate(instance, day.result, time_limit=seconds))
    return [columns[title]["  of connections"] for title in ("Optimised", "Operator")]


def run_feed(feed: Path, time_limit: float, keep: Path | None) -> tuple[bool, list[str]]:
    """Whether the plan can be run, and the table's cells."""
    instance = bnp.import_gtfs(feed).instance
    trips, night_kw = len(instance.trips), instance.depots[0].overnight_kw
    seconds = time_limit * max(1, trips / TRIPS_PER_TIME_LIMIT)
    result = bnp.solve(instance, time_limit=seconds, threads=1)
    if keep:
        instance.write(keep / f"{feed.stem}.json")
        result.write(keep / f"{feed.stem}.solution.json")
    if not result.blocks or night_kw is None:
        return False, [f"{trips:,}", "the day does not repeat" if result.blocks else f"no schedule: {result.status}"]

    day, stress = Day(instance, result), bnp.stress(instance, result)  # the checker holds each block to its night
    problem = planning.depot_from_schedule(site(len(day.blocks), night_kw), instance, result)
    night = planning.plan_depot(problem, time_limit=seconds, gap=0.05)
    return night.cost is not None, [
        f"{trips:,}",
        f"{len(day.blocks):,}",
        "no bound" if result.gap is None else f"{result.gap:.1%}",
        *line_changes(day, time_limit),
        f"{result.blocks_frame(instance)['spare_minutes'].min():.0f} min",
        night.status if night.cost is None else f"{len(night.chargers)} chargers",
        f"{stress.late_share:.1%}",
        f"{stress.low_buses / len(day.blocks):.1%}",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the feeds as zip files")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds of a search, for each 1,000 trips")
    parser.add_argument("--keep", type=Path, help="an existing folder for the instances and solutions")
    options = parser.parse_args()
    feeds = feeds_in(options.folder, parser)
    if options.keep and not options.keep.is_dir():
        parser.error(f"{options.keep} is no folder")

    bnp.solve(bnp.generate(20), time_limit=120, threads=1)  # compiling the kernels is no part of any feed's time
    print(f"| {' | '.join(HEADER)} |\n|" + " --- |" * len(HEADER))
    failures = 0
    for feed in feeds:
        is_operable, cells = run_feed(feed, options.time_limit, options.keep)
        failures += not is_operable
        print(f"| {feed.stem} | {' | '.join(cells)} |", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

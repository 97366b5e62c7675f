"""Count one day's bus trips in some feeds with gtfs-kit, partridge and bnp's own reader on plain pandas.

pip install gtfs-kit partridge
python -m experiments.gtfs_libraries FEED.zip=YYYY-MM-DD ...
"""

from __future__ import annotations

import datetime as dt
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import bnp
from bnp.io.gtfs.selection import BUS_TYPES


def bus_trips(trips: Any, feed: Any) -> int:
    return int(trips.route_id.isin(feed.routes.route_id[feed.routes.route_type.isin(BUS_TYPES)]).sum())


def with_gtfs_kit(path: str, date: dt.date) -> int:
    feed = import_module("gtfs_kit").read_feed(path, dist_units="km")
    return bus_trips(feed.get_trips(f"{date:%Y%m%d}"), feed)


def with_partridge(path: str, date: dt.date) -> int:
    partridge = import_module("partridge")
    feed = partridge.load_feed(path, {"trips.txt": {"service_id": partridge.read_service_ids_by_date(path)[date]}})
    for table in ("stop_times", "stops", "shapes"):  # they are read on first use
        getattr(feed, table)
    return bus_trips(feed.trips, feed)


def with_bnp(path: str, date: dt.date) -> int:
    return len(bnp.import_gtfs(path, date=date).instance.trips)


def main() -> None:
    for library in ("gtfs_kit", "partridge"):
        import_module(library)
    print("| feed | gtfs-kit | partridge | bnp |\n| --- | --- | --- | --- |")
    for path, _, date in (argument.rpartition("=") for argument in sys.argv[1:]):
        cells = [Path(path).stem]
        for count in (with_gtfs_kit, with_partridge, with_bnp):
            start = time.perf_counter()
            try:
                cells.append(f"{count(path, dt.date.fromisoformat(date)):,} in {time.perf_counter() - start:.1f} s")
            except Exception as fault:  # a library's failure is a result
                cells.append(f"{type(fault).__name__}: {fault}"[:60])
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

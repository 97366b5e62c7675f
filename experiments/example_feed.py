"""Write the GTFS feed of the tutorial: three bus routes in an invented town.

python -m experiments.example_feed town.zip
"""

from __future__ import annotations

import sys
import zipfile
from itertools import pairwise

from bnp.files import StrPath
from bnp.io.cells import csv_text
from bnp.io.geo import straight_km
from bnp.model.fields import clock

STOPS = {
    "station": ("Central Station", 50.000, 10.000),
    "market": ("Market", 50.012, 10.030),
    "hospital": ("Hospital", 50.050, 10.105),
    "bridge": ("Old Bridge", 49.975, 10.020),
    "harbour": ("Harbour", 49.920, 10.060),
    "park": ("West Park", 50.010, 9.950),
    "campus": ("Campus", 50.045, 9.885),
}
ROUTES = {  # the stops, and the minutes between departures
    "1": (("station", "market", "hospital"), 30),
    "2": (("station", "bridge", "harbour"), 60),
    "3": (("station", "park", "campus"), 40),
}
FIRST_DEPARTURE, LAST_DEPARTURE = 6 * 60, 21 * 60
MINUTES_PER_KM, TURN_MINUTES = 2.6, 4
WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def write_feed(path: StrPath) -> None:
    tables: dict[str, list[tuple[object, ...]]] = {
        "agency": [
            ("agency_name", "agency_url", "agency_timezone"),
            ("Example Buses", "https://example.org", "Europe/Berlin"),
        ],
        "calendar": [
            ("service_id", *WEEK, "start_date", "end_date"),
            ("weekday", 1, 1, 1, 1, 1, 0, 0, 20260105, 20261218),
        ],
        "stops": [("stop_id", "stop_name", "stop_lat", "stop_lon"), *((stop, *STOPS[stop]) for stop in STOPS)],
        "routes": [("route_id", "route_short_name", "route_type"), *((route, route, 3) for route in ROUTES)],
        "trips": [("route_id", "service_id", "trip_id", "block_id")],
        "stop_times": [("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")],
    }
    for route, (stops, headway) in ROUTES.items():
        back_at: dict[int, int] = {}  # the operator keeps each bus on one route
        for start in range(FIRST_DEPARTURE, LAST_DEPARTURE + 1, headway):
            bus = next((bus for bus, time in back_at.items() if time <= start), len(back_at) + 1)
            time = start
            for calls in (stops, stops[::-1]):
                trip = f"{route}-{calls[0]}-{clock(time).replace(':', '')}"
                tables["trips"].append((route, "weekday", trip, f"{route}/{bus}"))
                for number, (previous, stop) in enumerate(pairwise((calls[0], *calls)), start=1):
                    time += round(MINUTES_PER_KM * float(straight_km(STOPS[previous][1:], STOPS[stop][1:])))
                    tables["stop_times"].append((trip, f"{clock(time)}:00", f"{clock(time)}:00", stop, number))
                time += TURN_MINUTES
            back_at[bus] = time
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            archive.writestr(f"{name}.txt", csv_text(rows))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_feed(sys.argv[1])

"""Trips that run at a headway. Each departure becomes a trip at that very time, whatever `exact_times` says."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection

from bnp.errors import InputError
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.times import seconds_of

FILE = "frequencies.txt"
MOST_RUNS = 1_000_000


class Frequencies:
    """A faulty row stops an import only when its trip's departures are asked for."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._faults: dict[str, str] = {}
        self.windows: defaultdict[str, list[range]] = defaultdict(list)
        for row, trip, *cells in feed.rows(FILE, ["trip_id", "start_time", "end_time", "headway_secs"]):
            try:
                window = _window(*cells)
            except ValueError as fault:
                self._faults.setdefault(trip, f"{feed.place(FILE)}: row {row}: {fault}")
            else:
                self.windows[trip].append(window)

    def runs(self, trip: str) -> int:
        """How often a trip is driven in a day."""
        windows = self.windows.get(trip, ())
        count = sum(map(len, windows))
        return count if count > MOST_RUNS else len(set().union(*windows)) or 1

    def departures(self, trips: Collection[str]) -> dict[str, list[int]]:
        """The departures of those of `trips` that run at a headway."""
        self._feed.require_readable(FILE, trip_id=trips)
        if fault := next((fault for trip, fault in self._faults.items() if trip in trips), None):
            raise InputError(fault)
        own = {trip: windows for trip, windows in self.windows.items() if trip in trips}
        if sum(len(window) for windows in own.values() for window in windows) > MOST_RUNS:
            raise InputError(f"{self._feed.place(FILE)}: the headways make over {MOST_RUNS:,} trips; are they seconds?")
        return {trip: sorted(set().union(*windows)) for trip, windows in own.items()}


def _window(start_text: str, end_text: str, headway: str) -> range:
    """A window includes its start and not its end. One of no length is one departure."""
    start, end = seconds_of(start_text), seconds_of(end_text)
    if start is None or end is None:
        raise ValueError(f"{start_text if start is None else end_text!r} is not a time like 06:05:00")
    if not re.fullmatch(r"0*[1-9]\d{0,8}", headway, re.ASCII):
        raise ValueError(f"headway_secs must be a whole number above 0, not {headway!r}")
    if end < start:
        raise ValueError(f"end_time {end_text} lies before start_time (past midnight, count on: 24:10:00)")
    return range(start, max(end, start + 1), int(headway))

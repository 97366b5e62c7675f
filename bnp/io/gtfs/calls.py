"""stop_times.txt: the stops that each trip calls at, and when."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.io.gtfs.columns import numbers
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.times import elapsed, seconds_of

FILE = "stop_times.txt"
ZONES = ["location_id", "location_group_id"]  # an on-demand call names one of these in place of a stop
WINDOW = "start_pickup_drop_off_window"  # and has this in place of a time
NO_PICKUP, ON_BOOKING = "1", "2"


class Calls(NamedTuple):
    """A trip's rows, in order."""

    stops: tuple[str, ...]
    arrivals: list[str]
    departures: list[str]
    times: dict[int, int]  # of the calls that have one: the departure from the first, the arrival at the others
    stated: NDArray[np.float64]  # shape_dist_traveled; NaN where it is blank
    is_booked: bool  # no one boards without having booked

    @property
    def seconds(self) -> int:
        """From the first time to the last."""
        return elapsed(self.times[min(self.times)], self.times[max(self.times)]) if self.times else 0

    def clock(self, progress: NDArray[np.float64]) -> NDArray[np.float64]:
        """The seconds from the first time to each call. Blanks between times follow `progress`; others are NaN."""
        if not self.times:
            return np.full(len(progress), np.nan)
        seconds = [elapsed(self.times[min(self.times)], time) for time in self.times.values()]
        return np.interp(progress, progress[list(self.times)], seconds, left=np.nan, right=np.nan)


class StopTimes:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        optional = ["arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", WINDOW, *ZONES]
        stop = ["stop_id"]
        required = ["trip_id", "stop_sequence", *([] if set(ZONES) & set(feed.header(FILE)) else stop)]
        table = feed.table(FILE, required, [column for column in stop + optional if column not in required])

        in_zone = (table[ZONES].to_numpy() != "").any(axis=1) & (table["stop_id"].to_numpy() == "")
        self.flexible = set(table["trip_id"][in_zone | (table[WINDOW].to_numpy() != "")])
        own = table[table["trip_id"].isin(self.flexible) & ~in_zone]
        timed = own["trip_id"][(own["arrival_time"] != "") | (own["departure_time"] != "")].value_counts()
        self.on_demand = self.flexible - set(timed.index[timed > 1])  # the others leave a timetabled route on request
        self.lengths: dict[str, int] = table["trip_id"].value_counts().to_dict()
        self._table = table[~in_zone]

    def signatures(self) -> dict[str, int]:
        """A number for each trip, the same for trips with the same stops and times."""
        from pandas.util import hash_pandas_object

        rows = hash_pandas_object(self._table[["stop_id", "arrival_time", "departure_time"]], index=False)
        return rows.groupby(self._table["trip_id"]).sum().to_dict()

    def calls(self, trips: Collection[str]) -> dict[str, Calls]:
        self._feed.require_readable(FILE, trip_id=trips)
        table = self._table[self._table["trip_id"].isin(trips)]
        sequence, stated = numbers(table["stop_sequence"]), numbers(table["shape_dist_traveled"])
        if np.isnan(sequence).any():
            row, text = next(table["stop_sequence"][np.isnan(sequence)].items())
            raise InputError(f"{self._feed.place(FILE)}: row {row}: stop_sequence {text[:40]!r} is not a number")
        cells = table[["stop_id", "arrival_time", "departure_time", "pickup_type"]].to_numpy()
        calls = {}
        for trip, rows in table.groupby("trip_id").indices.items():
            rows = rows[np.argsort(sequence[rows], kind="stable")]
            stops, arrivals, departures, pickups = cells[rows].T.tolist()
            texts = [departures[0] or arrivals[0], *(one or other for one, other in zip(arrivals[1:], departures[1:]))]
            times = {call: time for call, text in enumerate(texts) if (time := seconds_of(text)) is not None}
            is_booked = set(pickups[:-1]) - {NO_PICKUP} == {ON_BOOKING}
            calls[trip] = Calls(tuple(stops), arrivals, departures, times, stated[rows], is_booked)
        return calls

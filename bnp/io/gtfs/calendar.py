"""On which dates a feed's services run. Days are `date.toordinal()` numbers."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.io.gtfs.columns import WEEKDAYS
from bnp.io.gtfs.feed import Feed

MOST_SPANS_LISTED = 12


class Period(NamedTuple):
    first: int
    last: int
    weekdays: tuple[bool, ...]


def parse_date(text: str, place: str) -> dt.date:
    """A date written YYYY-MM-DD or YYYYMMDD."""
    try:
        if re.fullmatch(r"\d{4}(-?)\d\d\1\d\d", text.strip()):
            return dt.date.fromisoformat(text.strip())
    except ValueError:
        pass
    raise InputError(f"{place}: {text[:40]!r} is not a date such as 2025-03-31 or 20250331")


class Calendar:
    """calendar.txt with the exceptions of calendar_dates.txt; either may be absent."""

    def __init__(self, feed: Feed) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(f"{feed.path}: has neither calendar.txt nor calendar_dates.txt, so no trip has a date")
        self.periods: defaultdict[str, list[Period]] = defaultdict(list)
        self.exceptions: defaultdict[str, dict[int, bool]] = defaultdict(dict)
        self._feed = feed
        self._faults: dict[str, InputError] = {}
        for name, columns, add in (
            ("calendar.txt", ["start_date", "end_date", *WEEKDAYS], self._add_period),
            ("calendar_dates.txt", ["date", "exception_type"], self._add_exception),
        ):
            for row, service, *cells in feed.rows(name, ["service_id", *columns]):
                try:
                    add(service, cells, f"{feed.place(name)}: row {row}")
                except InputError as fault:
                    self._faults.setdefault(service, fault)
        self.services = self.periods.keys() | self.exceptions.keys()

    def _add_period(self, service: str, cells: list[str], place: str) -> None:
        flags = cells[2:]
        if odd := set(flags) - {"0", "1", ""}:
            raise InputError(f"{place}: a weekday must be 0 or 1, not {min(odd)!r}")
        first, last = (parse_date(text, place).toordinal() for text in cells[:2])
        self.periods[service].append(Period(first, last, tuple(flag == "1" for flag in flags)))

    def _add_exception(self, service: str, cells: list[str], place: str) -> None:
        date, kind = cells
        if kind not in ("1", "2"):
            raise InputError(f"{place}: exception_type must be 1 or 2, not {kind!r}")
        self.exceptions[service][parse_date(date, place).toordinal()] = kind == "1"

    def require_readable(self, services: Collection[str]) -> None:
        """Stop at a faulty row of one of `services`. Those of the others do not matter."""
        for name in ("calendar.txt", "calendar_dates.txt"):
            self._feed.require_readable(name, service_id=services)
        for service, fault in self._faults.items():
            if service in services:
                raise fault

    def span(self, service: str) -> tuple[int, int]:
        """The first and the last day of a service's periods and added dates."""
        days = [day for day, added in self.exceptions[service].items() if added]
        days += [day for period in self.periods[service] for day in period[:2]]
        return min(days, default=0), max(days, default=0)

    def runs(self, service: str, date: dt.date) -> bool:
        day = date.toordinal()
        usual = any(first <= day <= last and days[date.weekday()] for first, last, days in self.periods[service])
        return self.exceptions[service].get(day, usual)

    def trips_by_day(self, trips_of_service: Mapping[str, int]) -> dict[int, int]:
        """The number of trips on each day that has some, in order of date."""
        days = [day for service in trips_of_service for day in self.exceptions[service]]
        days += [day for service in trips_of_service for period in self.periods[service] for day in period[:2]]
        start = min(days, default=0)
        total = np.zeros(max(days, default=0) - start + 1, dtype=np.int32)
        for service, trips in trips_of_service.items():
            running = np.zeros(len(total), dtype=bool)
            for first, last, weekdays in self.periods[service]:
                for day in range(first, first + 7):
                    running[day - start : last - start + 1 : 7] |= weekdays[(day - 1) % 7]
            for day, added in self.exceptions[service].items():
                running[day - start] = added
            total[running] += trips
        return dict(zip((np.flatnonzero(total) + start).tolist(), total[total > 0].tolist()))


def describe_days(days: list[int], near: dt.date) -> str:
    """The sorted `days` as spans of dates; of many spans, those nearest to a date."""
    spans: list[list[int]] = []
    for day in days:
        if spans and spans[-1][1] == day - 1:
            spans[-1][1] = day
        else:
            spans.append([day, day])

    def text(span: list[int]) -> str:
        return " to ".join(str(dt.date.fromordinal(day)) for day in sorted(set(span)))

    nearest = sorted(spans, key=lambda span: min(abs(day - near.toordinal()) for day in span))[:MOST_SPANS_LISTED]
    listed = ", ".join(map(text, sorted(nearest)))
    if len(nearest) == len(spans):
        return listed
    return f"{len(days):,} dates from {text([days[0], days[-1]])}; the nearest are {listed}"

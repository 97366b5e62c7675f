"""The busiest day. Where an old timetable's calendar overlaps the new one's, trips only seem to double."""

from __future__ import annotations

import datetime as dt
import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import permutations
from typing import NamedTuple

from bnp.io.gtfs.calendar import Calendar

MOST_DAYS_TRIED = 1000
LONGEST_OVERLAP_DAYS = 14


class Departure(NamedTuple):
    service: str
    line: str
    signature: Hashable  # the same for trips with the same stops and times
    runs: int


class Overlaps:
    """How many of a day's trips are there twice."""

    def __init__(self, calendar: Calendar, departures: Iterable[Departure]) -> None:
        copies: defaultdict[Hashable, Counter[str]] = defaultdict(Counter)
        lines: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for service, line, signature, count in departures:
            copies[line, signature][service] += count
            lines[line][service] += count
        self._calendar = calendar
        self._copies = Counter(frozenset(runs.items()) for runs in copies.values() if len(runs) > 1)
        self._handovers: Counter[tuple[str, str]] = Counter()
        spans = {service: calendar.span(service) for runs in lines.values() for service in runs}
        for runs in lines.values():
            for old, new in permutations(runs, 2):
                (start, end), (new_start, new_end) = spans[old], spans[new]
                shared = end - new_start + 1
                if 0 < shared <= min(LONGEST_OVERLAP_DAYS, new_start - start, new_end - end):
                    self._handovers[old, new] += min(runs[old], runs[new])

    def identical(self, date: dt.date) -> int:
        """Trips that another service has too. Twins within one service are two buses, and meant."""
        total = 0
        for runs, count in self._copies.items():
            running = [own for service, own in runs if self._calendar.runs(service, date)]
            total += count * (sum(running) - max(running, default=0))
        return total

    def handed_over(self, date: dt.date) -> dict[tuple[str, str], int]:
        """Trips on the lines of a service in its last days and of its successor in its first, by these two."""
        runs = self._calendar.runs
        return {pair: count for pair, count in self._handovers.items() if all(runs(one, date) for one in pair)}


def busiest_day(trips_by_day: Mapping[int, int], overlaps: Overlaps) -> dt.date:
    """The day with the most trips that are not there twice; of several, the one with the fewest that are, and first."""
    best, best_score = 0, (-1, 0)
    for day in heapq.nlargest(MOST_DAYS_TRIED, trips_by_day, key=trips_by_day.__getitem__):
        if (trips_by_day[day], 0) <= best_score:
            break
        date = dt.date.fromordinal(day)
        twice = max(overlaps.identical(date), sum(overlaps.handed_over(date).values()))
        if (score := (max(trips_by_day[day] - twice, 0), -twice)) > best_score:
            best, best_score = day, score
    return dt.date.fromordinal(best)

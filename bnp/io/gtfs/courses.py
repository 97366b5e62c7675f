"""The way that trips take, and how long it is, once stray stops and stray points of shapes are dealt with."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnp.io.geo import Point, km_along, straight_km
from bnp.io.gtfs.calls import Calls
from bnp.io.gtfs.distance import OFF_SHAPE_KM, Line, km_on_shape
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.speeds import is_too_fast
from bnp.io.gtfs.strays import Way, stray_points

Pattern = tuple[str, tuple[str, ...]]  # a shape_id, and the stops called at


class Course(NamedTuple):
    """What the trips of one pattern share."""

    ends: tuple[str, str]
    km_at_stop: list[float]
    on_shape: float | None
    is_whole: bool  # every stop has coordinates


class Survey:
    """Each pattern is judged by the times of its typical trip, so that one mistimed trip moves no stop."""

    def __init__(
        self, trips: Sequence[tuple[str, Calls]], points: Mapping[str, Point], shapes: Mapping[str, Line], notes: Notes
    ) -> None:
        """`trips` are each a shape_id and calls."""
        alike = defaultdict(list)
        for shape, calls in trips:
            alike[shape, calls.stops].append(calls)
        self.typical = {key: sorted(own, key=lambda calls: calls.seconds)[len(own) // 2] for key, own in alike.items()}
        self.points, self.shapes, self.notes = dict(points), shapes, notes
        self._centre: Point = tuple(np.median(list(points.values()) or [(0, 0)], axis=0))
        self._served = Counter(stop for _, stops in self.typical for stop in set(stops))
        self._strays = self._find_strays()
        self.moved = self._move_stops()
        if self.moved:
            self._strays = self._find_strays()

    def _way(self, pattern: Pattern, points: Mapping[str, Point]) -> Way:
        return Way(self.typical[pattern], points, self.shapes.get(pattern[0]))

    def _find_strays(self) -> dict[Pattern, set[str]]:
        """A terminal that most of its patterns reach in time is where the feed says."""
        found = {
            key: {key[1][call] for call in self._way(key, self.points).strays(self._centre)} for key in self.typical
        }
        votes = Counter(stop for stops in found.values() for stop in stops)
        cleared = {stop for stop, count in votes.items() if 2 * count <= self._served[stop]}
        return {key: stops - (cleared & {key[1][0], key[1][-1]}) for key, stops in found.items()}

    def _move_stops(self) -> dict[str, Point]:
        """Put stray stops where a slip in their coordinates, or the end of their shape, shows them to be."""
        moved = {}
        for stop in sorted(set().union(*self._strays.values())):
            patterns = [key for key in self.typical if stop in key[1]]
            for place, how in self._other_places(stop, patterns):
                ways = (self._way(key, self.points | {stop: place}) for key in patterns)
                if not any(way.calls.stops[call] == stop for way in ways for call in way.strays(self._centre)):
                    self.notes.name(f"repaired stops that their trips cannot reach, {how}", self._describe(stop))
                    moved[stop] = self.points[stop] = place
                    break
        return moved

    def _other_places(self, stop: str, patterns: Sequence[Pattern]) -> Iterator[tuple[Point, str]]:
        lat, lon = self.points[stop]
        if abs(lon) <= 90:
            yield (lon, lat), "with latitude and longitude swapped"
        for place in ((-lat, lon), (lat, -lon), (-lat, -lon)):
            yield place, "with a sign changed"
        for name, stops in (key for key in patterns if key[0] in self.shapes):
            other = self.points.get({stops[0]: stops[-1], stops[-1]: stops[0]}.get(stop, ""))
            for here, there in (self.shapes[name][[0, -1]], self.shapes[name][[-1, 0]]):
                if other is not None and straight_km(other, there) <= OFF_SHAPE_KM:
                    yield (float(here[0]), float(here[1])), "put at the end of their shape"

    def _describe(self, stop: str) -> str:
        return f"{stop!r} at {self.points[stop][0]:g}, {self.points[stop][1]:g}"

    def course(self, pattern: Pattern) -> Course | None:
        """None if fewer than two of its stops can be placed."""
        calls, strays = self.typical[pattern], self._strays[pattern]
        for stop in sorted(strays):
            self.notes.name("ignored the coordinates of stops that their trips cannot reach", self._describe(stop))
        way = self._way(pattern, {stop: self.points[stop] for stop in set(calls.stops) - strays if stop in self.points})
        known = list(way.at)
        if len(known) < 2:
            return None
        for one, other in way.leaps():
            found = f"{calls.stops[one]!r} to {calls.stops[other]!r}, {way.km(one, other):,.1f} km"
            self.notes.name("warning: kept hops between stops that are too long for their time", found)
        for stop in (calls.stops[call] for call in sorted(way.outliers())):
            self.notes.name("warning: kept stops that lie far off their trips' way", self._describe(stop))

        points = np.array(list(way.at.values()))
        along = km_along(points)[np.maximum(np.searchsorted(known, range(len(calls.stops)), side="right") - 1, 0)]
        on_shape = self._on_shape(pattern[0], points, calls.seconds)
        beyond = _beyond(calls, known[0], known[-1])
        return Course(
            (calls.stops[known[0]], calls.stops[known[-1]]),
            (along + along[-1] * (beyond - beyond[0])).tolist(),
            on_shape and on_shape * float(1 + beyond[-1] - beyond[0]),
            len(known) == len(calls.stops),
        )

    def _on_shape(self, name: str, stops: Line, seconds: int) -> float | None:
        if (shape := self.shapes.get(name)) is None:
            return None
        stray = stray_points(shape, stops, seconds)
        for lat, lon in shape[stray]:
            self.notes.name("ignored stray points of shapes", f"shape {name!r} at {lat:g}, {lon:g}")
        km, straight = km_on_shape(stops, shape[~stray]), km_along(stops)[-1]
        if km and seconds > 0 and km > 2 * straight and is_too_fast(km, seconds) and not is_too_fast(straight, seconds):
            self.notes.name("ignored shapes that are too long for their trips' time", f"{name!r}, {km:,.0f} km")
            return None
        return km


def _beyond(calls: Calls, first: int, last: int) -> Line:
    """How far each call lies before `first` (below zero) or after `last`, as a share of the way between these two.

    It follows shape_dist_traveled, or else the times.
    """
    each = np.arange(len(calls.stops))
    progress = calls.stated if (np.diff(calls.stated) >= 0).all() else calls.clock(each.astype(float))
    if not progress[last] > progress[first]:
        return np.zeros(len(each))
    outside = np.nan_to_num(progress - progress[np.clip(each, first, last)])
    outside = np.where(each < first, np.minimum(outside, 0), np.maximum(outside, 0))
    return np.maximum.accumulate(outside) / (progress[last] - progress[first])

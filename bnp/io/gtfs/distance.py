"""How long a trip is: by `shape_dist_traveled`, else along its shape, else from stop to stop."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnp.io.geo import flattened, km_along, straight_km
from bnp.io.gtfs.columns import numbers
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.speeds import is_plausible
from bnp.io.gtfs.stops import on_the_globe

Line = NDArray[np.float64]

UNITS = {"feet": 0.0003048, "metres": 0.001, "km": 1.0, "miles": 1.609344}  # rising; GTFS does not say which is used
STOP_TO_STOP_DETOUR = 1.1  # the usual ratio of a shape to the straight lines between its stops
AT_THE_END_KM = 0.1  # a stop this close to the end of a shape is at its end
OFF_SHAPE_KM = 0.5  # a shape that most stops lie further from belongs to another trip
SLACK = 0.9  # a length may fall this far short of a straighter one, since stops stand beside the road
ROUNDING, BESIDE_THE_ROAD_KM = 0.98, 0.02  # where stops are few, it may fall short only to this share, less this a stop
WINDING = 3  # a feed's usual trip is at most this many times its straight lines


@dataclass(frozen=True)
class Lengths:
    """What a feed says of the length of a sequence of stops."""

    stop_to_stop: float
    hops: int
    shape: float | None
    stated: float | None  # in the feed's own unit; 0 if the values are of no use
    is_completed: bool  # shape_dist_traveled is blank at an end

    @classmethod
    def of(cls, km_at_stop: Sequence[float], shape: float | None, stated: NDArray[np.float64]) -> Lengths:
        """`stated` is shape_dist_traveled by stop. Many feeds leave out the 0 at the first."""
        line, hops = km_at_stop[-1], len(km_at_stop) - 1
        if not (stated > 0).any():
            return cls(line, hops, shape, None, False)
        first, last = np.flatnonzero(~np.isnan(stated))[[0, -1]]
        length, covered = float(stated[last] - stated[first]), km_at_stop[last] - km_at_stop[first]
        if first > 0 and stated[first] * covered <= WINDING * length * km_at_stop[first]:
            length, covered = float(stated[last]), km_at_stop[last]
        if covered < line:
            length = length * line / covered if covered else 0
        return cls(line, hops, shape, max(length, 0), bool(first > 0 or last < hops))

    @property
    def least(self) -> float:
        """No way is shorter than its shape, or than the straight lines between its stops, but for small errors."""
        if self.shape:
            return SLACK * self.shape
        return max(SLACK * self.stop_to_stop, ROUNDING * self.stop_to_stop - BESIDE_THE_ROAD_KM * self.hops)

    def best(self, unit: str | None, seconds: int, trip: str, notes: Notes) -> tuple[float, str]:
        """The km to use, and their source. A stated length needs the geometry, or else the time, to bear it out."""
        if self.shape:
            drawn, source, low, high = self.shape, "shapes", 0.75 * self.shape, 1.5 * self.shape
        else:
            line, source = self.stop_to_stop, f"stops ({STOP_TO_STOP_DETOUR} x the straight lines)"
            drawn, low, high = STOP_TO_STOP_DETOUR * line, SLACK * line, 5 * line or np.inf
        km = self.stated * UNITS[unit] if unit and self.stated else 0
        if self.is_completed and self.shape and SLACK * drawn <= km <= drawn / SLACK:
            return drawn, source
        if km and (low <= km <= high or (seconds and is_plausible(km, seconds) and not is_plausible(drawn, seconds))):
            if self.is_completed:
                notes.add("repaired trips whose shape_dist_traveled is blank at an end, from their other values", trip)
            return km, f"shape_dist_traveled in {unit}"
        if self.stated is not None:
            notes.add("repaired trips whose shape_dist_traveled does not fit the map, measured instead", trip)
        return drawn, source


def stated_unit(lengths: Sequence[Lengths]) -> str | None:
    """The smallest unit in which the stated lengths are no shorter than the geometry."""
    known = [one for one in lengths if one.stated and one.least]
    known = [one for one in known if not one.is_completed] or known
    if not known:
        return None
    to_least = statistics.median((one.stated or 0) / one.least for one in known)
    to_drawn = statistics.median((one.stated or 0) / (one.shape or one.stop_to_stop) for one in known)
    return next((unit for unit, km in UNITS.items() if km * to_least >= 1 and km * to_drawn <= WINDING), None)


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Line]:
    if not wanted or "shapes.txt" not in feed:
        return {}
    columns = ["shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    table = feed.table("shapes.txt", ["shape_id", *columns])
    feed.require_readable("shapes.txt", shape_id=wanted)
    table = table[table["shape_id"].isin(wanted)]
    values = np.column_stack([numbers(table[column]) for column in columns])
    shapes = {}
    for shape, rows in table.groupby("shape_id").indices.items():
        points = values[rows][np.isfinite(values[rows, 0]) & on_the_globe(values[rows, 1], values[rows, 2])]
        if len(points) > 1:
            shapes[shape] = points[np.argsort(points[:, 0], kind="stable"), 1:]
    return shapes


def km_on_shape(stops: Line, shape: Line) -> float | None:
    """The length of the part of `shape` that passes `stops`; None if it does not pass them.

    Short workings often share the shape of the whole route, so its full length would be too much.
    """
    along = km_along(shape)
    least = SLACK * km_along(stops)[-1]
    for line in (shape, shape[::-1]):  # some feeds have one shape for both directions
        if straight_km(stops[[0, -1]], line[[0, -1]]).max() <= AT_THE_END_KM and along[-1] >= least:
            return float(along[-1])
    for line in (shape, shape[::-1]):
        at, off = _match(stops, line)
        km = at[-1] - at[0] + sum(gap for gap in off[[0, -1]] if gap > AT_THE_END_KM)
        if np.median(off) <= OFF_SHAPE_KM and km >= least:
            return float(km)
    return None


def km_off_shape(stops: Line, shape: Line) -> Line:
    return _projections(stops, shape)[1].min(axis=1)


def _projections(stops: Line, shape: Line) -> tuple[Line, Line]:
    """By stop and segment of the shape: the share of the segment up to its nearest point, and the km from there."""
    corners, points = flattened(shape, shape[0]), flattened(stops, shape[0])
    steps = np.diff(corners, axis=0)
    offsets = points[:, None] - corners[:-1]
    share = np.clip((offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-12), 0, 1)
    return share, np.linalg.norm(offsets - share[..., None] * steps, axis=2)


def _match(stops: Line, shape: Line) -> tuple[Line, Line]:
    """Put the stops on the shape, in order and as near as can be. Returns their km along it, and off it."""
    share, off = _projections(stops, shape)
    total = off.copy()  # the least sum of distances with this stop on this segment and the earlier ones before it
    for stop in range(1, len(stops)):
        total[stop] += np.minimum.accumulate(total[stop - 1])
    segments = [int(total[-1].argmin())]
    for stop in reversed(range(len(stops) - 1)):
        segments.insert(0, int(total[stop, : segments[0] + 1].argmin()))
    along, each = km_along(shape), np.arange(len(stops))
    return along[segments] + share[each, segments] * np.diff(along)[segments], off[each, segments]

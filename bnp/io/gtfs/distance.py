"""How long a trip is: by `shape_dist_traveled`, else along its shape, else from stop to stop."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnp.io.geo import flattened, km_along, straight_km
from bnp.io.gtfs.feed import Feed, numbers
from bnp.io.gtfs.stops import on_the_globe

Line = NDArray[np.float64]

UNITS = {"feet": 0.0003048, "metres": 0.001, "km": 1.0, "miles": 1.609344}  # rising; GTFS does not say which is used
STOP_TO_STOP_DETOUR = 1.1  # the usual ratio of a shape to the straight lines between its stops
AT_THE_END_KM = 0.1  # a stop this close to the end of a shape is at its end
OFF_SHAPE_KM = 0.5  # a shape that most stops lie further from belongs to another trip
SLACK = 0.9  # a length may fall this far short of a straighter one, since stops stand beside the road


@dataclass(frozen=True)
class Lengths:
    """What a feed says of the length of a sequence of stops."""

    stop_to_stop: float
    shape: float | None
    stated: float | None  # in the feed's own unit

    def best(self, unit: str | None) -> tuple[float, str]:
        """The km to use, and their source. A stated length is used only if the geometry bears it out."""
        if unit and self.stated:
            km = self.stated * UNITS[unit]
            low, high = (
                (0.75 * self.shape, 1.5 * self.shape)
                if self.shape
                else (SLACK * self.stop_to_stop, 5 * self.stop_to_stop)
            )
            if low <= km <= high or high == 0:
                return km, f"shape_dist_traveled in {unit}"
        if self.shape:
            return self.shape, "shapes"
        return STOP_TO_STOP_DETOUR * self.stop_to_stop, f"stops ({STOP_TO_STOP_DETOUR} x the straight lines)"


def stated_unit(lengths: Iterable[Lengths]) -> str | None:
    """The smallest unit in which the stated lengths are no shorter than the geometry."""
    ratios = [one.stated / drawn for one in lengths if one.stated and (drawn := one.shape or one.stop_to_stop)]
    if not ratios:
        return None
    return next((unit for unit, km in UNITS.items() if SLACK <= km * statistics.median(ratios) <= 3), None)


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Line]:
    if not wanted or "shapes.txt" not in feed:
        return {}
    columns = ["shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    table = feed.table("shapes.txt", ["shape_id", *columns])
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


def _match(stops: Line, shape: Line) -> tuple[Line, Line]:
    """Put the stops on the shape, in order and as near as can be. Returns their km along it, and off it."""
    corners, points = flattened(shape, shape[0]), flattened(stops, shape[0])
    steps = np.diff(corners, axis=0)
    offsets = points[:, None] - corners[:-1]
    share = np.clip((offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-12), 0, 1)
    off = np.linalg.norm(offsets - share[..., None] * steps, axis=2)  # by stop and segment

    total = off.copy()  # the least sum of distances with this stop on this segment and the earlier ones before it
    for stop in range(1, len(stops)):
        total[stop] += np.minimum.accumulate(total[stop - 1])
    segments = [int(total[-1].argmin())]
    for stop in reversed(range(len(stops) - 1)):
        segments.insert(0, int(total[stop, : segments[0] + 1].argmin()))
    along, each = km_along(shape), np.arange(len(stops))
    return along[segments] + share[each, segments] * np.diff(along)[segments], off[each, segments]

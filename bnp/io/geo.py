"""Distances on the globe. A point is (latitude, longitude) in degrees."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0

Point = tuple[float, float]


def straight_km(here: ArrayLike, there: ArrayLike) -> NDArray[np.float64]:
    """Great-circle distances between points, or between arrays of points that broadcast."""
    a, b = np.radians(here), np.radians(there)
    half = np.sin((b - a) / 2) ** 2
    haversine = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def km_along(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far each point of a line lies from its start."""
    return np.concatenate([[0.0], np.cumsum(straight_km(points[:-1], points[1:]))])


def flattened(points: ArrayLike, origin: ArrayLike) -> NDArray[np.float64]:
    """Points as km north and east of a nearby origin."""
    degrees = (np.asarray(points) - origin + 180) % 360 - 180
    return EARTH_RADIUS_KM * np.radians(degrees) * [1, np.cos(np.radians(origin)[0])]


def centre(points: ArrayLike, weights: ArrayLike) -> Point:
    """The weighted centre of some points, also across the date line."""
    lat, lon = np.radians(points).T
    east, north = np.average([np.cos(lon), np.sin(lon)], axis=1, weights=np.asarray(weights))
    return float(np.degrees(np.average(lat, weights=np.asarray(weights)))), float(np.degrees(np.arctan2(north, east)))

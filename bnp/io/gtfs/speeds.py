"""How fast buses go, and the check of each trip's length against its duration and against its route's other trips."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from bnp.io.gtfs.notes import Notes
from bnp.model.instance import Trip

SLOWEST_KMH, USUAL_KMH, FASTEST_KMH = 3, 20, 90  # over a whole trip, stops included
SPREAD = 3  # a trip is at most this many times faster or slower than its like
ROUNDING_SECONDS = 60  # timetables are printed to the minute
SHORT_SECONDS = 600  # a shorter trip may stand still for most of its time


def is_too_fast(km: float, seconds: float, kmh: float = FASTEST_KMH) -> bool:
    return 3600 * km > kmh * (seconds + ROUNDING_SECONDS)


def is_too_slow(km: float, seconds: float, kmh: float = SLOWEST_KMH) -> bool:
    return 3600 * km < kmh * (seconds - SHORT_SECONDS)


def is_plausible(km: float, seconds: float) -> bool:
    return not is_too_fast(km, seconds) and not is_too_slow(km, seconds)


def usual_speed(stretches: Iterable[tuple[float, float]]) -> float | None:
    """The median km/h of those (km, seconds) that a bus can drive."""
    speeds = [3600 * km / seconds for km, seconds in stretches if seconds > 0]
    speeds = [kmh for kmh in speeds if SLOWEST_KMH <= kmh <= FASTEST_KMH]
    return statistics.median(speeds) if speeds else None


def name_implausible(trips: Sequence[Trip], notes: Notes) -> None:
    """The last word on every trip, after all repairs. Which of its length and its times is wrong cannot be told."""
    routes = defaultdict(list)
    for trip in trips:
        routes[trip.route].append((trip.km, 60 * (trip.arrival - trip.departure)))
    usual = {route: usual_speed(stretches) for route, stretches in routes.items()}
    for trip in trips:
        seconds, like = 60 * (trip.arrival - trip.departure), usual[trip.route]
        fastest = FASTEST_KMH if like is None else min(FASTEST_KMH, like * SPREAD)
        slowest = SLOWEST_KMH if like is None else max(SLOWEST_KMH, like / SPREAD)
        if is_too_fast(trip.km, seconds, fastest) or (trip.km and is_too_slow(trip.km, seconds, slowest)):
            found = f"{trip.id!r}: {trip.km:,.1f} km in {seconds / 60:,.0f} min, {3600 * trip.km / seconds:,.1f} km/h"
            notes.name("warning: kept trips with an implausible speed; check their stops and times", found)

"""When a trip leaves its first stop and reaches its last."""

from __future__ import annotations

from collections.abc import Sequence

from bnp.io.gtfs.calls import Calls
from bnp.io.gtfs.notes import Notes
from bnp.io.gtfs.speeds import FASTEST_KMH, SPREAD

SHORTEST_TRIP = 60  # seconds


def span(trip: str, calls: Calls, km: Sequence[float], usual_kmh: float, notes: Notes) -> tuple[int, int] | None:
    """The two times in seconds, or None if they cannot be told. `km` is by stop."""
    if len(calls.times) < 2:
        notes.add("dropped trips with fewer than two readable times", trip)
        return None
    if len(calls.times) < sum(bool(one or other) for one, other in zip(calls.arrivals, calls.departures)):
        notes.add("repaired trips with an unreadable time, taken as blank", trip)
    first, last = min(calls.times), max(calls.times)
    departure, arrival = calls.times[first], calls.times[first] + calls.seconds
    if arrival != calls.times[last]:
        notes.add("repaired trips whose times start again from 00:00 at midnight", trip)
    if arrival < departure:
        notes.add("dropped trips that arrive before they depart", trip)
        return None
    if first > 0 or last < len(km) - 1:
        pace = (arrival - departure) / max(km[last] - km[first], 0.1)
        if 3600 / min(FASTEST_KMH, usual_kmh * SPREAD) <= pace <= 3600 / usual_kmh * SPREAD:
            notes.add("repaired trips without a first or last time, from their own speed", trip)
        else:
            notes.add(f"repaired trips without a first or last time, at a usual {usual_kmh:.0f} km/h", trip)
            pace = 3600 / usual_kmh
        departure, arrival = max(0, round(departure - pace * km[first])), round(arrival + pace * (km[-1] - km[last]))
    return departure, arrival

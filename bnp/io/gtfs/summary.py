"""The lines that say what an import took."""

from __future__ import annotations

from collections.abc import Sequence

from bnp.io.gtfs.timetable import Timetable
from bnp.io.scenario import DeadheadSettings
from bnp.model.instance import Instance, Trip


def timetable_summary(timetable: Timetable, trips: Sequence[Trip], is_chosen: bool) -> list[str]:
    busiest = "" if is_chosen else ", the busiest day; choose another with --date"
    return [
        f"date: {timetable.date} ({timetable.date:%A}){busiest}",
        f"trips: {len(trips):,} on {len({trip.route for trip in trips}):,} routes, {sum(t.km for t in trips):,.0f} km",
        "km: " + ", ".join(f"{count:,} trips from {what}" for what, count in timetable.km_sources.most_common()),
    ]


def deadhead_summary(own: int, rest: int, settings: DeadheadSettings) -> str:
    text = "deadheads: " + (f"{own:,} from {settings.table}, " if settings.table else "")
    text += f"{rest:,} from coordinates ({settings.detour:g} x the straight line at {settings.speed_kmh:g} km/h"
    return text + (")" if settings.max_minutes is None else f", up to {settings.max_minutes:g} min between terminals)")


def layover_summary(instance: Instance) -> str:
    least, minutes = instance.rules.min_layover_minutes, [instance.rules.layover_after(trip) for trip in instance.trips]
    shorter = sum(layover < least for layover in minutes)
    kept = f"; under {least:g} after {shorter:,} trips, where the operator's bus turns sooner" if shorter else ""
    return f"layovers: {min(minutes):.3g} to {max(minutes):.3g} minutes{kept}"


def dwell_summary(trips: Sequence[Trip], metres: float) -> str:
    counts = [len(trip.dwells) for trip in trips if trip.dwells]
    text = f"dwells: {sum(counts):,} in {len(counts):,} trips, at stops within {metres:g} m of a station"
    return text if counts else f"{text}; a dwell needs a departure_time later than its arrival_time"

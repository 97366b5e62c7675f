"""The ids of imported trips. They are the feed's `trip_id`s, except for the runs of a trip in frequencies.txt."""

from __future__ import annotations

import re
from collections.abc import Container

_RUN = re.compile(r"(.*)@\d{2,}:\d\d:\d\d", re.DOTALL)


def run_id(trip_id: str, start_seconds: int) -> str:
    """The id of one run of a trip in frequencies.txt, such as `loop@06:30:00`."""
    minutes, seconds = divmod(start_seconds, 60)
    return f"{trip_id}@{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"


def gtfs_trip_id(instance_trip_id: str, feed_trip_ids: Container[str]) -> str | None:
    """The `trip_id` that an instance's trip came from, or None if the feed has no such trip."""
    if instance_trip_id in feed_trip_ids:
        return instance_trip_id
    run = _RUN.fullmatch(instance_trip_id)
    return run[1] if run and run[1] in feed_trip_ids else None

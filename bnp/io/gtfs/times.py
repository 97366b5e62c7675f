"""Times as a feed writes them. Here they are seconds from the service day's midnight."""

from __future__ import annotations

import re
from functools import lru_cache

DAY = 86_400

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", re.ASCII)


@lru_cache(maxsize=2**17)
def seconds_of(text: str) -> int | None:
    """None if the text is blank or no time."""
    match = _TIME.fullmatch(text)
    return None if match is None else 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def minutes_at(seconds: int) -> float:
    return seconds // 60 + seconds % 60 / 60  # to the last bit what "HH:MM:SS" reads as


def elapsed(earlier: int, later: int) -> int:
    """Some feeds start again from 00:00 at midnight."""
    return later - earlier + (DAY if later - earlier < -DAY / 2 else 0)

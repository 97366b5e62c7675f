"""The options of a solve."""

from __future__ import annotations

import os
from typing import Annotated, Literal

from pydantic import Field

from bnp.model.fields import Count, Record

METHOD = "branch-and-price"
MOST_DEFAULT_THREADS = 4


class Settings(Record):
    method: Literal["branch-and-price"] = "branch-and-price"
    time_limit: Annotated[float, Field(strict=True, ge=0)] | None = None
    gap: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0
    seed: Annotated[Count, Field(le=2**64)] = 0
    threads: Annotated[Count, Field(ge=1, le=1024)] = 1


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_DEFAULT_THREADS)

"""The result of `plan_departures`; docs/planning-departures.md gives each field's meaning."""

from __future__ import annotations

from typing import Literal

from bnp.planning.documents import Document


class DeparturePlan(Document):
    format: Literal["bnp-departures/1"] = "bnp-departures/1"
    status: Literal["optimal"] = "optimal"
    criterion: Literal["max", "sum"]
    objective: float
    lower_bound: float
    counts: tuple[int, ...]
    types: tuple[str, ...]
    sequence: tuple[int, ...]

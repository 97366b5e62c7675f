"""A schedule is a sequence of blocks; a block is one bus's day."""

from __future__ import annotations

import math
from typing import Literal, Self

from pydantic import ConfigDict, model_validator

from bnp.model.fields import Count, Id, Moment, Record
from bnp.tolerances import TIME_TOLERANCE

_NEEDS = {"trip": ("trip",), "deadhead": ("origin", "destination"), "charge": ("station",), "park": ()}


class OpenRecord(Record):
    """A part of a solution file, to which other programs may add fields."""

    model_config = ConfigDict(extra="ignore")


class Session(OpenRecord):
    """What came of one charging session, in a gap or at a dwell."""

    station: Id
    start: Moment
    end: Moment
    kwh: float
    soc_start: float
    soc_end: float


class Activity(OpenRecord):
    """Something a bus does. The checker fills in `soc` (at the end), `kwh` (used or charged) and `dwell_sessions`."""

    kind: Literal["trip", "deadhead", "charge", "park"]
    start: Moment
    end: Moment
    trip: Id | None = None
    origin: Id | None = None
    destination: Id | None = None
    station: Id | None = None
    charges_at: tuple[Count, ...] | None = None  # of a trip: the dwells at which the bus charges, numbered from 0
    soc: float | None = None
    kwh: float | None = None
    dwell_sessions: tuple[Session, ...] | None = None  # one for each of `charges_at`

    @model_validator(mode="after")
    def _names_its_subject(self) -> Self:
        for field in _NEEDS[self.kind]:
            if getattr(self, field) is None:
                raise ValueError(f"a {self.kind} activity needs the key {field!r}")
        if self.charges_at and self.kind != "trip":
            raise ValueError(f"charges_at belongs to a trip, not to a {self.kind} activity")
        return self


class Block(OpenRecord):
    id: Id
    depot: Id
    vehicle_type: Id
    activities: tuple[Activity, ...]

    @property
    def trips(self) -> list[str]:
        return [act.trip for act in self.activities if act.kind == "trip" and act.trip is not None]


def booked_slots(start: float, end: float, width: float, tolerance: float = TIME_TOLERANCE) -> range:
    """The charger slots that a session overlaps by more than `tolerance` minutes."""
    if end - start <= tolerance:
        return range(0)
    return range(math.floor((start + tolerance) / width), math.ceil((end - tolerance) / width))

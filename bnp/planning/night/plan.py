"""The result of `plan_night`; docs/planning-night.md gives each field's meaning."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from bnp.model.fields import Amount, Count, Moment, Positive, Record
from bnp.model.instance import DAY_MINUTES
from bnp.model.result import Status
from bnp.planning.documents import Document

Minutes = Annotated[float, Field(strict=True, ge=0, le=DAY_MINUTES)]


class NightSettings(Record):
    plugs: Annotated[Count, Field(ge=1)] | None = None
    plug_kw: Positive | None = None
    min_session_minutes: Minutes = 0
    swap_minutes: Minutes = 0


class NightSession(Record):
    """A bus's time on its plug. Each of the `draws` is (start, end, mean kW in every slot between them)."""

    block: str
    start: Moment
    end: Moment
    kwh: Amount
    draws: tuple[tuple[Moment, Moment, Amount], ...]


class Bill(Record):
    """What a site pays in 24 hours, with the night's mean kW in each slot from midnight."""

    day_energy: float
    night_energy: float
    demand: float
    peak_kw: float
    night_kw: tuple[float, ...]
    missing_kwh: float = 0  # by which buses leave below soc_start

    @property
    def total(self) -> float:
        return self.day_energy + self.night_energy + self.demand


class SitePlan(Record):
    """A station, or a depot that has none."""

    kind: Literal["station", "depot"]
    id: str
    status: Status
    reason: str | None = None
    lower_bound: float | None = None
    plugs: int | None = None
    day_kwh: float
    night_kwh: float
    bill: Bill | None = None
    on_arrival: Bill | None = None
    sessions: tuple[NightSession, ...] = ()


class NightPlan(Document):
    format: Literal["bnp-night-plan/1"] = "bnp-night-plan/1"
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    reason: str | None = None
    on_arrival_cost: float | None = None
    total_cost: float | None = None
    settings: NightSettings = NightSettings()
    sites: tuple[SitePlan, ...] = ()

    def __repr__(self) -> str:
        return f"<NightPlan {self.status}: cost {self.cost}, lower_bound {self.lower_bound}>"

    __str__ = __repr__

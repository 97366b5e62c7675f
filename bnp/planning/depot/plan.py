"""The result of `plan_depot`; docs/planning-depot.md gives each field's meaning."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from bnp.model.fields import Record
from bnp.model.result import Status
from bnp.planning.documents import Document


class Session(Record):
    bus: str
    charger: str
    start: float
    end: float


class BusPlan(Record):
    id: str
    battery: str
    start_soc: float
    departure_soc: tuple[float, ...] = ()
    arrival_soc: tuple[float, ...] = ()


class Load(Record):
    """The mean billed power in one interval of the day."""

    start: float
    end: float
    price: float
    limit_kw: float
    kw: float
    on_arrival_kw: float | None = None


class DepotPlan(Document):
    format: Literal["bnp-depot-plan/1"] = "bnp-depot-plan/1"
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    reason: str | None = None
    connection: str | None = None
    charger_type: str | None = None
    chargers: tuple[str, ...] = ()
    cost_split: dict[str, float] = Field(default_factory=dict)
    billed_kwh: float | None = None
    stored_kwh: float | None = None
    utilisation: float | None = None
    on_arrival_cost: float | None = None
    saving: float | None = None
    buses: tuple[BusPlan, ...] = ()
    sessions: tuple[Session, ...] = ()
    load: tuple[Load, ...] = ()

    def __repr__(self) -> str:
        return f"<DepotPlan {self.status}: cost {self.cost}, lower_bound {self.lower_bound}>"

    __str__ = __repr__

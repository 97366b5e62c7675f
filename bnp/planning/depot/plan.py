"""The result of `plan_depot`."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from bnp.model.fields import Record
from bnp.model.result import Status
from bnp.planning.documents import Document


class Session(Record):
    """A time in which one bus is on one charger."""

    bus: str
    """The id of the bus."""

    charger: str
    """The name of the charger, which is one of the plan's `chargers`."""

    start: float
    """The start in minutes, on the clock of the bus's outings. So 1560 is 02:00 in the following night."""

    end: float
    """The end in minutes, on the same clock."""


class BusPlan(Record):
    """A bus's battery, and its state of charge (SoC) through the day as a fraction of the capacity."""

    id: str
    """The id of the bus."""

    battery: str
    """The id of the battery that it is given."""

    start_soc: float
    """The SoC at the start of its first outing, which the day's charging restores."""

    departure_soc: tuple[float, ...] = ()
    """The SoC at the start of each outing. The checker does not read it, so it may be left empty."""

    arrival_soc: tuple[float, ...] = ()
    """The SoC at the end of each outing. The checker does not read it, so it may be left empty."""


class Load(Record):
    """The mean billed power in one interval of the day."""

    start: float
    """The start of the interval, in minutes from midnight."""

    end: float
    """The end of the interval, in minutes from midnight."""

    price: float
    """The price of a kWh in the interval."""

    limit_kw: float
    """The power that the connection allows in the interval, in kW."""

    kw: float
    """The mean billed power of the plan, in kW."""

    on_arrival_kw: float | None = None
    """The mean billed power if buses charge on arrival, in kW, or None if that was not computed."""


class DepotPlan(Document):
    """A depot's equipment and charging sessions, with their daily cost and what is proved about it.

    Without a plan, the fields that describe one are None or empty.
    """

    format: Literal["bnp-depot-plan/1"] = "bnp-depot-plan/1"
    """The name and version of the file format."""

    status: Status
    """Whether the plan is proved "optimal" or is only "feasible", or why there is none.

    "infeasible" means that provably no plan exists, and "unknown" that the search stopped before it could tell.
    """

    cost: float | None = None
    """The daily cost of the connection, the chargers, battery wear and energy. It is None without a plan."""

    lower_bound: float | None = None
    """A proved lower bound on the daily cost of every plan, or None if there is none."""

    gap: float | None = None
    """The distance from `cost` to `lower_bound` as a fraction of the cost, or None if that is not defined."""

    seconds: float | None = None
    """The wall time of the planning in seconds, or None if it was not recorded."""

    reason: str | None = None
    """Why there is no plan, in words. It is None if there is one."""

    connection: str | None = None
    """The id of the chosen grid connection. It is None without a plan."""

    charger_type: str | None = None
    """The id of the chosen charger type. It is None without a plan."""

    chargers: tuple[str, ...] = ()
    """A name for each charger that is installed."""

    cost_split: dict[str, float] = Field(default_factory=dict)
    """The daily cost by part, under the keys "connection", "chargers", "wear" and "energy"."""

    billed_kwh: float | None = None
    """The energy that is paid for in a day, in kWh. It is None without a plan."""

    stored_kwh: float | None = None
    """The energy that reaches the batteries in a day, in kWh. It is None without a plan."""

    utilisation: float | None = None
    """The fraction that is used of the charger time that the power limit allows. It is None without a plan."""

    on_arrival_cost: float | None = None
    """The daily cost if buses charge on arrival, or None if that was not computed.

    Charging on arrival keeps the plan's equipment and the energy of each stay, and delivers it as early as the chargers
    and the power limit allow.
    """

    saving: float | None = None
    """The amount by which `cost` lies below `on_arrival_cost`, or None if that was not computed."""

    buses: tuple[BusPlan, ...] = ()
    """The battery and the states of charge of each bus."""

    sessions: tuple[Session, ...] = ()
    """The charging sessions of one day."""

    load: tuple[Load, ...] = ()
    """The price, the power limit and the billed power in each interval of the day."""

    def __repr__(self) -> str:
        return f"<DepotPlan {self.status}: cost {self.cost}, lower_bound {self.lower_bound}>"

    __str__ = __repr__

"""The result of `plan_night`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from bnp.model.fields import Amount, Count, Moment, Positive, Record
from bnp.model.instance import DAY_MINUTES
from bnp.model.result import Status
from bnp.planning.documents import Document

Minutes = Annotated[float, Field(strict=True, ge=0, le=DAY_MINUTES)]


class NightSettings(Record):
    """The arguments of `plan_night` that decide which nights are legal."""

    plugs: Annotated[Count, Field(ge=1)] | None = None
    """The number of plugs at each site where buses spend the night. None means what the instance says."""

    plug_kw: Positive | None = None
    """The power of each plug in kW. None means the depot's `overnight_kw`, or else its station's `power_kw`."""

    min_session_minutes: Minutes = 0
    """The least minutes for which a bus holds its plug, unless its whole stay is shorter.

    By default a session may be of any length.
    """

    swap_minutes: Minutes = 0
    """The minutes for which a plug stands idle after a session, rounded up to whole slots.

    By default the next bus can take it in the next slot.
    """


class NightSession(Record):
    """A bus's time on its plug, between the end of its block and that block's start on the next day."""

    block: str
    """The id of the bus's block."""

    start: Moment
    """The start in minutes from the service day's midnight. So 1560 is 02:00 in the following night."""

    end: Moment
    """The end in minutes from the service day's midnight."""

    kwh: Amount
    """The energy that the battery gains, in kWh."""

    draws: tuple[tuple[Moment, Moment, Amount], ...]
    """The power that flows, as rows (start, end, kW) in order of time, with times in minutes as above.

    The kW are the mean power in each slot from that start to that end. Nothing flows outside the rows.
    """


class Bill(Record):
    """What a site pays for electricity in 24 hours."""

    day_energy: float
    """The cost of the energy that the schedule's own sessions draw."""

    night_energy: float
    """The cost of the energy that refills the buses overnight."""

    demand: float
    """The demand charge on `peak_kw`."""

    peak_kw: float
    """The highest mean power in any slot, of the day's and the night's charging together, in kW."""

    night_kw: tuple[float, ...]
    """The mean power of the night's charging in each slot of the day from midnight, in kW."""

    missing_kwh: float = 0
    """The kWh by which buses leave below `soc_start`, added up. It is 0 if all are refilled."""

    @property
    def total(self) -> float:
        """The whole bill, for the energy of day and night and for the demand charge."""
        return self.day_energy + self.night_energy + self.demand


class SitePlan(Record):
    """The night and the bill of one site, which is a station, or a depot whose buses have no station."""

    kind: Literal["station", "depot"]
    """Whether the site is a station or a depot."""

    id: str
    """The id of that station or depot."""

    status: Status
    """The status of this site alone, with the meanings of `NightPlan.status`."""

    reason: str | None = None
    """Why the site has no plan, in words. It is None if there is one."""

    lower_bound: float | None = None
    """A proved lower bound on the site's bill, or None if there is none."""

    plugs: int | None = None
    """The number of plugs that the buses share. It is None if each has its own, or none is refilled here."""

    day_kwh: float
    """The energy that the schedule's own sessions draw here, in kWh."""

    night_kwh: float
    """The energy that the buses need here to get back to `soc_start`, in kWh."""

    bill: Bill | None = None
    """The site's bill under the plan. It is None without a plan."""

    on_arrival: Bill | None = None
    """The bill if buses charge as fast as they can, in the order in which they come home.

    It is None if a plug's power is not known, or a bus's stay is too short for its refill.
    """

    sessions: tuple[NightSession, ...] = ()
    """One session for each bus that is refilled here. There are none without a plan."""


class NightPlan(Document):
    """The overnight charging of a schedule's buses, with the electricity bill of 24 hours."""

    format: Literal["bnp-night-plan/1"] = "bnp-night-plan/1"
    """The name and version of the file format."""

    status: Status
    """Whether the plan is proved "optimal" or is only "feasible", or why a site has none.

    "infeasible" means that provably no legal night exists at some site. "unknown" means that a search stopped before it
    could tell, or that a plug's power is not known.
    """

    cost: float | None = None
    """The bill of 24 hours at all sites, for energy and demand charges. It is None unless every site has a plan."""

    lower_bound: float | None = None
    """A proved lower bound on the bill of every legal night of this schedule, or None if there is none."""

    gap: float | None = None
    """The distance from `cost` to `lower_bound` as a fraction of the cost, or None if that is not defined."""

    seconds: float | None = None
    """The wall time of the planning in seconds, or None if it was not recorded."""

    reason: str | None = None
    """Which sites have no plan and why, in words. It is None if all have one."""

    on_arrival_cost: float | None = None
    """The bill if buses charge on arrival. It is None if that leaves a bus short, or if `cost` is None."""

    total_cost: float | None = None
    """The schedule's cost with the bill in place of its parts "energy", "tariff" and "demand".

    It is None if `cost` is.
    """

    settings: NightSettings = NightSettings()
    """The plugs and the rules for sharing them with which the night was planned."""

    sites: tuple[SitePlan, ...] = ()
    """The plan of each site that draws energy by day or by night."""

    def __repr__(self) -> str:
        return f"<NightPlan {self.status}: cost {self.cost}, lower_bound {self.lower_bound}>"

    __str__ = __repr__

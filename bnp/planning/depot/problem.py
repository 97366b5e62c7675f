"""The input of `plan_depot`. docs/planning-depot.md states the problem."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bnp.model.fields import LARGEST_AMOUNT, Amount, Count, Fraction, Id, Positive, RecordWithDefaults, Time, clock
from bnp.planning.documents import Problem, require_known, require_rising, require_unique

DAY = 1440
DAYS_A_YEAR = 365

Price = Annotated[float, Field(strict=True, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
Curve = tuple[tuple[Fraction, Positive], ...]
Steps = tuple[tuple[float, float], ...]


def step_at(steps: Steps, minute: float) -> float:
    """The value of a daily step function. Before its first row the last one still holds."""
    return next((value for start, value in reversed(steps) if start <= minute % DAY), steps[-1][1])


def _require_daily(place: str, steps: Steps) -> None:
    for start, _ in steps:
        if not 0 <= start < DAY:
            raise ValueError(f"{place}: {clock(start)} must lie from 00:00 to before 24:00")
    for (earlier, _), (later, _) in pairwise(steps):
        if later <= earlier:
            raise ValueError(f"{place} must list rising times, but {clock(later)} follows {clock(earlier)}")


class Connection(RecordWithDefaults):
    """A grid connection that the depot may choose."""

    id: Id
    """The id of the connection. It is unique among the connections."""

    power_kw: Positive
    """The power of the connection in kW, which must carry all installed chargers."""

    annual_cost: Amount = 0
    """The cost of the connection for a year. By default it is free."""

    limits: tuple[tuple[Time, Amount], ...] = ()
    """The power that may be drawn, as rows (minutes from midnight, kW) by rising time of day.

    Each limit holds up to the next row, and the last one across midnight. None of them exceeds `power_kw`. With no
    rows, `power_kw` is available all day.
    """

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        _require_daily("limits", self.limits)
        for start, kw in self.limits:
            if kw > self.power_kw:
                raise ValueError(f"limits: {kw:g} kW from {clock(start)} lies above power_kw {self.power_kw:g}")
        return self

    def limit_at(self, minute: float) -> float:
        return step_at(self.limits, minute) if self.limits else self.power_kw


class Charger(RecordWithDefaults):
    """A type of charger that the depot may install."""

    id: Id
    """The id of the charger type. It is unique among the charger types."""

    power_kw: Positive
    """The nominal power in kW. A running charger counts with all of it against the connection's limit."""

    annual_capital_cost: Amount = 0
    """The capital cost of one charger for a year. By default there is none."""

    annual_operating_cost: Amount = 0
    """The operating cost of one charger for a year. By default there is none."""

    max_count: Count | None = None
    """The most chargers of this type that can be installed. None leaves only the connection's power as a limit."""


class Battery(RecordWithDefaults):
    """A battery that a bus may be given. Every state of charge (SoC) is a fraction of its capacity."""

    id: Id
    """The id of the battery. It is unique among the batteries."""

    capacity_kwh: Positive
    """The energy in the battery at SoC 1, in kWh."""

    soc_min: Fraction = 0
    """The lowest SoC with which a bus may leave or arrive. By default the battery may be run empty."""

    soc_max: Fraction = 1
    """The highest SoC with which a bus may leave or arrive. By default the battery may be filled completely."""

    price: Amount = 0
    """The price of one battery, which is paid off over its `cycle_life` as wear. By default wear is free."""

    cycle_life: Curve = ()
    """The cycles that the battery lasts, as rows (depth of discharge, cycles) by rising depth.

    The depth is 1 minus the bus's mean SoC on arrival. The reciprocal of the cycles is linear between the rows, and
    constant below the first. The rows are needed only with a `price`, and must then reach 1 - `soc_min`.
    """

    chargers: tuple[Id, ...] | None = None
    """The ids of the charger types that the battery can use. None allows every type."""

    charge_curve: Curve = ()
    """The limits on charging power, as rows (SoC, kW) by rising SoC. Each limit holds from its SoC up to the next row.

    Below the first row, or with no rows, the battery takes the charger's full power.
    """

    curve_by_charger: dict[Id, Curve] = Field(default_factory=dict)
    """The curve on each charger type, by the type's id. A type that is left out uses `charge_curve`."""

    billed_kw: dict[Id, Amount] = Field(default_factory=dict)
    """The kW that are paid for while the battery is on a charger, by the charger type's id.

    On a type that is left out, the highest power that the battery takes there is paid for.
    """

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min {self.soc_min:g} lies above soc_max {self.soc_max:g}")
        require_rising("cycle_life", "depths of discharge", self.cycle_life)
        require_rising("charge_curve", "SoC", self.charge_curve)
        for charger, curve in self.curve_by_charger.items():
            require_rising(f"curve_by_charger.{charger}", "SoC", curve)
        if self.price and not (self.cycle_life and self.cycle_life[-1][0] >= 1 - self.soc_min - 1e-9):
            raise ValueError(f"has a price, so cycle_life must reach the deepest discharge, {1 - self.soc_min:g}")
        return self

    def fits(self, charger: Charger) -> bool:
        return self.chargers is None or charger.id in self.chargers

    def power_steps(self, charger: Charger) -> list[tuple[float, float, float]]:
        """From SoC 0 to 1, the stretches (from, to, kW) of constant charging power."""
        rows = [(0.0, charger.power_kw), *self.curve_by_charger.get(charger.id, self.charge_curve), (1.0, 0.0)]
        return [(low, high, min(kw, charger.power_kw)) for (low, kw), (high, _) in pairwise(rows) if high > low]

    def billed_at(self, charger: Charger) -> float:
        """The kW that are paid for while this battery is on the charger: the paper's charging rate."""
        return self.billed_kw.get(charger.id, max(kw for _, _, kw in self.power_steps(charger)))


class Outing(RecordWithDefaults):
    """The time from a bus's leaving the depot until it is back, and what that does to its battery."""

    departure: Time
    """The time at which the bus leaves the depot, in minutes from midnight."""

    arrival: Time
    """The time at which it is back, in minutes from the same midnight. It is later than `departure`."""

    kwh: Amount | None = None
    """The energy that the outing uses, in kWh. It may be None if `soc_after` covers all the bus's batteries."""

    soc_after: dict[Id, tuple[tuple[Fraction, Fraction], ...]] = Field(default_factory=dict)
    """The discharge of each battery by its id, as rows (SoC on departure, SoC on arrival) by rising SoC.

    It is linear between the rows, and the bus must leave with a SoC within their range. A battery that is left out uses
    `kwh`.
    """

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.arrival <= self.departure:
            raise ValueError(
                f"arrival {clock(self.arrival)} must be later than departure {clock(self.departure)} "
                "(past midnight, count on: 24:10)"
            )
        for battery, rows in self.soc_after.items():
            if not rows:
                raise ValueError(f"soc_after.{battery} needs at least one row")
            require_rising(f"soc_after.{battery}", "SoC", rows)
            if any(higher < lower for (_, lower), (_, higher) in pairwise(rows)):
                raise ValueError(f"soc_after.{battery}: leaving with more charge must not mean arriving with less")
        return self


class Bus(RecordWithDefaults):
    """A bus of the depot, with the outings that it repeats every day."""

    id: Id
    """The id of the bus. It is unique among the buses."""

    batteries: tuple[Id, ...] | None = None
    """The ids of the batteries that the bus may be given. None allows every battery."""

    cycles_per_year: Amount | None = None
    """The charging cycles in a year, from which wear is computed. None means 365 times the number of outings."""

    outings: tuple[Outing, ...]
    """The outings in order of time. There is at least one, and together they fit into 24 hours."""

    @model_validator(mode="after")
    def _fits_a_day(self) -> Self:
        if not self.outings:
            raise ValueError("needs at least one outing")
        if self.batteries == ():
            raise ValueError("batteries is empty; leave it out to allow all")
        for arrival, departure in self.stays:
            if departure < arrival:
                raise ValueError(
                    f"is back at {clock(arrival)}, after its next departure at {clock(departure)}; "
                    "outings must be in order and fit within 24 hours"
                )
        return self

    @property
    def stays(self) -> list[tuple[float, float]]:
        """The time in the depot after each outing. The last one ends when the next day's first outing starts."""
        departures = [outing.departure for outing in self.outings[1:]] + [self.outings[0].departure + DAY]
        return [(outing.arrival, departure) for outing, departure in zip(self.outings, departures)]

    @property
    def cycles_per_day(self) -> float:
        return len(self.outings) if self.cycles_per_year is None else self.cycles_per_year / DAYS_A_YEAR


class DepotProblem(Problem):
    """A depot's buses with their day, the equipment on offer and the price of energy.

    Times are kept in minutes. They can also be given as "HH:MM" or "HH:MM:SS".
    """

    format: Literal["bnp-depot/1"] = "bnp-depot/1"
    """The name and version of the file format."""

    name: str = ""
    """A name for people to read. By default it is empty."""

    start_full: StrictBool = False
    """Whether each bus must start its first outing at `soc_max`. By default the plan chooses that SoC."""

    prices: tuple[tuple[Time, Price], ...]
    """The prices of energy, as rows (minutes from midnight, price of a kWh) by rising time of day.

    Each price holds up to the next row, and the last one across midnight. A price may be negative.
    """

    connections: tuple[Connection, ...]
    """The grid connections on offer, of which the plan chooses one."""

    chargers: tuple[Charger, ...]
    """The charger types on offer, of which the plan chooses one."""

    batteries: tuple[Battery, ...] = ()
    """The batteries on offer. There may be none as long as there are no buses."""

    buses: tuple[Bus, ...] = ()
    """The buses to charge. By default there are none, so that `depot_from_schedule` can supply them."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for table in ("prices", "connections", "chargers", *(["batteries"] if self.buses else [])):
            if not getattr(self, table):
                raise ValueError(f"{table}: needs at least one entry")
        for table in ("connections", "chargers", "batteries", "buses"):
            require_unique(table, (entry.id for entry in getattr(self, table)))
        _require_daily("prices", self.prices)
        chargers = {charger.id: charger for charger in self.chargers}
        for battery in self.batteries:
            named = (*(battery.chargers or ()), *battery.curve_by_charger, *battery.billed_kw)
            require_known(f"battery {battery.id!r}", "charger", named, chargers)
            for name, kw in battery.billed_kw.items():
                if kw > chargers[name].power_kw:
                    raise ValueError(f"battery {battery.id!r}: billed_kw {kw:g} lies above the power of {name!r}")
        for bus in self.buses:
            self._check_batteries_of(bus)
        return self

    def _check_batteries_of(self, bus: Bus) -> None:
        known = [battery.id for battery in self.batteries]
        require_known(f"bus {bus.id!r}", "battery", bus.batteries or (), known)
        for outing in bus.outings:
            place = f"bus {bus.id!r}, outing at {clock(outing.departure)}"
            require_known(place, "battery", outing.soc_after, known)
            for name in bus.batteries or known:
                if outing.kwh is None and name not in outing.soc_after:
                    raise ValueError(f"{place}: needs kwh, or soc_after for battery {name!r}")

    def batteries_of(self, bus: Bus) -> list[Battery]:
        return [battery for battery in self.batteries if bus.batteries is None or battery.id in bus.batteries]

    def __repr__(self) -> str:
        return f"<DepotProblem {self.name!r}: {len(self.buses)} buses>"

    __str__ = __repr__

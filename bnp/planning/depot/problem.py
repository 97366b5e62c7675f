"""The depot problem. Units are minutes, kWh and kW; docs/planning-depot.md gives each field's meaning."""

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
    id: Id
    power_kw: Positive
    annual_cost: Amount = 0
    limits: tuple[tuple[Time, Amount], ...] = ()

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
    id: Id
    power_kw: Positive
    annual_capital_cost: Amount = 0
    annual_operating_cost: Amount = 0
    max_count: Count | None = None


class Battery(RecordWithDefaults):
    id: Id
    capacity_kwh: Positive
    soc_min: Fraction = 0
    soc_max: Fraction = 1
    price: Amount = 0
    cycle_life: Curve = ()
    chargers: tuple[Id, ...] | None = None
    charge_curve: Curve = ()
    curve_by_charger: dict[Id, Curve] = Field(default_factory=dict)
    billed_kw: dict[Id, Amount] = Field(default_factory=dict)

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
    """From leaving the depot to coming back: the paper's trip."""

    departure: Time
    arrival: Time
    kwh: Amount | None = None
    soc_after: dict[Id, tuple[tuple[Fraction, Fraction], ...]] = Field(default_factory=dict)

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
    id: Id
    batteries: tuple[Id, ...] | None = None
    cycles_per_year: Amount | None = None
    outings: tuple[Outing, ...]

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
    """A depot's buses with their day, the equipment on offer and the price of energy."""

    format: Literal["bnp-depot/1"] = "bnp-depot/1"
    name: str = ""
    start_full: StrictBool = False
    prices: tuple[tuple[Time, Price], ...]
    connections: tuple[Connection, ...]
    chargers: tuple[Charger, ...]
    batteries: tuple[Battery, ...] = ()
    buses: tuple[Bus, ...] = ()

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

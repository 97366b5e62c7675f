"""The types of bus: their costs, their batteries and the energy that they use."""

from __future__ import annotations

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from bnp.model.cccv import CCCV, fitted_tail
from bnp.model.fields import Amount, Count, Fraction, Id, Positive, Record, RecordWithDefaults


class DistanceRates(RecordWithDefaults):
    service: Amount = 0
    deadhead: Amount = 0


class TimeRates(RecordWithDefaults):
    service: Amount = 0
    deadhead: Amount = 0
    waiting: Amount = 0


class Consumption(Record):
    service: Amount
    deadhead: Amount


class HourlyConsumption(RecordWithDefaults):
    """Heating and cooling, while the bus drives."""

    service: Amount = 0
    deadhead: Amount = 0


class Battery(RecordWithDefaults):
    capacity_kwh: Positive
    soc_min: Fraction = 0
    soc_max: Fraction = 1
    soc_start: Fraction | None = None
    kwh_per_km: Consumption
    charge_curve: tuple[tuple[Fraction, Amount], ...] = ()
    cccv: CCCV | None = None
    kwh_per_hour: HourlyConsumption = HourlyConsumption()
    soc_critical: Fraction | None = None  # from here up to soc_min lies a reserve, which only a bad day may use

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min {self.soc_min:g} lies above soc_max {self.soc_max:g}")
        if self.soc_start is not None and self.soc_start < self.soc_min:
            raise ValueError(f"soc_start {self.soc_start:g} lies below soc_min {self.soc_min:g}")
        if self.soc_critical is not None and self.soc_critical > self.soc_min:
            raise ValueError(
                f"soc_critical {self.soc_critical:g} lies above soc_min {self.soc_min:g}; lower it too, or leave it out"
            )
        for (lower, _), (upper, _) in pairwise(self.charge_curve):
            if upper <= lower:
                raise ValueError(f"charge_curve must list rising SoC, but {upper:g} follows {lower:g}")
        for soc, kw in self.charge_curve:
            if kw == 0 and soc < self.soc_max:
                raise ValueError(f"charge_curve has 0 kW at SoC {soc:g}, so soc_max is never reached; lower soc_max")
        return self

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if self.cccv is not None:
            if self.charge_curve:
                raise ValueError("has both charge_curve and cccv; keep one")
            if self.cccv.to_soc < self.soc_max:
                raise ValueError(f"cccv ends at to_soc {self.cccv.to_soc:g}, below soc_max {self.soc_max:g}")
            fitted_tail(self.cccv, self.capacity_kwh)
        return self

    @property
    def min_kwh(self) -> float:
        return self.soc_min * self.capacity_kwh

    @property
    def critical_kwh(self) -> float:
        return self.min_kwh if self.soc_critical is None else self.soc_critical * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        return self.soc_max * self.capacity_kwh

    @property
    def start_kwh(self) -> float:
        return self.max_kwh if self.soc_start is None else self.soc_start * self.capacity_kwh


class VehicleType(RecordWithDefaults):
    id: Id
    count: Count | None = None
    fixed_cost: Amount = 0
    cost_per_km: DistanceRates = DistanceRates()
    cost_per_hour: TimeRates = TimeRates()
    max_block_minutes: Amount | None = None
    max_sessions: Count | None = None
    battery: Battery | None = None

"""The types of bus: their costs, their batteries and the energy that they use."""

from __future__ import annotations

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from bnp.model.cccv import CCCV, fitted_tail
from bnp.model.fields import Amount, Count, Fraction, Id, Positive, Record, RecordWithDefaults


class DistanceRates(RecordWithDefaults):
    """What a bus costs for each km that it drives."""

    service: Amount = 0
    """The cost of a km on a trip. By default it is free."""

    deadhead: Amount = 0
    """The cost of a km on a deadhead. By default it is free."""


class TimeRates(RecordWithDefaults):
    """What a bus costs for each hour of its block."""

    service: Amount = 0
    """The cost of an hour on a trip. By default it is free."""

    deadhead: Amount = 0
    """The cost of an hour on a deadhead. By default it is free."""

    waiting: Amount = 0
    """The cost of an hour in which the bus stands or charges outside its trips.

    By default it is free. It is not paid for a gap between two trips in which the bus parks or charges at its own
    depot.
    """


class Consumption(Record):
    """The energy that a battery bus uses for each km that it drives."""

    service: Amount
    """The kWh for each km on a trip."""

    deadhead: Amount
    """The kWh for each km on a deadhead."""


class HourlyConsumption(RecordWithDefaults):
    """The energy that heating and cooling use for each hour in which the bus drives."""

    service: Amount = 0
    """The kWh for each hour on a trip. By default none is used."""

    deadhead: Amount = 0
    """The kWh for each hour on a deadhead. By default none is used."""


class Battery(RecordWithDefaults):
    """A vehicle type's battery, with its consumption and its limits on charging power.

    Every state of charge (SoC) is a fraction of `capacity_kwh`, from 0 to 1.
    """

    capacity_kwh: Positive
    """The energy in the battery at SoC 1, in kWh."""

    soc_min: Fraction = 0
    """The lowest SoC that a schedule may reach. By default the battery may be run empty."""

    soc_max: Fraction = 1
    """The SoC at which a charging session stops adding energy. By default it fills the battery completely."""

    soc_start: Fraction | None = None
    """The SoC with which each block starts.

    None means `soc_max`. It may lie above `soc_max`, but not below `soc_min`.
    """

    kwh_per_km: Consumption
    """The energy used for each km, on trips and deadheads that state no `kwh` of their own."""

    charge_curve: tuple[tuple[Fraction, Amount], ...] = ()
    """The limits on charging power, as rows (SoC, kW) by rising SoC. Each limit holds from its SoC up to the next row.

    Below the first row, or with no rows and no `cccv`, the battery takes the station's full power.
    """

    cccv: CCCV | None = None
    """A CC/CV charging curve in place of `charge_curve`, or None if the battery has no such curve."""

    kwh_per_hour: HourlyConsumption = HourlyConsumption()
    """The energy used for each hour of driving, on top of `kwh_per_km`. By default none is used."""

    soc_critical: Fraction | None = None
    """The SoC below which `bnp.stress` and `bnp.shortfalls` say that a bus runs low.

    None means `soc_min`. It is at most `soc_min`, and binds no schedule. The charge between the two is a reserve for
    bad days.
    """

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
    """A kind of bus, with its costs and its limits."""

    id: Id
    """The id by which other records refer to the type. It is unique among the vehicle types."""

    count: Count | None = None
    """The most buses of this type that a schedule may use. None means no limit."""

    fixed_cost: Amount = 0
    """The cost of using one bus of this type, paid once for each block. By default it is free."""

    cost_per_km: DistanceRates = DistanceRates()
    """The costs of a km on trips and on deadheads. By default both are 0."""

    cost_per_hour: TimeRates = TimeRates()
    """The costs of an hour on trips, on deadheads and waiting. By default all are 0."""

    max_block_minutes: Amount | None = None
    """The most minutes from the start of a block to its end. None means no limit."""

    max_sessions: Count | None = None
    """The most charging sessions in one block, including those at dwells. None means no limit."""

    battery: Battery | None = None
    """The type's battery. None means a bus with unlimited range that never charges, such as a diesel bus."""

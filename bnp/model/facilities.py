"""The depots that house the buses, and the stations at which they charge."""

from __future__ import annotations

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from bnp.model.fields import DAY_MINUTES, Amount, Count, Duration, Id, Positive, RecordWithDefaults, Time, clock
from bnp.model.vehicles import VehicleType


class Depot(RecordWithDefaults):
    id: Id
    location: Id
    capacity: Count | None = None
    capacity_by_type: dict[Id, Count] = Field(default_factory=dict)
    overnight_kw: Positive | None = None  # with it, each block must be ready to run again the next day


class Station(RecordWithDefaults):
    id: Id
    location: Id
    power_kw: Positive
    chargers: Count | None = None
    setup_minutes: Duration = 0
    build_cost: Amount = 0
    vehicle_types: tuple[Id, ...] | None = None
    tariff: tuple[tuple[Time, Amount], ...] = ()  # rows (time of day, price of a kWh)
    grid_kw: Amount | None = None
    demand_charge: Amount = 0

    @model_validator(mode="after")
    def _has_a_day_of_prices(self) -> Self:
        for time, _ in self.tariff:
            if not 0 <= time < DAY_MINUTES:
                raise ValueError(f"tariff has a row at {clock(time)}; its times run from 00:00 to before 24:00")
        for (earlier, _), (later, _) in pairwise(self.tariff):
            if later <= earlier:
                raise ValueError(f"tariff must list rising times, but {clock(later)} follows {clock(earlier)}")
        return self

    @property
    def is_metered(self) -> bool:
        return bool(self.tariff or self.demand_charge) or self.grid_kw is not None

    def serves(self, bus: VehicleType) -> bool:
        return bus.battery is not None and (self.vehicle_types is None or bus.id in self.vehicle_types)

"""The operating rules and prices that hold for a whole instance."""

from __future__ import annotations

import math
from typing import Literal, Self

from pydantic import StrictBool, model_validator

from bnp.model.fields import Amount, Duration, Positive, RecordWithDefaults
from bnp.model.timetable import Trip
from bnp.tolerances import TARIFF_TIME_TOLERANCE


class Rules(RecordWithDefaults):
    charging: Literal["partial", "full", "fixed"] = "partial"
    fixed_charge_minutes: Duration | None = None
    slot_minutes: Positive = 5
    min_layover_minutes: Duration = 0
    depot_returns: StrictBool = True
    energy_price: Amount = 0
    charge_cost: Amount = 0
    min_depot_minutes: Duration = 0
    line_change_cost: Amount = 0
    interlining: StrictBool = True
    co2_kg_per_kwh: Amount | None = None  # the emission factors are only reported
    diesel_co2_kg_per_km: Amount | None = None

    @property
    def minds_lines(self) -> bool:
        return self.line_change_cost > 0 or not self.interlining

    def layover_after(self, trip: Trip) -> float:
        return self.min_layover_minutes if trip.layover_minutes is None else trip.layover_minutes

    def is_boundary(self, moment: float, tolerance: float = TARIFF_TIME_TOLERANCE) -> bool:
        return abs(math.remainder(moment, self.slot_minutes)) <= tolerance

    @model_validator(mode="after")
    def _has_fixed_length(self) -> Self:
        if self.charging == "fixed" and self.fixed_charge_minutes is None:
            raise ValueError("charging is 'fixed', so fixed_charge_minutes is needed")
        return self

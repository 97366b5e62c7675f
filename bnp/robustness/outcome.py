"""What a stress test finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from bnp.lazy import LazyModule
from bnp.model.tables import Table
from bnp.robustness.days import Conditions

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")

BAD_DAY = 20  # one day in so many is worse than a block's "bad day"


class BlockStress(NamedTuple):
    block: str
    trips: int
    late_departures: float  # the mean of a day
    bad_day_delay: float  # minutes, of the day's latest departure
    low_days: float  # the share of days on which it runs low
    bad_day_soc: float | None  # the day's lowest
    unready_days: float | None  # the share of days after which it is not refilled in time, if the day repeats


@dataclass(frozen=True, repr=False)
class Stress:
    """A schedule on many random days; docs/stress.md gives each field's meaning."""

    conditions: Conditions
    blocks: tuple[BlockStress, ...]
    days_with_a_low_bus: float

    @property
    def late_departures(self) -> float:
        return sum(block.late_departures for block in self.blocks)

    @property
    def late_share(self) -> float:
        return self.late_departures / sum(block.trips for block in self.blocks)

    @property
    def low_buses(self) -> float:
        return sum(block.low_days for block in self.blocks)

    def blocks_frame(self) -> pd.DataFrame:
        """A row for each block."""
        return stress_table(self).frame()

    def __repr__(self) -> str:
        return f"<Stress: {self.late_share:.1%} of departures are late, {self.low_buses:.2f} buses a day run low>"


def stress_table(stress: Stress) -> Table:
    types = dict.fromkeys(BlockStress._fields, "float64") | {"block": "string", "trips": "int64"}
    return Table(types, [block._asdict() for block in stress.blocks])

"""What every method returns: a schedule, if one was found, and what is proved."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator
from pydantic_core import PydanticUseDefault

from bnp.files import StrPath, write_json
from bnp.model.checker import check_blocks
from bnp.model.schedule import Block, OpenRecord
from bnp.model.tables import Table, activity_table, block_table, session_table

if TYPE_CHECKING:
    import pandas as pd

    from bnp.model.instance import Instance

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(cost: float | None, lower_bound: float | None) -> float | None:
    if cost is None or lower_bound is None:
        return None
    return max(0.0, (cost - lower_bound) / cost) if cost > 0 else 0.0


class Progress(OpenRecord):
    """The state of a search at one moment."""

    seconds: float
    nodes: int = 0
    lower_bound: float | None = None
    cost: float | None = None
    vehicles: int | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


class Result(OpenRecord):
    """A solution file in memory; docs/formats.md gives each field's meaning."""

    format: Literal["bnp-solution/1"] = "bnp-solution/1"
    status: Status
    cost: float | None = None
    vehicles: int | None = None
    lower_bound: float | None = None
    vehicles_lower_bound: int | None = None
    gap: float | None = None
    seconds: float | None = None
    gap_without_fixed_cost: float | None = None
    reason: str | None = None
    instance: str = ""
    cost_split: dict[str, float] = Field(default_factory=dict)
    statistics: dict[str, float] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)
    history: tuple[Progress, ...] = ()
    blocks: tuple[Block, ...] = ()

    @field_validator(
        *("gap_without_fixed_cost", "reason", "instance", "cost_split"),
        *("statistics", "settings", "versions", "history"),
        mode="wrap",
    )
    @classmethod
    def _ours_or_ignored(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """The format does not reserve these names, so another program may have used them for something else."""
        try:
            return validate(value)
        except ValidationError:
            raise PydanticUseDefault from None

    @field_validator("blocks", mode="before")
    @classmethod
    def _none_is_empty(cls, value: Any) -> Any:
        return () if value is None else value

    def write(self, path: StrPath) -> None:
        """Write the solution file, atomically."""
        blocks = [block.model_dump(mode="json", exclude_none=True) for block in self.blocks]
        write_json(path, self.model_dump(mode="json", exclude={"blocks"}) | {"blocks": blocks})

    def blocks_frame(self, instance: Instance | None = None) -> pd.DataFrame:
        """A row for each block. Given the instance, the schedule is checked, and km and energy are filled in."""
        return block_table(self._blocks_in(instance), instance).frame()

    def activities_frame(self, instance: Instance | None = None) -> pd.DataFrame:
        """A row for each activity. Given the instance, routes, places, km and energy are filled in."""
        return activity_table(self._blocks_in(instance), instance).frame()

    def sessions_frame(self, instance: Instance | None = None) -> pd.DataFrame:
        """A row for each charging session. Given the instance, places and energy are filled in."""
        return session_table(self._blocks_in(instance), instance).frame()

    def history_frame(self) -> pd.DataFrame:
        """A row for each recorded moment of the search."""
        types = dict(seconds=float, nodes="int64", lower_bound=float, cost=float, gap=float, vehicles="Int64")
        return Table(types, [state.model_dump() | {"gap": state.gap} for state in self.history]).frame()

    def _blocks_in(self, instance: Instance | None) -> tuple[Block, ...]:
        return check_blocks(instance, self.blocks).blocks if instance and self.blocks else self.blocks

    def __repr__(self) -> str:
        return f"<Result {self.status}: cost {self.cost}, lower_bound {self.lower_bound}, {self.vehicles} vehicles>"

    __str__ = __repr__

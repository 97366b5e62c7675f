"""What a run's process is given, and what comes back."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from bnp.study.code import Code
from bnp.study.functions import Function
from bnp.study.own import Own

Cells = dict[str, Any]


class RunRecord(BaseModel, ser_json_inf_nan="constants"):
    """All that is kept of a run, but for its solution."""

    format: Literal["bnp-run/1"] = "bnp-run/1"
    instance_hash: str
    settings: dict[str, Any]
    own: Cells | None = None  # the `method` or the `extensions` of the user, and its `arguments`
    memory_limit_mb: float | None = None
    figures: Cells = Field(default_factory=dict)
    columns: dict[str, Cells | str] = Field(default_factory=dict)  # by Columns.key; text if the function failed
    machine: Cells = Field(default_factory=dict)
    log: str = ""  # the end of what the process printed
    code: str | None = None  # the digest of the code that made it; bnp 0.1.0 stored none
    uncovered: list[str] = Field(default_factory=list)  # the modules that it imported and that its code does not list
    finished: float = 0.0  # in seconds since 1970

    @property
    def has_result(self) -> bool:
        return self.figures.get("status") not in (None, "failed", "refused")


class Columns(NamedTuple):
    """The user's function for more columns."""

    function: Function
    code: Code

    @property
    def key(self) -> str:
        return f"{self.function.name}-{self.code.digest}"


class Job(NamedTuple):
    instance: bytes  # packed
    record: RunRecord  # with figures if only columns are missing
    code: Code  # of the solve
    columns: tuple[Columns, ...] = ()
    solution: str | None = None  # as JSON, if only columns are missing
    own: Own | None = None

    @property
    def threads(self) -> int:
        return int(self.record.settings["threads"])

    def failed(self, failure: str, message: str) -> Outcome:
        """The outcome if the job gets no further. A result that is already there is kept."""
        if self.solution is None:
            figures = self.record.figures | {"status": "failed", "failure": failure, "message": message}
            return Outcome(self.record.model_copy(update={"figures": figures}), None)
        columns = self.record.columns | {missing.key: message for missing in self.columns}
        return Outcome(self.record.model_copy(update={"columns": columns}), self.solution)


class Outcome(NamedTuple):
    record: RunRecord
    solution: str | None

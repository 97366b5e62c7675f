"""What a run's process is given, and what comes back."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from bnp.study.code import Code
from bnp.study.functions import Function
from bnp.study.own import Own

Cells = dict[str, Any]


class RunRecord(BaseModel, ser_json_inf_nan="constants"):
    """All that is kept of a run, but for its solution.

    Attributes:
        format: The name and version of this format.
        instance_hash: The SHA-256 of the changed instance as JSON.
        settings: The keywords of `bnp.solve`.
        own: The `method` or the `extensions` of the user, and its `arguments`.
        memory_limit_mb: The limit for its processes together.
        figures: Its status, cost, times and so on, by column.
        columns: The user's cells by `Columns.key`, or the reason if the function failed.
        machine: The versions and hardware, by column.
        log: The end of what the process printed.
        code: The digest of the code that made it. bnp 0.1.0 stored none.
        uncovered: The modules that it imported and that its code does not list.
        finished: When it ended, in seconds since 1970.
    """

    format: Literal["bnp-run/1"] = "bnp-run/1"
    instance_hash: str
    settings: dict[str, Any]
    own: Cells | None = None
    memory_limit_mb: float | None = None
    figures: Cells = Field(default_factory=dict)
    columns: dict[str, Cells | str] = Field(default_factory=dict)
    machine: Cells = Field(default_factory=dict)
    log: str = ""
    code: str | None = None
    uncovered: list[str] = Field(default_factory=list)
    finished: float = 0.0

    @property
    def has_result(self) -> bool:
        """Whether the method gave a result, with or without a schedule."""
        return self.figures.get("status") not in (None, "failed", "refused")


class Columns(NamedTuple):
    """The user's function for more columns.

    Attributes:
        function: The function.
        code: All that it may use.
    """

    function: Function
    code: Code

    @property
    def key(self) -> str:
        """The name of its cells in a record, which changes with its code."""
        return f"{self.function.name}-{self.code.digest}"


class Job(NamedTuple):
    """What is left to do for a run.

    Attributes:
        instance: The packed instance.
        record: The run's record so far. It has figures if only columns are missing.
        code: The code that the solve must use.
        columns: The functions whose columns are missing.
        solution: The solution as JSON, if only columns are missing.
        own: The user's method or extensions.
    """

    instance: bytes
    record: RunRecord
    code: Code
    columns: tuple[Columns, ...] = ()
    solution: str | None = None
    own: Own | None = None

    @property
    def threads(self) -> int:
        """The number of cores that it books."""
        return int(self.record.settings["threads"])

    def failed(self, failure: str, message: str) -> Outcome:
        """The outcome if the job gets no further. A result that is already there is kept."""
        if self.solution is None:
            figures = self.record.figures | {"status": "failed", "failure": failure, "message": message}
            return Outcome(self.record.model_copy(update={"figures": figures}), None)
        columns = self.record.columns | {missing.key: message for missing in self.columns}
        return Outcome(self.record.model_copy(update={"columns": columns}), self.solution)


class Outcome(NamedTuple):
    """What is stored of a job.

    Attributes:
        record: The run's record.
        solution: The solution as JSON, if there is a result.
    """

    record: RunRecord
    solution: str | None

"""What a comparison found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bnp.comparison.ladder import Rung
from bnp.comparison.lines import Line
from bnp.files import StrPath, write_text
from bnp.io.cells import csv_text
from bnp.lazy import LazyModule
from bnp.model.result import Result, relative_gap
from bnp.model.tables import Table
from bnp.tolerances import optimality_tolerance

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")

FORMAT = "bnp-comparison/1"


@dataclass(frozen=True)
class Run:
    """One method's result, or why it refused the instance. It has neither if a signal came before its turn."""

    method: str
    """The name of the method."""

    result: Result | None = None
    """What the method returned, or None if it refused the instance or was not run."""

    refusal: str | None = None
    """The message with which the method refused the instance, or None if it did not."""

    @property
    def seconds(self) -> float | None:
        """The wall time in seconds, without the compiling that a first run needs. It is None without a result."""
        if self.result is None or self.result.seconds is None:
            return None
        return round(self.result.seconds - self.result.statistics.get("compiling_seconds", 0.0), 3)


@dataclass(frozen=True)
class Comparison:
    """The results of several methods on one instance, beside a ladder of lower bounds."""

    instance: str
    """The name of the instance, followed by "(basic)" if rules were dropped from it."""

    runs: tuple[Run, ...]
    """One run for each method, in the order in which the methods were named."""

    ladder: tuple[Rung, ...]
    """The bounds of each relaxation. The last rung is the best that any relaxation or method has proved."""

    @property
    def lower_bound(self) -> float | None:
        """The best lower bound on the cost, or None if none was proved or the instance is infeasible."""
        return self.ladder[-1].cost

    @property
    def cost(self) -> float | None:
        """The cost of the best schedule, or None if no method found one."""
        return min((run.result.cost for run in self.runs if run.result and run.result.cost is not None), default=None)

    def frame(self) -> pd.DataFrame:
        """Tabulate the methods and the bounds.

        Returns:
            A row for each method and then one for each rung, with the columns `kind`, `name`, `status`, `cost`,
            `vehicles`, `seconds`, `gap` and `note`. A method's gap is to the final bound, and a rung's is to the best
            schedule. Both are fractions.
        """
        types = dict.fromkeys(Line._fields, "string") | dict.fromkeys(("cost", "seconds", "gap"), "float64")
        rows = [line._asdict() for lines in lines_of(self) for line in lines]
        return Table(types | {"vehicles": "Int64"}, rows).frame()

    def write(self, path: StrPath) -> None:
        """Write the rows of `frame` as CSV, atomically, with the further columns `instance` and `format`.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: The file cannot be written.
        """
        rows = [(self.instance, *line, FORMAT) for lines in lines_of(self) for line in lines]
        write_text(path, "\ufeff" + csv_text([("instance", *Line._fields, "format"), *rows]))

    def plot(self, path: StrPath) -> None:
        """Draw the methods and the bounds into a file.

        Args:
            path: The file to write, whose name ends in `.png`, `.svg` or `.pdf`.

        Raises:
            InputError: The name has another suffix, or the file cannot be written.
        """
        from bnp.comparison.plot import draw  # matplotlib takes a while to load

        draw(self.instance, lines_of(self), self.lower_bound, path)


def lines_of(comparison: Comparison) -> tuple[list[Line], list[Line]]:
    """The methods, and the rungs."""
    rungs = [
        Line("bound", r.name, r.status, r.cost, r.vehicles, r.seconds, _gap(comparison.cost, r.cost), r.note)
        for r in comparison.ladder
    ]
    return [_method_line(run, comparison.lower_bound) for run in comparison.runs], rungs


def _method_line(run: Run, bound: float | None) -> Line:
    if (result := run.result) is None:
        return Line("method", run.method, "refused" if run.refusal else "not run", note=run.refusal or "interrupted")
    figures = result.cost, result.vehicles, run.seconds, _gap(result.cost, bound)
    return Line("method", run.method, result.status, *figures, result.reason)


def _gap(cost: float | None, bound: float | None) -> float | None:
    closed = cost is not None and bound is not None and cost - bound <= optimality_tolerance(cost)
    return 0.0 if closed else relative_gap(cost, bound)

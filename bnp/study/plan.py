"""From a study to the list of its runs."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from bnp.study.cases import Case, cases_of
from bnp.study.code import Code
from bnp.study.functions import Function
from bnp.study.job import Columns
from bnp.study.methods import Method, methods_of
from bnp.study.names import Name, name_of
from bnp.study.own import Own
from bnp.study.reach import Reach
from bnp.study.spec import Grid, Study, Table

NAMES = ("grid", "instance", "variant", "label", "method")
PLAIN_SETTINGS = ("time_limit", "work_limit", "threads")  # their columns do not start with `setting.`


class Run(NamedTuple):
    """One solve of a study, which is one row of its table.

    Attributes:
        name: The name under which it is stored.
        code: All that its solve may use.
        cells: The columns that say which run it is.
        case: Its instance.
        settings: The keywords of `bnp.solve`.
        memory_limit_mb: The limit for its processes together.
        columns: The user's function for more columns.
        own: The user's method or extensions.
    """

    name: Name
    code: Code
    cells: Table
    case: Case
    settings: Table
    memory_limit_mb: float | None
    columns: Columns | None
    own: Own | None

    @property
    def key(self) -> str:
        """It is equal for runs that do the same with the same code."""
        return str(self.name)

    def matches(self, patterns: Sequence[str]) -> bool:
        """Whether each pattern matches its grid, instance, variant, label or method."""
        names = [self.cells[column] for column in NAMES]
        return all(any(name == pattern or fnmatchcase(name, pattern) for name in names) for pattern in patterns)

    def __str__(self) -> str:
        names = [self.cells[column] for column in NAMES[:-1]]
        details = [f"{column.partition('.')[2]}={value}" for column, value in self.cells.items() if "." in column]
        return " ".join(filter(None, [*names, *details, f"seed={self.cells['seed']}"]))


def runs_of(study: Study) -> list[Run]:
    # Methods are quick to check, so they come first.
    """List a study's runs. This reads or makes every instance, and loads the user's files.

    Args:
        study: The study.

    Returns:
        The runs, in the order of the study.

    Raises:
        InputError: The study has a fault.
    """
    methods = {place: list(methods_of(study, grid, place)) for place, grid in study.grids.items()}
    reach = Reach()
    runs = []
    for place, grid in study.grids.items():
        columns = None
        if reference := study.filled(grid.columns, place):
            function = Function.named(reference, study.folder, f"{place}: columns")
            columns = Columns(function=function, code=reach.code(function))
        for case in cases_of(study, grid, place):
            for method in methods[place]:
                code = reach.code(method.own.function if method.own else None)
                run = Run(
                    name=name_of(case.digest, method, grid.memory_limit_mb, code),
                    code=code,
                    cells=_cells(grid, case, method),
                    case=case,
                    settings=method.settings,
                    memory_limit_mb=grid.memory_limit_mb,
                    columns=columns,
                    own=method.own,
                )
                runs.append(run)
    return runs


def _cells(grid: Grid, case: Case, method: Method) -> Table:
    cells: Table = {"grid": grid.name, "instance": case.name, "variant": case.variant, "label": method.label}
    cells |= {"method": method.shown["method"], "seed": method.settings["seed"]} | case.cells
    cells |= {name: method.settings.get(name) for name in PLAIN_SETTINGS}
    cells["memory_limit_mb"] = grid.memory_limit_mb
    return cells | {f"setting.{name}": value for name, value in method.shown.items() if name not in cells}

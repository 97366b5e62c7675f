"""From a study to the list of its runs."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from bnp.settings import Settings
from bnp.study.cases import Case, cases_of
from bnp.study.functions import Function
from bnp.study.methods import Method, methods_of
from bnp.study.own import Own
from bnp.study.spec import Grid, Study, Table

NAMES = ("grid", "instance", "variant", "label", "method")
LIMITS = ("time_limit", "threads")


class Run(NamedTuple):
    key: str  # equal for runs that do the same
    cells: Table  # the columns that say which run it is
    case: Case
    settings: Table  # the keywords of bnp.solve
    memory_limit_mb: float | None
    columns: Function | None
    own: Own | None

    def matches(self, patterns: Sequence[str]) -> bool:
        names = [self.cells[column] for column in NAMES]
        return all(any(name == pattern or fnmatchcase(name, pattern) for name in names) for pattern in patterns)

    def __str__(self) -> str:
        names = [self.cells[column] for column in NAMES[:-1]]
        details = [f"{column.partition('.')[2]}={value}" for column, value in self.cells.items() if "." in column]
        return " ".join(filter(None, [*names, *details, f"seed={self.cells['seed']}"]))


def runs_of(study: Study) -> list[Run]:
    # Methods are quick to check, so they come first.
    methods = {place: list(methods_of(study, grid, place)) for place, grid in study.grids.items()}
    runs = []
    for place, grid in study.grids.items():
        reference = study.filled(grid.columns, place)
        columns = Function.named(reference, study.folder, f"{place}: columns") if reference else None
        for case in cases_of(study, grid, place):
            runs += [_run(grid, case, method, columns) for method in methods[place]]
    return runs


def _run(grid: Grid, case: Case, method: Method, columns: Function | None) -> Run:
    label, settings, own, shown = method
    # Defaults are left out, so that a release with a new setting reruns nothing.
    identity = [case.digest, Settings(**settings).model_dump(mode="json", exclude_defaults=True), grid.memory_limit_mb]
    text = json.dumps([*identity, *(own.identity if own else ())], sort_keys=True, default=repr)
    key = hashlib.sha256(text.encode()).hexdigest()[:16]
    cells: Table = {"grid": grid.name, "instance": case.name, "variant": case.variant, "label": label}
    cells |= {"method": shown["method"], "seed": settings["seed"]} | case.cells
    cells |= {name: settings.get(name) for name in LIMITS} | {"memory_limit_mb": grid.memory_limit_mb}
    cells |= {f"setting.{name}": value for name, value in shown.items() if name not in cells}
    return Run(key, cells, case, settings, grid.memory_limit_mb, columns, own)

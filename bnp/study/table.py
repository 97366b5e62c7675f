"""The results as one row for each run."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from typing import Any

from bnp.io.cells import csv_text
from bnp.study.archive import Stored
from bnp.study.job import Cells
from bnp.study.plan import Run
from bnp.study.spec import Study

# A name that ends in a dot stands for all the columns that start with it, and OWN for the user's.
OWN = "your own."
ORDER = (
    *("grid", "instance", "variant", "label", "method", "seed", "argument.", "set.", "scale."),
    *("time_limit", "work_limit", "threads", "memory_limit_mb", "setting."),
    *("trips", "status", "failure", "message"),
    *("cost", "vehicles", "lower_bound", "vehicles_lower_bound", "gap", "gap_without_fixed_cost"),
    *("seconds", "first_seconds", "cpu_seconds", "process_seconds", "work", "first_work", "peak_mb"),
    *("cost.", "stat.", OWN),
    *("instance_hash", "run", "version.", "processor", "cores", "machine_gb", "system"),
)
_FOLDERS = re.compile(r"""(?<![^\s'"(=])/(?:[^\s/'"]+/)+|(?<!\w)(?:[A-Za-z]:|\\)\\+(?:[^\\/'":]+\\+)+""")


def row_of(run: Run, stored: Stored | None) -> Cells | None:
    """A run's cells by column, or None if it is not done."""
    if run.case.fault:
        return run.cells | {"status": "failed", "failure": "instance", "message": run.case.fault}
    if stored is None:
        return None
    record = stored.record
    row = run.cells | {"trips": run.case.trips} | record.figures | record.machine
    own = record.columns.get(run.columns.key, {}) if run.columns else {}
    if isinstance(own, dict) and (taken := [name for name in own if _kind(name) != OWN]):
        own = f"the column {taken[0]!r} is one of bnp's; give yours another name"
    row |= {"failure": "columns", "message": own} if isinstance(own, str) else own
    row |= {"version.code": record.code or "unknown"}
    if stored.stale:
        row |= {"version.stale": stored.stale}
    return row | {"instance_hash": run.case.digest, "run": stored.key}


def table_text(study: Study, rows: Sequence[Cells]) -> str:
    """The rows as CSV, with the columns in their fixed order."""
    names = [name for name in ORDER if not name.endswith(".")] + [name for row in rows for name in row]
    header = sorted(dict.fromkeys(names), key=lambda name: ORDER.index(_kind(name)))
    rows = [row | {"message": _without_folders(row.get("message") or "", study)} for row in rows]
    return csv_text([header, *([_cell(row.get(name)) for name in header] for row in rows)])


def _kind(name: str) -> str:
    head, dot, _ = name.partition(".")
    return head + dot if head + dot in ORDER else OWN


def _cell(value: Any) -> Any:
    if isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return " ".join(map(str, value))
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _without_folders(message: str, study: Study) -> str:
    """Results are published, and where this machine keeps its files is no part of them."""
    folders = ((study.folder, "{study}/"), (study.data, "{data}/"))
    marks = {f"{folder}{os.sep}": mark for folder, mark in folders if folder}
    for folder in sorted(marks, key=len, reverse=True):
        message = message.replace(folder, marks[folder])
    return _FOLDERS.sub("", message)

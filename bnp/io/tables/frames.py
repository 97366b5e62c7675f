"""An instance as pandas frames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bnp.errors import InputError, suggestion
from bnp.files import StrPath
from bnp.io.tables.assemble import assemble
from bnp.io.tables.columns import COLUMNS, column_named, tables_of
from bnp.io.tables.sheet import Grid, Sheet, read_sheet
from bnp.lazy import LazyModule
from bnp.model.instance import Instance

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    """The instance's tables by name, with times in minutes. `from_frames(**frames)` gives the instance back."""
    return {table: pd.DataFrame(columns) for table, columns in tables_of(instance).items()}


def from_frames(*, scenario: StrPath | None = None, **frames: pd.DataFrame) -> Instance:
    """An instance from frames named as in docs/tables.md. A scenario file may stand for some of them."""
    for table in frames:
        if table not in COLUMNS:
            hint = suggestion(table, COLUMNS) or f"; the tables are {', '.join(COLUMNS)}"
            raise InputError(f"from_frames: unknown table {table!r}{hint}")
    sheets = {table: _sheet(table, frame) for table, frame in frames.items() if frame is not None}
    return assemble(sheets, scenario, "from_frames", "")


def _sheet(table: str, frame: pd.DataFrame) -> Sheet:
    """Rows are numbered from 0, as `iloc` takes them."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frames: {table} must be a pandas DataFrame, not {type(frame).__name__}")
    if frame.columns.empty:
        return Sheet(f"frame {table}", [], [])
    if all(column_named(table, name) and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None)
    grid: Grid = [(-1, list(frame.columns)), *enumerate(cells.to_numpy().tolist())]
    return read_sheet(table, grid, f"frame {table}", saved=False)

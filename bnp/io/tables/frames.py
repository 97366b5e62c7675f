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
    """Turn an instance into pandas frames, from which `from_frames(**frames)` gives it back.

    Args:
        instance: The instance to convert.

    Returns:
        A frame for each table, by the table's name. Times are in minutes. The table `dwells` is there only if a trip
        has a dwell.
    """
    return {table: pd.DataFrame(columns) for table, columns in tables_of(instance).items()}


def from_frames(*, scenario: StrPath | None = None, **frames: pd.DataFrame) -> Instance:
    """Make an instance from pandas frames, whose columns are the fields of its records.

    Args:
        scenario: A scenario file in TOML, which may supply the vehicle types, depots, stations and rules. With None,
            the frames must hold everything.
        **frames: The tables, under the names `trips`, `dwells`, `locations`, `deadheads`, `vehicle_types`, `depots`,
            `stations` and `settings`. Only trips, vehicle types and depots are required. The column of a nested field
            has dots in its name, as in `battery.capacity_kwh`.

    Returns:
        The validated instance.

    Raises:
        InputError: A table's name is unknown, a value is not a frame, or the data make no valid instance.
    """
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

"""The cells of an xlsx workbook. A formula counts by its saved result, if some program has calculated one."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.io.archive import MB, open_archive, unpack
from bnp.io.tables.columns import table_named
from bnp.io.tables.sheet import Grid, Unusable, is_blank

MOST_UNPACKED = 300 * MB
MOST_ROWS = 1_048_576
MOST_DAYS = 31  # a date cell with a larger number is a date, not a time
CURE = "recalculate the workbook in a spreadsheet program and save it"

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
# A program that cannot calculate saves 0 or nothing for each result, and asks the next one to calculate.
_NOT_CALCULATED = re.compile(rb"""calcPr [^>]*(fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false))""")


def read_grids(path: StrPath) -> dict[str, Grid]:
    """Each sheet's cells. Sheets that are no table of an instance stay unread."""
    has_formulas = is_stale = False
    with open_archive(path, MOST_UNPACKED) as archive:
        for part in (unpack(archive, name) for name in archive.namelist()):
            has_formulas |= _FORMULA.search(part) is not None
            is_stale |= _NOT_CALCULATED.search(part) is not None
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            formulas = _formulas(path) if has_formulas else {}
            book = _open(path, results=True)
            grids = {sheet.title: _grid(sheet, formulas.get(sheet.title, set()), is_stale) for sheet in book.worksheets}
    except Exception as fault:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"{path}: is not a readable xlsx workbook: {fault}") from None
    for title, cells in formulas.items():
        if is_stale and cells and not any(isinstance(cell, Unusable) for _, row in grids[title] for cell in row):
            warnings.warn(
                f"{path}: sheet {title}: the results of its formulas may be out of date; {CURE}", stacklevel=1
            )
    return grids


def _open(path: StrPath, results: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(Path(path).read_bytes()), read_only=True, data_only=results)


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    return zip(range(1, MOST_ROWS + 1), sheet.rows if table_named(sheet.title) else ())


def _formulas(path: StrPath) -> dict[str, set[str]]:
    """The cells of each sheet that hold a formula, such as F2."""
    return {
        sheet.title: {cell.coordinate for _, row in _rows(sheet) for cell in row if cell.data_type == "f"}
        for sheet in _open(path, results=False).worksheets
    }


def _grid(sheet: Any, formulas: set[str], is_stale: bool) -> Grid:
    def content(cell: Any) -> Any:
        if cell.data_type == "e":
            return Unusable(f"cell {cell.coordinate} holds the error {cell.value}; mend its formula, or empty it")
        value = _as_time(cell.value, sheet.parent.epoch)
        if formulas and getattr(cell, "coordinate", None) in formulas:
            is_missing = value is None and cell.data_type != "str"  # empty text is a result
            if is_missing or (is_stale and value in (None, "", 0, "0", dt.time(), dt.timedelta())):
                return Unusable(f"a formula has no saved result, in cell {cell.coordinate}; {CURE}")
        return value

    rows = ((number, [content(cell) for cell in row]) for number, row in _rows(sheet))
    return [(number, row) for number, row in rows if not all(map(is_blank, row))]


def _as_time(cell: Any, epoch: dt.datetime) -> Any:
    """A time cell past 24:00 arrives as a date just after the workbook's epoch."""
    if not isinstance(cell, dt.datetime):
        return cell
    from openpyxl.utils.datetime import to_excel

    days = to_excel(cell, epoch)
    return dt.timedelta(days=days) if 0 <= days < MOST_DAYS else cell

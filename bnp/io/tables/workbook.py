"""An instance as an xlsx workbook: one sheet a table."""

from __future__ import annotations

import datetime as dt
import re
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath, replacing
from bnp.io.tables.assemble import assemble
from bnp.io.tables.columns import COLUMNS, Kind, table_meant, table_named, tables_of
from bnp.io.tables.grids import MOST_ROWS, read_grids
from bnp.io.tables.sheet import read_sheet
from bnp.io.tables.values import cell_of
from bnp.model.instance import Instance

LONGEST_TEXT = 32_767

_NOT_STORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def read_workbook(path: StrPath) -> Instance:
    grids = read_grids(path)
    titles = {table: title for title in grids if (table := table_named(title))}
    for title in grids:
        if (table := table_named(title)) and titles[table] != title:
            raise InputError(f"{path}: both sheet {title!r} and sheet {titles[table]!r} hold the {table}; keep one")
        if not table and (hint := table_meant(title, titles)):
            raise InputError(f"{path}: sheet {title!r} is no table of an instance{hint}")
    sheets = {
        table: read_sheet(table, grids[title], f"{path}: sheet {title}")
        for table, title in titles.items()
        if grids[title]
    }
    return assemble(sheets, None, path, Path(path).stem)


def write_workbook(instance: Instance, path: Path) -> None:
    import openpyxl

    tables = tables_of(instance)
    for table, columns in tables.items():
        _require_storable(columns, f"{path}: {table}")
    with replacing(path) as scratch, scratch.open("wb") as out:
        book = openpyxl.Workbook(write_only=True)
        for table, columns in tables.items():
            sheet = book.create_sheet(table)
            sheet.freeze_panes = "A2"
            for number, column in enumerate(columns, start=1):
                sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = max(14, len(column) + 2)
            sheet.append(list(columns))
            for row in zip(*columns.values()):
                sheet.append([_cell(sheet, value, COLUMNS[table][column]) for column, value in zip(columns, row)])
        book.save(out)


def _require_storable(columns: dict[str, list[Any]], place: str) -> None:
    for column, values in columns.items():
        if len(values) >= MOST_ROWS:
            raise InputError(f"{place}: {len(values):,} rows do not fit a sheet; write CSV tables or JSON")
        for value in values:
            if isinstance(value, str) and (len(value) >= LONGEST_TEXT or _NOT_STORABLE.search(value)):
                raise InputError(f"{place}: {column} {value[:40]!r} does not fit a cell; write CSV tables or JSON")


def _cell(sheet: Any, value: Any, kind: Kind) -> Any:
    from openpyxl.cell import WriteOnlyCell

    content = cell_of(value, kind)
    if kind == "time" and ":" in str(content):
        return dt.timedelta(minutes=value)
    if isinstance(content, float) and float(f"{content:.16g}") != content:
        content = repr(content)  # openpyxl keeps 16 digits of a number, and this one needs 17
    if not isinstance(content, str):
        return content
    cell = WriteOnlyCell(sheet, content)
    cell.data_type, cell.number_format = "s", "@" if kind == "text" else "General"  # 007 stays 007 when it is edited
    return cell

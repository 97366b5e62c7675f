"""From a grid of cells to records: finding the header, and reading each row below it."""

from __future__ import annotations

import difflib
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bnp.errors import InputError, suggestion
from bnp.io.cells import ERROR, unescape
from bnp.io.tables.columns import COLUMNS, LATER_COLUMNS, column_named, plain, required
from bnp.io.tables.values import decimal_mark_shown, parse

HEADER_WITHIN = 30  # rows that are not empty
SHORTEST_DAY_MINUTES = 48  # bare times that all lie below this are hours or days, not minutes

Grid = list[tuple[int, Sequence[Any]]]  # the rows that are not empty, each with its number


@dataclass(frozen=True)
class Sheet:
    """A table's records as an instance's JSON would hold them, and where each came from."""

    source: str
    records: list[dict[str, Any]]
    rows: list[int]

    def place(self, index: int) -> str:
        return f"{self.source}: row {self.rows[index]}"


@dataclass(frozen=True)
class Unusable:
    """A workbook's cell that has no value to read. It is a fault only in a column that is read."""

    cause: str

    def __str__(self) -> str:
        return self.cause


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_header(table: str, grid: Grid) -> tuple[int, int]:
    """The position in `grid` of the row that names most of the table's columns, and how many it names."""
    named = [len({column_named(table, cell) for cell in row} - {None}) for _, row in grid[:HEADER_WITHIN]] or [0]
    return named.index(max(named)), max(named)


def read_sheet(table: str, grid: Grid, source: str, decimal_mark: str = ".", saved: bool = True) -> Sheet:
    """`decimal_mark` holds unless the numbers show another. Cells that were not `saved` in a file are taken as is."""
    if not grid:
        raise InputError(f"{source}: is empty; it needs at least its header")
    position = find_header(table, grid)[0] if saved else 0
    header, body = grid[position][1], grid[position + 1 :]
    columns, kinds = _columns(table, header, f"{source}: row {grid[position][0]}" if saved else source), COLUMNS[table]
    numeric = [index for index, column in columns.items() if kinds[column] in ("number", "time")]
    texts = {row[index] for _, row in body for index in numeric if index < len(row) and isinstance(row[index], str)}
    marks = {mark for text in texts if (mark := decimal_mark_shown(text.strip()))} or {decimal_mark}

    records, rows = [], []
    for number, row in body:
        record: dict[str, Any] = {}
        for index, cell in enumerate(row):
            if is_blank(cell) and (saved or index not in columns or kinds[columns[index]] != "text" or cell is None):
                continue
            if index in columns and isinstance(cell, Unusable):
                raise InputError(f"{source}: row {number}: {cell}")
            if index in columns:
                try:
                    _put(record, columns[index], parse(_content(cell) if saved else cell, kinds[columns[index]], marks))
                except (ValueError, OverflowError) as fault:
                    raise InputError(f"{source}: row {number}: {columns[index]}: {fault}") from None
            elif index >= len(header) or (index > 0 and is_blank(header[index])):  # the first may number the rows
                raise InputError(
                    f"{source}: row {number}: {str(cell)[:40]!r} stands in column {index + 1}, which has no heading; "
                    "does a cell before it hold the separator, such as a decimal comma?"
                )
        if record:
            records.append(record)
            rows.append(number)
    if saved:
        times = [index for index in numeric if kinds[columns[index]] == "time"]
        _refuse_hours_and_days([row[index] for _, row in body for index in times if index < len(row)], source)
    sheet = Sheet(source, records, rows)
    if saved and table == "vehicle_types":
        _warn_of_stray_types(sheet)
    return sheet


def _warn_of_stray_types(sheet: Sheet) -> None:
    """A type needs only an id, so a footnote or a sum under the table would pass for a bus."""
    described = any(len(record) > 1 for record in sheet.records)
    for index, record in enumerate(sheet.records):
        name = record.get("id")
        if name and described and len(record) == 1:
            kind = "a bus that costs nothing and has unlimited range; delete the row if it is a note"
        elif index and plain(name) in ("total", "totals", "sum"):
            kind = "a type of bus; delete the row if it is a sum"
        else:
            continue
        warnings.warn(f"{sheet.place(index)}: {name!r} is read as {kind}", stacklevel=1)


def _content(cell: Any) -> Any:
    if isinstance(cell, str) and ERROR.fullmatch(cell.strip()):
        raise ValueError(f"holds the spreadsheet error {cell.strip()}; mend its formula, or empty the cell")
    return unescape(cell) if isinstance(cell, str) else cell


def _columns(table: str, header: Sequence[Any], place: str) -> dict[int, str]:
    """The column at each position. Other headings are reported, and refused if they look like a slip."""
    known = COLUMNS[table]
    columns: dict[int, str] = {}
    for index, heading in enumerate(header):
        if column := column_named(table, heading):
            if column in columns.values():
                raise InputError(f"{place}: two columns hold {column}")
            columns[index] = column
    if not columns:
        raise InputError(
            f"{place}: no header was found; it must name the columns {', '.join(required(table) or known)}"
        )
    absent = [column for column in known if column not in columns.values()]
    others = [str(heading).strip() for index, heading in enumerate(header) if index not in columns and heading]
    others = [heading for heading in others if heading and not heading.startswith("#")]
    for heading in others:
        if hint := _resemblance(heading, [column for column in absent if column not in LATER_COLUMNS]):
            raise InputError(f"{place}: unknown column {heading!r} (a # before its name has it ignored){hint}")
    if missing := [column for column in required(table) if column in absent]:
        raise InputError(f"{place}: the header lacks {', '.join(missing)}")
    if others:
        ignored = ", ".join(map(repr, others))
        hint = next(filter(None, (_resemblance(heading, absent) for heading in others)), "")
        warnings.warn(f"{place}: ignored {ignored}; the columns of {table} are {', '.join(known)}{hint}", stacklevel=1)
    return columns


def _resemblance(heading: str, columns: Sequence[str]) -> str:
    """A suggestion, if `heading` looks like one of `columns` misspelt, shortened or with a word added."""
    words = set(re.findall(r"[a-z]+", heading.lower()))
    # A user's own column such as "dwell" or "power kW" is no slip for the dwells, or for a part of a CC/CV curve.
    columns = [column for column in columns if column != "dwells" and ("cccv" in words or "cccv" not in column)]
    for column in columns:
        own = set(re.findall(r"[a-z]+", column))
        if words and (words <= own or own <= words):
            return f"; did you mean {column!r}?"
    return suggestion(heading, difflib.get_close_matches(heading.lower(), columns, cutoff=0.75))


def _put(record: dict[str, Any], column: str, value: Any) -> None:
    *parents, last = column.split(".")
    for parent in parents:
        record = record.setdefault(parent, {})
    record[last] = value


def _refuse_hours_and_days(cells: list[Any], source: str) -> None:
    """A bare number is minutes, but 6.05 is more likely a clock time and 0.25 a time cell that lost its format."""
    bare = [str(cell).strip().replace(",", ".") for cell in cells]
    minutes = [float(text) for text in bare if re.fullmatch(r"\d+(\.\d+)?", text)]
    odd = next((value for value in minutes if value % 1), None)
    if odd is not None and max(minutes) < SHORTEST_DAY_MINUTES:
        raise InputError(
            f"{source}: the time {odd:g} could be minutes, hours or a share of a day; "
            f"write times like 6:05 or format the cells as times (for minutes, write '{odd:g} min')"
        )

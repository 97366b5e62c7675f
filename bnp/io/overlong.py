"""Rows with more cells than their header. A separator within a cell shifts all that follows, so they cannot be read."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

Cells = Sequence[str]

CAUSE = "has more cells than its header; does a cell hold the separator, as a name or a decimal comma may?"


def overlong(header: Cells, rows: Mapping[int, Cells]) -> dict[int, Cells]:
    """Those of the numbered `rows`, with untrimmed cells, that may be shifted.

    An empty cell too many is harmless only if it cannot be the last column's, pushed out: because the other rows all
    fill that column, or because every row has it and none shows the space that follows a comma in a text.
    """
    named = max((index + 1 for index, heading in enumerate(header) if heading.strip()), default=0)
    rows = {number: row for number, row in rows.items() if _has_text(row)}
    usual = max(len(header), min(map(len, rows.values()), default=0))
    last_is_filled = all(_has_text(row[named - 1 : named]) for row in rows.values() if len(row) <= usual)

    def may_be_shifted(row: Cells) -> bool:
        if len(row) <= len(header):
            return False
        if len(row) > usual:
            return not last_is_filled
        return len({cell.startswith(" ") for cell in row[1:] if cell.strip()}) > 1

    return {number: row for number, row in rows.items() if _has_text(row[named:]) or may_be_shifted(row)}


def overlong_in_csv(text: str, separator: str, header_row: int = 1) -> dict[int, Cells]:
    """`overlong` for a CSV file, whose rows are numbered from 1. Raises csv.Error."""
    text = re.sub(f'{re.escape(separator)} +"', f'{separator}"', text)

    def from_header() -> Iterator[list[str]]:
        return islice(csv.reader(io.StringIO(text, newline=""), delimiter=separator), header_row - 1, None)

    rows = from_header()
    header = next(rows, [])
    if _has_text(header[-1:]) and max(map(len, rows), default=0) <= len(header):  # a large file is not held twice
        return {}
    return overlong(header, dict(enumerate(islice(from_header(), 1, None), start=header_row + 1)))


def _has_text(cells: Cells) -> bool:
    return any(cell.strip() for cell in cells)

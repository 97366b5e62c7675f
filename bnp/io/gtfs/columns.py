"""The columns of a feed's files: their names, and their cells as text or numbers."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DATES = ("date", "start_date", "end_date")
KINDS = ("exception_type", "pickup_type", "route_type", "transfer_type")
WHOLE_NUMBERS = frozenset([*WEEKDAYS, *DATES, *KINDS, "headway_secs"])


def column_name(heading: str) -> str:
    return "_".join(heading.lower().split())


def read_header(text: str) -> tuple[list[str], str]:
    """The columns' names, and the separator."""
    line = text[:10_000].partition("\n")[0].partition("\r")[0]
    separator = max(",;\t", key=line.count)
    names = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [column_name(name) for name in names], separator


def readings(header: Sequence[str], cells: Sequence[str]) -> dict[str, set[str]]:
    """What each column may hold in a row that is too long.

    A column's value has moved right by as many cells as were split off before it.
    """
    surplus = max(1, len(cells) - len(header))
    return {
        column: {cell.strip() for cell in cells[index : index + 1 + surplus * (index > 0)]}
        for index, column in enumerate(header)
    }


def trimmed(column: str, cells: Iterable[str]) -> list[str]:
    """A program that saves data frames may have turned 3 into 3.0."""
    if column in WHOLE_NUMBERS:
        return [re.sub(r"(?<=\d)\.0*$", "", cell.strip()) for cell in cells]
    return [cell.strip() for cell in cells]


def numbers(column: pd.Series) -> NDArray[np.float64]:
    """A column of text as numbers, NaN where there is none."""
    codes, texts = column.factorize()
    return np.array([_number(text) for text in texts], dtype=float)[codes]


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan

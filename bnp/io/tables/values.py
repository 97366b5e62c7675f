"""One cell's value, as people and spreadsheets write it. Faults are ValueErrors that name the cause."""

from __future__ import annotations

import datetime as dt
import json
import numbers
import re
from collections.abc import Collection
from typing import Any

from bnp.io.cells import MARK, escape
from bnp.io.tables.columns import Kind
from bnp.model.fields import clock, minutes_of

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is a thousand to some and about one to others
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.I)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def decimal_mark_shown(text: str) -> str | None:
    """The decimal mark that a number shows beyond doubt."""
    if _TWO_WAYS.fullmatch(text):
        return None
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        return grouped[3] and grouped[3][0]
    return next((mark for mark in ".," if mark in text), None) if _PLAIN_NUMBER.fullmatch(text) else None


def parse(cell: Any, kind: Kind, decimal_marks: Collection[str]) -> Any:
    """The value in a cell that is not empty. `decimal_marks` are those that its table is known to use."""
    if kind == "text":
        return _text(cell)
    if kind == "time":
        return _time(cell, decimal_marks)
    if kind == "number":
        return _number(cell, decimal_marks)
    if kind == "flag":
        if (word := str(cell).lower().removesuffix(".0")) not in _FLAGS:
            raise ValueError(f"{cell!r} is neither true nor false")
        return _FLAGS[word]
    if isinstance(cell, list | tuple | dict):
        return cell
    if kind == "ids" and not _text(cell).startswith("["):
        return [name.strip() for name in _text(cell).split("|")]
    try:
        return json.loads(_text(cell))
    except (ValueError, RecursionError):
        raise ValueError(f'{cell!r} is not JSON, such as [[0.8, 75]] or {{"bus": 4}}') from None


def _text(cell: Any) -> str:
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise ValueError(f"holds the date or time {cell}, not text; format the column as text and type it again")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _number(cell: Any, decimal_marks: Collection[str]) -> float:
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    text = str(cell).strip().replace("−", "-")
    if (two_ways := _TWO_WAYS.fullmatch(text)) and set(decimal_marks) != {two_ways[1]}:
        whole, fraction = text.replace(two_ways[1], ""), text.replace(",", ".")
        raise ValueError(f"{text!r} could be {whole} or {fraction}; use one decimal mark and no thousands separator")
    if not two_ways and (grouped := _GROUPED_NUMBER.fullmatch(text)):
        text = text.replace(grouped[1], "")
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not a number")
    return float(text.replace(",", "."))


def _time(cell: Any, decimal_marks: Collection[str]) -> float:
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, dt.timedelta):
        return _minutes(cell.total_seconds())
    text = str(cell).strip()
    if match := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0")[:4])
        if match[5] and hours <= 12:
            hours = hours % 12 + (12 if match[5].lower() == "p" else 0)
        return _minutes(86400 * days + 3600 * hours + 60 * minutes + seconds)
    if text.endswith("min"):
        return _number(text.removesuffix("min"), ".")
    if re.fullmatch(r"0\d+", text) or not (_PLAIN_NUMBER.fullmatch(text) or _GROUPED_NUMBER.fullmatch(text)):
        raise ValueError(f"{text[:40]!r} is not a time of day; write 6:05, or 25:10 past midnight, without a date")
    return _number(cell, decimal_marks)


def _minutes(seconds: float) -> float:
    """Rounded to a hundredth of a second, since a spreadsheet holds 6:05 as 6:04:59.999."""
    whole, rest = divmod(round(seconds, 2), 60)
    return whole + rest / 60


def cell_of(value: Any, kind: Kind) -> str | float | None:
    """A cell that gives `value` back exactly. Text is marked so that no spreadsheet runs it."""
    if value is None or (kind == "json" and not value):
        return None
    if kind == "number":
        return int(value) if value % 1 == 0 else value
    if kind == "time":
        exact = value >= 0 and minutes_of(clock(value)) == value
        return clock(value) if exact else escape(f"{value!r} min")
    if kind == "ids" and value and all(re.fullmatch(r"\w([\w .-]*\w)?", name) for name in value):
        return "|".join(value)
    return (escape(value) or MARK) if kind == "text" else json.dumps(value, ensure_ascii=False)

"""CSV that is safe to open in a spreadsheet: users' text never becomes a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

MARK = "'"  # spreadsheets take what follows as text
FORMULA_STARTS = ("=", "+", "-", "@")
# How spreadsheets save a formula that failed, in English and in other languages: #N/A, #NV, #DIV/0!, #¿NOMBRE?
ERROR = re.compile(r"#(N/[ABD]|NV|Н/Д|[¡¿]?[A-ZÀ-ÝА-Я]{3,}(/0)?[!?])")


def _needs_mark(text: str) -> bool:
    bare = text.lstrip(MARK)
    return not bare or bare != bare.strip() or bare.startswith(FORMULA_STARTS) or bool(ERROR.fullmatch(bare))


def escape(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would run it or take it for an error, or a reader trim it."""
    return MARK + text if text and _needs_mark(text) else text


def unescape(cell: str) -> str:
    """The text that `escape` was given. Any other cell is only trimmed, and a lone apostrophe is empty text."""
    return cell[1:] if cell.startswith(MARK) and _needs_mark(cell) else cell.strip()


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """The rows as CSV. Text is escaped, numbers are not, and None is an empty cell."""
    out = io.StringIO()
    csv.writer(out).writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return out.getvalue()


def aligned(rows: Sequence[Sequence[str]], words: int) -> list[str]:
    """Rows as lines of text in columns. The first `words` columns hold text, and the others numbers."""
    rows = [["".join(char if char.isprintable() else " " for char in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    pads = [str.ljust] * words + [str.rjust] * (len(widths) - words)
    return ["  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths)) for row in rows]

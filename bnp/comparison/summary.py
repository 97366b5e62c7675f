"""A comparison as text."""

from __future__ import annotations

from bnp.comparison.lines import figures
from bnp.comparison.outcome import Comparison, lines_of

_ROW = "{:<17} {:<11} {:>15} {:>6} {:>9} {:>9}  {}"


def summary(comparison: Comparison) -> str:
    methods, rungs = lines_of(comparison)
    rows = [
        ("method", "status", "cost", "buses", "time", "gap", "(to the final bound)"),
        *((line.name, line.status, *figures(line), line.note or "") for line in methods),
        ("",) * 7,
        ("lower bound", "status", "cost", "buses", "time", "gap", "(to the best schedule)"),
        *((line.name, line.status, *figures(line), line.note or "") for line in rungs),
    ]
    return "\n".join(_ROW.format(*row).rstrip() for row in rows)

"""A comparison as a picture: the methods above the ladder of bounds, on the same four scales."""

from __future__ import annotations

from typing import Any

from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from bnp.comparison.lines import Line, figures
from bnp.files import StrPath
from bnp.planning.figures import figure
from bnp.report.style import BLUE, GREY, INK, ORANGE, PALE, WIDTH, rows_axis, tidy

FIELDS = ("cost", "vehicles", "seconds", "gap")
TITLES = (
    ("Cost of the schedule (dashed: final bound)", "Buses", "Seconds", "Gap to the final bound"),
    ("Lower bound on the cost", "Buses, at least", "Seconds", "Gap to the best schedule"),
)


def draw(name: str, groups: tuple[list[Line], list[Line]], bound: float | None, path: StrPath) -> None:
    heights = [len(lines) for lines in groups]
    with figure(path, WIDTH, 1.5 + 0.32 * sum(heights)) as drawing:
        drawing.suptitle(" ".join(name.split())[:90], x=0.01, ha="left", fontweight="bold")
        grid = drawing.subplots(2, 4, sharex="col", sharey="row", height_ratios=heights, width_ratios=(2.2, 1, 1, 1.2))
        for axes, lines, titles, colour in zip(grid, groups, TITLES, (BLUE, ORANGE)):
            for column, (ax, title) in enumerate(zip(axes, titles)):
                _panel(ax, lines, column, colour)
                ax.set_title(title, fontsize=9)
                rows_axis(ax, [_label(line) for line in lines])
            if bound is not None:
                axes[0].axvline(bound, color=GREY, linestyle="--", linewidth=0.8, zorder=1)
        for ax, field in zip(grid[1], FIELDS):
            _scale(ax, [value for lines in groups for line in lines if (value := getattr(line, field))], field)


def _label(line: Line) -> str:
    return line.name if line.status in ("reached", "feasible") else f"{line.name} ({line.status})"


def _panel(ax: Any, lines: list[Line], column: int, colour: str) -> None:
    tidy(ax)
    for row, line in enumerate(lines):
        if (value := getattr(line, FIELDS[column])) is None:
            continue
        if FIELDS[column] == "cost":  # a dot, because its axis does not start at zero
            ax.axhline(row, color=PALE, linewidth=0.6, zorder=0)
            ax.plot(value, row, "o", color=colour)
        else:
            ax.barh(row, value, height=0.6, color=colour)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        where = {"xytext": (6, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(figures(line)[column], (value, row), color=INK, fontsize=8, bbox=backing, **where)


def _scale(ax: Any, values: list[float], field: str) -> None:
    """Leave room on the right for the figures."""
    low, high = min(values, default=0.0), max(values, default=1.0)
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=field == "vehicles"))
    if field == "cost":
        span = max(high - low, high / 1000)
        ax.set_xlim(low - 0.06 * span, high + 0.35 * span)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    else:
        ax.set_xlim(0, 1.5 * high)
    if field == "gap":
        ax.xaxis.set_major_formatter(PercentFormatter(1.0))

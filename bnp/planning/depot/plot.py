"""The depot's load against price and limit, above its chargers' sessions."""

from __future__ import annotations

from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.planning.depot.plan import DepotPlan
from bnp.planning.depot.problem import DAY
from bnp.planning.figures import COLOURS, colour, figure

NOON = DAY / 2  # the axis runs from noon to noon, to keep the night in one piece


def plot_depot(plan: DepotPlan, path: StrPath) -> None:
    """Draw the price, the load against its limit, and each charger's sessions into a file.

    Args:
        plan: The plan to draw.
        path: The file to write, whose name ends in `.png`, `.svg` or `.pdf`.

    Raises:
        InputError: There is no plan, the name has another suffix, or the file cannot be written.
    """
    if plan.cost is None:
        raise InputError(f"{path}: there is no plan to draw (status {plan.status})")
    rows = min(6.0, 1 + 0.16 * len(plan.chargers))
    with figure(path, 11, 5 + rows) as drawing:
        price, load, chargers = drawing.subplots(3, sharex=True, height_ratios=(1, 3, rows))
        title = f"{len(plan.chargers)} × {plan.charger_type} on {plan.connection}: {plan.cost:,.2f} a day"
        title += "" if plan.lower_bound is None else f" (lower bound {plan.lower_bound:,.2f})"
        title += "" if plan.saving is None else f", {plan.saving:,.2f} less than charging on arrival"
        price.set_title(title)
        _steps(price, plan, "price", color=COLOURS[1], linewidth=1.5, baseline=None)
        price.set_ylabel("price per kWh")
        _steps(load, plan, "kw", color=COLOURS[0], fill=True, alpha=0.75, label="planned")
        if plan.saving is not None:
            _steps(load, plan, "on_arrival_kw", color="black", linewidth=1, label="charging on arrival")
        _steps(load, plan, "limit_kw", color=COLOURS[5], linestyle="--", baseline=None, label="power limit")
        load.set(
            ylabel="billed kW, mean of each interval", ylim=(0, 1.18 * max(1, *(row.limit_kw for row in plan.load)))
        )
        load.legend(loc="upper left", ncols=3)
        _sessions(chargers, plan)
        hours = range(12, 37, 2)
        chargers.set_xticks([60 * hour for hour in hours], [f"{hour % 24:02d}:00" for hour in hours])
        chargers.set_xlim(NOON, NOON + DAY)


def _steps(axes: Any, plan: DepotPlan, field: str, **style: Any) -> None:
    edges = [day + row.start for day in (0, DAY) for row in plan.load] + [2 * DAY]
    axes.stairs([getattr(row, field) for row in plan.load] * 2, edges, **style)


def _sessions(axes: Any, plan: DepotPlan) -> None:
    row_of = {name: row for row, name in enumerate(plan.chargers)}
    colours = {bus.id: colour(number) for number, bus in enumerate(plan.buses)}
    for session in plan.sessions:
        row, length, start = row_of[session.charger], session.end - session.start, (session.start - NOON) % DAY + NOON
        spans = [(start, length), (start - DAY, length)]
        axes.broken_barh(
            spans, (row - 0.42, 0.84), facecolor=colours[session.bus], edgecolor="white", lw=0.4, alpha=0.6
        )
        shown = min(length, NOON + DAY - start)
        if len(row_of) <= 45 and shown >= 9 * (len(session.bus) + 1):
            axes.text(start + shown / 2, row, session.bus, ha="center", va="center", fontsize=6.5)
    every = 1 + len(row_of) // 45
    axes.set_yticks(range(0, len(row_of), every), plan.chargers[::every], fontsize=7)
    axes.set(ylabel="charger", ylim=(max(1, len(row_of)) - 0.4, -0.6))

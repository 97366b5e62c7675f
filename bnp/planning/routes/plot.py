"""The converted routes' fleets and the new stations, and the frontier of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath
from bnp.planning.figures import COLOURS, colour, figure
from bnp.planning.routes.plan import RoutesPlan


def plot_routes(plan: RoutesPlan, path: StrPath) -> None:
    """Draw the new buses and stations, and the frontier of any sweep, into a file.

    Args:
        plan: The plan to draw.
        path: The file to write, whose name ends in `.png`, `.svg` or `.pdf`.

    Raises:
        InputError: There is neither a plan nor a frontier, the name has another suffix, or the file cannot be written.
    """
    if plan.value is None and not plan.frontier:
        raise InputError(f"{path}: there is no plan to draw (status {plan.status})")
    buses = {
        f"{route.id} ({route.converted_share:.0%})": {new.type: new.count for new in route.new_buses}
        for route in plan.routes
    }
    stations: dict[str, dict[str, int]] = {}
    for new in plan.stations:
        stations.setdefault(new.site, {})[new.type] = new.count
    height = min(14, 2 + 0.22 * max(len(buses), len(stations)))
    with figure(path, 10, height + (3.5 if plan.frontier else 0)) as drawing:
        if plan.frontier:
            axes = drawing.subplot_mosaic("FF;BS", height_ratios=(3.5, height))
            _frontier(axes["F"], plan)
        else:
            axes = drawing.subplot_mosaic("BS")
        used = _stacked(axes["B"], buses, "New buses by route (share of its places)", 0)
        _stacked(axes["S"], stations, "New stations by site", used)
        if plan.value is not None:
            bound = "" if plan.upper_bound is None else f" (upper bound {plan.upper_bound:,.1f})"
            costs = f"capital {plan.capital_cost:,.0f}, operating {plan.operating_cost:,.0f} a year"
            drawing.suptitle(f"Value {plan.value:,.1f}{bound}: {costs}")


def _stacked(axes: Any, rows: Mapping[str, Mapping[str, int]], title: str, first_colour: int) -> int:
    """A bar for each row, split by kind. Returns the number of kinds."""
    kinds = list(dict.fromkeys(kind for counts in rows.values() for kind in counts))
    left, bars = [0] * len(rows), []
    for number, kind in enumerate(kinds):
        counts = [row.get(kind, 0) for row in rows.values()]
        bars.append(axes.barh(range(len(rows)), counts, left=left, color=colour(first_colour + number)))
        left = [before + count for before, count in zip(left, counts)]
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(title=title, xlim=(0, 1.5 * max(left, default=1)), ylim=(max(1, len(rows)) - 0.4, -0.6))
    axes.xaxis.get_major_locator().set_params(integer=True)
    if kinds:
        axes.legend(bars, kinds, loc="upper right")
    return len(kinds)


def _frontier(axes: Any, plan: RoutesPlan) -> None:
    def series(field: str) -> tuple[list[float], list[float]]:
        known = [point for point in plan.frontier if getattr(point, field) is not None]
        return [getattr(one, f"{plan.swept}_budget") for one in known], [getattr(one, field) for one in known]

    axes.plot(*series("value"), "o-", drawstyle="steps-post", color=COLOURS[0], label="best plan")
    axes.plot(*series("upper_bound"), "_", markersize=16, color=COLOURS[5], label="upper bound")
    axes.set(title="Frontier", xlabel=f"{plan.swept} budget", ylabel="value")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="upper left")

"""The plots of totals: cost, time by activity, electric share, and the bounds during the search."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from bnp.model.day import Day
from bnp.model.result import Progress
from bnp.report.style import ACTIVITIES, BLUE, COSTS, ORANGE, PALE, legend, nothing, rows_axis, tidy


def share(part: float, total: float) -> str:
    """A percentage that reads 0% or 100% only when it is."""
    if part <= 0 or part >= total:
        return "0%" if part <= 0 else "100%"
    return "<0.1%" if part < total / 1000 else ">99.9%" if part > total * 0.999 else f"{part / total:.1%}"


def draw_costs(ax: Axes, day: Day) -> None:
    parts = {COSTS[part]: cost for part, cost in day.cost_split.items() if cost > 0}
    if not parts:
        return nothing(ax, "The schedule costs nothing." if day.blocks else "There is no schedule.")
    notes = [f"{cost:,.2f} ({share(cost, sum(parts.values()))})" for cost in parts.values()]
    _draw_bars(ax, list(parts), list(parts.values()), notes, [BLUE])


def draw_activity_time(ax: Axes, day: Day) -> None:
    if not day.blocks:
        return nothing(ax, "There is no schedule.")
    hours = [day.minutes_by_activity[kind] / 60 for kind in ACTIVITIES]
    labels, colours = zip(*ACTIVITIES.values())
    _draw_bars(ax, labels, hours, [f"{spent:,.1f} h ({share(spent, sum(hours))})" for spent in hours], colours)


def draw_electric_share(ax: Axes, day: Day) -> None:
    if not day.blocks:
        return nothing(ax, "There is no schedule.")
    shares = {name: amounts for name, amounts in day.electric_shares.items() if amounts[1] > 0}
    ax.barh(range(len(shares)), 1, height=0.65, color=PALE)
    notes = [f"{part:,.0f} of {total:,.0f} ({share(part, total)})" for part, total in shares.values()]
    _draw_bars(ax, list(shares), [part / total for part, total in shares.values()], notes, [BLUE])
    legend(ax, [Patch(color=BLUE, label="Battery buses"), Patch(color=PALE, label="Others")])


def _draw_bars(
    ax: Axes, labels: Sequence[str], lengths: Sequence[float], notes: Sequence[str], colours: Sequence[str]
) -> None:
    ax.barh(range(len(labels)), lengths, height=0.65, color=colours)
    for row, note in enumerate(notes):
        ax.text(1.01, row, note, va="center", fontsize=9, transform=ax.get_yaxis_transform())
    tidy(ax)
    rows_axis(ax, labels)
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)


def draw_progress(ax: Axes, day: Day) -> None:
    result, history = day.result, sorted(day.result.history, key=lambda state: state.seconds)
    if not has_progress(day):
        return nothing(ax, "The solution holds no bounds over time.")
    end = max(result.seconds or 0, history[-1].seconds)
    history.append(Progress(seconds=end, cost=result.cost, lower_bound=result.lower_bound))

    handles: list[Artist] = []
    firsts, lasts = [], []
    for field, label, colour in (("cost", "Best schedule", BLUE), ("lower_bound", "Proved lower bound", ORANGE)):
        points = [(state.seconds, getattr(state, field)) for state in history if getattr(state, field) is not None]
        if points:
            times, values = zip(*points)
            handles += ax.step(times, values, where="post", color=colour, label=label, marker="o", markevery=[-1])
            firsts.append(values[0])
            lasts.append(values[-1])

    # A first bound of zero or a poor first schedule would flatten the part that matters.
    reach = max(max(lasts) - min(lasts), 0.1 * abs(max(lasts)))
    low, high = max(min(firsts + lasts), min(lasts) - 2 * reach), min(max(firsts + lasts), max(lasts) + 2 * reach)
    margin = max(0.06 * (high - low), 1e-6 * abs(high), 0.05)
    tidy(ax)
    ax.set_ylim(low - margin, high + margin)
    ax.set_xlim(0, max(1.02 * end, 1e-3))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda cost, _: f"{round(cost, 4):,.15g}"))
    ax.grid(color=PALE, linewidth=0.6)
    ax.set_xlabel("Seconds", fontsize=9)
    ax.set_ylabel("Cost", fontsize=9)
    legend(ax, handles)


def has_progress(day: Day) -> bool:
    return any(state.cost is not None or state.lower_bound is not None for state in day.result.history)

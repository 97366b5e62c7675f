"""The plot of one site's load over 24 hours, against its price and its limit."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from bnp.model.day import Day, place_names
from bnp.model.fields import clock
from bnp.model.instance import DAY_MINUTES
from bnp.planning.night.plan import SitePlan
from bnp.planning.night.sites import Site
from bnp.report.style import BLUE, GREEN, INK, ORANGE, RED, WIDTH, legend, literal, time_axis

SIZE = (WIDTH, 2.6)
PRICE_BAND = 0.22  # the share of the height, at the top, in which the price is drawn


def draw_load(ax: Axes, day: Day, site: Site, part: SitePlan) -> None:
    """The axis starts when half of the buses have left, so that the night is mostly in one piece."""
    first = int(np.median([block.activities[0].start for block in day.blocks]) // 60 * 60 // site.width)
    edges = (first + np.arange(len(site.prices) + 1)) * site.width
    by_day = np.roll(site.day_kw, -first)
    handles: list[Artist] = []
    if by_day.any():
        handles.append(ax.stairs(by_day, edges, fill=True, color=BLUE, linewidth=0, label="The day's sessions"))
    if site.buses and part.bill:
        total = by_day + np.roll(part.bill.night_kw, -first)
        handles.append(ax.stairs(total, edges, baseline=by_day, fill=True, color=GREEN, linewidth=0, label="Overnight"))
    if site.buses and part.on_arrival:
        total = by_day + np.roll(part.on_arrival.night_kw, -first)
        handles.append(ax.stairs(total, edges, baseline=None, color=ORANGE, linewidth=1.3, label="Charging on arrival"))
    if site.grid_kw is not None:
        handles.append(ax.axhline(site.grid_kw, color=RED, linestyle="--", linewidth=1, label="Grid limit"))
    top = max(1, by_day.max(), site.grid_kw or 0, *(bill.peak_kw for bill in (part.bill, part.on_arrival) if bill))
    time_axis(ax, (edges[0], edges[-1]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(minutes % DAY_MINUTES)))
    ax.set_ylim(0, 1.05 * top)
    if site.prices.any():
        ax.set_yticks([tick for tick in ax.get_yticks() if tick <= 1.05 * top])
        ax.set_ylim(0, 1.08 * top / (1 - PRICE_BAND))
        handles.append(_draw_prices(ax, np.roll(site.prices, -first), edges))
    ax.set_ylabel("kW", fontsize=9)
    at = day.instance.station_by_id[site.id] if site.kind == "station" else day.instance.depot_by_id[site.id]
    names = dict.fromkeys((site.id, place_names(day.instance)[at.location]))
    ax.set_title(literal(", ".join(names), 70), loc="left", fontsize=10, fontweight="bold", pad=26)
    legend(ax, handles)


def _draw_prices(ax: Axes, prices: np.ndarray, edges: np.ndarray) -> Artist:
    """A step line above the load, with each price written on its step where there is room."""
    heights, frame = 1 - PRICE_BAND + 0.6 * PRICE_BAND * prices / prices.max(), ax.get_xaxis_transform()
    cuts = [0, *(np.flatnonzero(np.diff(prices)) + 1), len(prices)]
    for start, stop in pairwise(cuts):
        if edges[stop] - edges[start] >= 60:
            middle = (edges[start] + edges[stop]) / 2
            ax.text(
                middle,
                heights[start] + 0.01,
                f"{prices[start]:.4g}",
                ha="center",
                va="bottom",
                fontsize=8,
                transform=frame,
            )
    steps = np.append(heights, heights[-1])
    return ax.step(edges, steps, where="post", color=INK, linewidth=1, transform=frame, label="Price of a kWh")[0]

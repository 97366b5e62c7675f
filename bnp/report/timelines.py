"""The plots whose x axis is the time of day: blocks, SoC, chargers and power."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from bnp.model.day import Day, Steps, place_names
from bnp.model.schedule import Block
from bnp.report.routes import label_routes
from bnp.report.style import (
    ACTIVITIES,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    SKY,
    WIDTH,
    Size,
    legend,
    literal,
    nothing,
    rows_axis,
    time_axis,
)

MOST_LABELLED_BLOCKS = 80
MOST_NAMED_CURVES = 5


def blocks_size(blocks: Sequence[Block]) -> Size:
    return WIDTH, (1.0 + 0.19 * len(blocks) if len(blocks) <= MOST_LABELLED_BLOCKS else 8.0)


def stations_size(day: Day) -> Size:
    return WIDTH, 0.9 + len(day.sessions) * (0.7 if len(day.sessions) <= 6 else 0.4)


def draw_blocks(ax: Axes, day: Day, blocks: Sequence[Block]) -> None:
    if not blocks:
        return nothing(ax, "There is no schedule.")
    roomy = len(blocks) <= MOST_LABELLED_BLOCKS
    half = 0.36 if roomy else 0.5
    looks = ACTIVITIES | {"fuel": ("Trips without a battery", SKY)}
    boxes = defaultdict(list)
    for row, block in enumerate(blocks):
        top, bottom = row - half, row + half
        for act in block.activities:
            kind = "fuel" if act.kind == "trip" and day.battery(block) is None else act.kind
            spans = [(kind, act.start, act.end), *(("charge", one.start, one.end) for one in act.dwell_sessions or ())]
            for what, start, end in spans:  # sessions are drawn later, so those at dwells lie on their trips
                boxes[what].append([(start, top), (end, top), (end, bottom), (start, bottom)])

    handles: list[Artist] = []
    for kind in ("trip", "fuel", "deadhead", "charge", "park"):
        if kind in boxes:
            label, colour = looks[kind]
            # One path for all boxes of a kind: an artist for each would take minutes at 500 buses.
            path = Path.make_compound_path_from_polys(np.array(boxes[kind]))
            edge = 0.4 if roomy and kind in ("trip", "fuel") else 0
            ax.add_artist(PathPatch(path, facecolor=colour, edgecolor="white", linewidth=edge, snap=False, label=label))
            handles.append(Patch(color=colour, label=label))
    if roomy:
        starts, ends = [block.activities[0].start for block in blocks], [block.activities[-1].end for block in blocks]
        ax.hlines(range(len(blocks)), starts, ends, color=GREY, linewidth=0.7, zorder=0.9)
        handles.append(Line2D([], [], color=GREY, linewidth=0.7, label="Waiting"))
        label_routes(ax, day, blocks)
    time_axis(ax, day.span)
    rows_axis(ax, [literal(block.id, 24, tail=8) for block in blocks], every=1 if roomy else len(blocks) // 20)
    ax.set_ylabel("Block", fontsize=9)
    legend(ax, handles)


def draw_soc(ax: Axes, day: Day, blocks: Sequence[Block]) -> None:
    curves = [(block, np.array(curve) * (1, 100)) for block in blocks if (curve := day.soc_curve(block))]
    if not curves:
        return nothing(ax, "No battery bus runs.")
    handles: list[Artist] = []
    if len(curves) <= MOST_NAMED_CURVES:
        for block, curve in curves:
            handles += ax.plot(*curve.T, linewidth=1.4, label=f"Block {literal(block.id, 14, tail=8)}")
    else:
        alpha = max(0.1, min(0.7, 4 / len(curves) ** 0.6))
        ax.add_collection(LineCollection([curve for _, curve in curves], color=BLUE, linewidth=0.7, alpha=alpha))
        handles.append(Line2D([], [], color=BLUE, linewidth=0.7, label=f"Each of {len(curves):,} buses"))
        times = np.linspace(*day.span, 400)
        levels = [np.interp(times, curve[:, 0], curve[:, 1], left=np.nan, right=np.nan) for _, curve in curves]
        mean = np.ma.masked_invalid(levels).mean(axis=0)
        handles += ax.plot(times, mean, color=INK, linewidth=2, label="Mean of the buses in a block")
    floors = {100 * battery.soc_min for block, _ in curves if (battery := day.battery(block))}
    lines = [ax.axhline(floor, color=RED, linestyle="--", linewidth=1, label="Lowest allowed") for floor in floors]
    reserves = {(one.soc_critical, one.soc_min) for block, _ in curves if (one := day.battery(block))}
    bands = [
        ax.axhspan(100 * low, 100 * high, color=RED, alpha=0.12, linewidth=0, label="Reserve")
        for low, high in reserves
        if low is not None
    ]
    time_axis(ax, day.span)
    ax.set_ylim(-1, 102)
    ax.set_ylabel("State of charge (%)", fontsize=9)
    legend(ax, [*handles, lines[0], *bands[:1]])


def draw_chargers(ax: Axes, day: Day) -> None:
    limits = {name: day.instance.station_by_id[name].chargers for name in day.occupancy}
    notes = {
        name: f"{steps.peak:g}" + ("" if limits[name] is None else f" of {limits[name]}")
        for name, steps in day.occupancy.items()
    }
    _draw_stations(ax, day, day.occupancy, limits, notes, GREEN, "Chargers booked")


def draw_power(ax: Axes, day: Day) -> None:
    notes = {name: f"{steps.peak:,.0f} kW" for name, steps in day.power.items()}
    _draw_stations(ax, day, day.power, {}, notes, BLUE, "Power drawn")


def _draw_stations(
    ax: Axes,
    day: Day,
    loads: Mapping[str, Steps],
    limits: Mapping[str, int | None],
    notes: Mapping[str, str],
    colour: str,
    what: str,
) -> None:
    """A row for each station, on a scale of its own that reaches its limit, or else its peak."""
    if not loads:
        return nothing(ax, "No bus charges during its block.")
    handles: list[Artist] = [Patch(color=colour, label=f"{what}; each row has its own scale")]
    for row, (name, steps) in enumerate(loads.items()):
        floor, limit = row + 0.42, limits.get(name)
        ax.axhline(floor, color=GREY, linewidth=0.5)
        if steps.peak > 0:
            heights = 0.8 * np.array(steps.levels[:-1]) / (limit or steps.peak)
            ax.stairs(floor - heights, steps.times, baseline=floor, fill=True, color=colour, linewidth=0, snap=False)
        if limit is not None:
            handles[1:] = [ax.axhline(floor - 0.8, color=RED, linestyle="--", linewidth=0.7, label="Limit")]
        ax.text(1.01, row, f"{'peak':<16}\n{notes[name]}", va="center", fontsize=9, transform=ax.get_yaxis_transform())
    places, stations = place_names(day.instance), day.instance.station_by_id
    time_axis(ax, day.span)
    titles = [dict.fromkeys((name, places[stations[name].location])) for name in loads]
    rows_axis(ax, ["\n".join(literal(line, 28) for line in title) for title in titles])
    legend(ax, handles)

"""Routes written on the bars of a Gantt chart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes

from bnp.model.day import Day
from bnp.model.instance import Instance
from bnp.model.schedule import Block
from bnp.report.style import INK, literal

FONT_POINTS = 7
CHARACTER_POINTS = 0.64 * FONT_POINTS  # a digit's width


def label_routes(ax: Axes, day: Day, blocks: Sequence[Block]) -> None:
    """Name the route once for each stretch that a bus stays on it: on the first trip whose bar has room."""
    trips = day.instance.trip_by_id
    names = short_names(day.instance)
    points_a_minute = ax.bbox.width * 72 / ax.figure.dpi / (day.span[1] - day.span[0])
    for row, block in enumerate(blocks):
        for route, stretch in groupby((trips[name] for name in block.trips), key=lambda trip: trip.route):
            if not route:
                continue
            minutes = len(names[route]) * CHARACTER_POINTS / points_a_minute
            if trip := next((trip for trip in stretch if trip.minutes >= minutes), None):
                look = {"color": "white" if day.battery(block) else INK, "ha": "center", "va": "center_baseline"}
                middle, text = (trip.departure + trip.arrival) / 2, literal(names[route], len(names[route]))
                ax.text(middle, row, text, look, fontsize=FONT_POINTS, in_layout=False)


def short_names(instance: Instance) -> dict[str, str]:
    """Each route without the words that all begin or end with: `110-423` and `111-423` become `110` and `111`."""
    routes = sorted({trip.route for trip in instance.trips if trip.route})
    words = [re.split(r"([\s_:-]+)", route) for route in routes]
    for end in (0, -1):
        while len(words) > 1 and min(map(len, words)) > 1 and len({parts[end] for parts in words}) == 1:
            words = [parts[2:] if end == 0 else parts[:-2] for parts in words]
    return {route: "".join(parts) or route for route, parts in zip(routes, words)}

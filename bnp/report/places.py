"""The map of terminals, depots and stations."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from bnp.model.day import Day, Point, place_names
from bnp.model.instance import Instance
from bnp.report.style import BLUE, GREEN, GREY, INK, PALE, RED, legend, literal, nothing, tidy

KM_PER_DEGREE = 111.2
MOST_NAMES = 25


def positions(instance: Instance) -> dict[str, Point]:
    """The km east and north of their centre, for the terminals, depots and stations that have coordinates."""
    in_use = {place for trip in instance.trips for place in (trip.origin, trip.destination)}
    in_use |= {depot.location for depot in instance.depots} | {station.location for station in instance.stations}
    degrees = {
        place.id: (place.lon, place.lat)
        for place in instance.locations
        if place.id in in_use and place.lon is not None and place.lat is not None
    }
    if not degrees:
        return {}
    points = np.array(list(degrees.values()))
    points[:, 0] = (points[:, 0] - points[0, 0] + 180) % 360 - 180  # a network may straddle the 180th meridian
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    km = (points - centre) * KM_PER_DEGREE * (math.cos(math.radians(centre[1])), 1)
    return {name: (east, north) for name, (east, north) in zip(degrees, km.tolist())}


def draw_map(ax: Axes, day: Day) -> None:
    instance, at = day.instance, positions(day.instance)
    if not at:
        return nothing(ax, "The locations have no coordinates.")
    links = sorted({(min(pair), max(pair)) for pair in ((trip.origin, trip.destination) for trip in instance.trips)})
    lines = [(at[one], at[other]) for one, other in links if one in at and other in at]
    ax.add_collection(LineCollection(lines, color=PALE, linewidth=0.8, zorder=1))

    calls = Counter(place for trip in instance.trips for place in (trip.origin, trip.destination))
    depots = [depot.location for depot in instance.depots]
    used = [station.location for station in instance.stations if station.id in day.sessions]
    idle = [station.location for station in instance.stations if station.location not in used]
    handles: list[Artist] = []
    for label, places, marker, size, face, edge in (
        ("Terminal", list(calls), "o", 4, BLUE, "none"),
        ("Station in use", used, "o", 11, "none", GREEN),
        ("Station not in use" if day.blocks else "Station", idle, "o", 11, "none", GREY),
        ("Depot", depots, "s", 7, RED, "none"),
    ):
        if points := [at[place] for place in places if place in at]:
            handles += ax.plot(*zip(*points), marker, ms=size, mfc=face, mec=edge, mew=1.6, label=label)
    handles.append(Line2D([], [], color=PALE, label="Trips, as straight lines"))

    tidy(ax)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    ax.set_xlabel("km east", fontsize=9)
    ax.set_ylabel("km north", fontsize=9)
    legend(ax, handles)
    by_rank = dict.fromkeys([*depots, *used, *(place for place, _ in calls.most_common())])
    names = place_names(instance)
    _name_places(ax, [(names[place], at[place]) for place in by_rank if place in at])


def _name_places(ax: Axes, places: list[tuple[str, Point]]) -> None:
    """Name places in the given order, leaving out a name that would cover an earlier one."""
    ax.apply_aspect()
    points_per_pixel = 72 / ax.figure.dpi
    taken: list[tuple[float, float, float]] = []
    for name, point in places:
        label = literal(name, 26)
        x, y = ax.transData.transform(point) * points_per_pixel
        half = 2.7 * len(label)
        if len(taken) < MOST_NAMES and all(abs(y - v) > 13 or abs(x - u) > half + other for u, v, other in taken):
            taken.append((x, y, half))
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
            ax.annotate(
                label, point, (0, 8), textcoords="offset points", ha="center", fontsize=8, color=INK, bbox=backing
            )

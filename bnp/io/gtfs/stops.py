"""A feed's stops, and the merging of nearby terminal stops into locations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from bnp.io.gtfs.columns import numbers
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.notes import Notes
from bnp.io.places import Places
from bnp.model.instance import Location, Trip


def on_the_globe(lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which coordinates are real; (0, 0) stands for unknown."""
    return (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))


def read_stops(feed: Feed, called: Collection[str], notes: Notes) -> dict[str, Location]:
    """The stops that have coordinates, their own or their parent station's. Those `called` at must be readable."""
    table = feed.table("stops.txt", ["stop_id", "stop_lat", "stop_lon"], ["stop_name", "parent_station"])
    lats, lons = numbers(table["stop_lat"]), numbers(table["stop_lon"])
    feed.require_readable("stops.txt", stop_id=called)
    swapped = ~on_the_globe(lats, lons) & on_the_globe(lons, lats)
    lats, lons = np.where(swapped, lons, lats), np.where(swapped, lats, lons)
    for stop in (stop for stop in table["stop_id"][swapped] if stop in called):
        notes.name("repaired stops with a latitude past 90, swapped with the longitude", repr(stop))
    stops: dict[str, Location] = {}
    for stop, name, lat, lon, real in zip(table["stop_id"], table["stop_name"], lats, lons, on_the_globe(lats, lons)):
        if stop in stops:
            notes.add("dropped rows of stops.txt with a repeated stop_id", stop)
        elif stop and real:
            stops[stop] = Location(id=stop, name=name or None, lat=float(lat), lon=float(lon))
    for stop, parent in zip(table["stop_id"], table["parent_station"]):
        if stop and stop not in stops and parent in stops:
            notes.add("repaired stops without coordinates, put at their parent_station", stop)
            stops[stop] = stops[parent].replace(id=stop)
    for stop in sorted(set(called) - stops.keys()):
        notes.name("found no coordinates in stops.txt for stops", repr(stop))
    return stops


def trip_ends(trips: Iterable[Trip]) -> Counter[str]:
    """How many trips start or end at each place."""
    return Counter(end for trip in trips for end in (trip.origin, trip.destination))


def merge_terminals(trips: Iterable[Trip], stops: Mapping[str, Location], metres: float) -> Places:
    """Busiest first, a terminal stop joins the nearest location within `metres` or becomes one.

    So a location has the id of its busiest stop, and a row of stops along a street does not chain into one.
    """
    places = Places((), stops, metres / 1000)
    for stop, _ in sorted(trip_ends(trips).items(), key=lambda item: (-item[1], item[0])):
        places.add(stops[stop])
    return places

"""The locations of an instance that is being put together, and the placing of depots and stations among them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bnp.errors import InputError, suggestion
from bnp.files import StrPath
from bnp.io.geo import Point, straight_km
from bnp.io.scenario import DepotSite, StationSite
from bnp.model.instance import Location


def point_of(location: Location) -> Point | None:
    return None if location.lat is None or location.lon is None else (location.lat, location.lon)


class Places:
    """Locations by id. A feed's `stops` can be named too: each stands for the location within `merge_km` of it."""

    def __init__(
        self, locations: Iterable[Location], stops: Mapping[str, Location] | None = None, merge_km: float = 0
    ) -> None:
        self.locations = {location.id: location for location in locations}
        self.location_id = {name: name for name in self.locations}  # by any name that the place goes by
        self.stops = stops or {}
        self.merge_km = merge_km

    def __contains__(self, name: str) -> bool:
        return name in self.location_id or name in self.stops

    def add(self, place: Location, merge: bool = True) -> str:
        """Make `place` a location, unless one lies close enough to stand for it. Returns the location's id."""
        self.location_id[place.id] = (merge and self._close_to(place)) or place.id
        self.locations.setdefault(self.location_id[place.id], place)
        return self.location_id[place.id]

    def _close_to(self, place: Location) -> str | None:
        points = {name: point for name, location in self.locations.items() if (point := point_of(location))}
        here = point_of(place)
        if not points or here is None:
            return None
        km = straight_km(here, list(points.values()))
        return list(points)[km.argmin()] if km.min() <= self.merge_km else None

    def unknown(self, name: str, place: str) -> InputError:
        kind = "stop_id, depot or station" if self.stops else "location"
        named = [stop.id for stop in self.stops.values() if stop.name == name]
        hint = f"; the stop of that name is {named[0]!r}" if named else suggestion(name, self.location_id)
        return InputError(f"{place}: unknown {kind} {name!r}{hint}")

    def settle(self, sites: Sequence[DepotSite | StationSite], table: str, source: StrPath) -> list[dict[str, Any]]:
        """Give each depot or station a location. Returns them as an instance's records."""
        records = []
        for index, site in enumerate(sites):
            place = f"{source}: {table}[{index}]"
            if site.location is None:
                location = self._at_coordinates(site, place)
            elif site.location in self.location_id:
                location = self.location_id[site.location]
            elif site.location in self.stops:
                location = self.add(self.stops[site.location])
            else:
                raise self.unknown(site.location, f"{place}.location")
            if site.id not in self:
                self.location_id[site.id] = location
            records.append(site.model_dump(exclude={"lat", "lon"}) | {"location": location})
        return records

    def _at_coordinates(self, site: DepotSite | StationSite, place: str) -> str:
        own = Location(id=site.id, lat=site.lat, lon=site.lon)
        if site.id not in self:
            return self.add(own, merge=isinstance(site, StationSite))
        if site.id in self.locations and point_of(self.locations[site.id]) is None:
            self.locations[site.id] = self.locations[site.id].replace(lat=site.lat, lon=site.lon)
            return site.id
        if close := self._close_to(own):
            return close
        raise InputError(f"{place}.id: {site.id!r} already names a place elsewhere; choose another id")

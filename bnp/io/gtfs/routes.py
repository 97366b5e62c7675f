"""Which of a feed's routes to take."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from bnp.errors import InputError, suggestion
from bnp.io.gtfs.feed import Feed
from bnp.io.gtfs.notes import Notes

FILE = "routes.txt"
ON_DEMAND_TYPES = frozenset([715, 717])  # demand and response buses, and shared taxis
# Bus and trolleybus, and of the extended types: coach, bus and trolleybus services.
BUS_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 900)]) - ON_DEMAND_TYPES


class Route(NamedTuple):
    id: str
    kind: str
    short_name: str
    agency: str

    def is_of(self, types: Collection[int]) -> bool:
        return self.kind.isdecimal() and int(self.kind) in types

    @property
    def kind_text(self) -> str:
        return self.kind + " (on-demand service)" * self.is_of(ON_DEMAND_TYPES)


def read_routes(feed: Feed) -> dict[str, Route]:
    table = feed.table(FILE, ["route_id", "route_type"], ["route_short_name", "agency_id"])
    return {row[0]: Route(*row) for row in table.to_numpy().tolist()}


def routes_to_take(
    feed: Feed, routes: dict[str, Route], asked: Sequence[str], types: Collection[int], notes: Notes
) -> set[str]:
    """The ids of those that are asked for, which may be of any type, or else of all those of `types`."""
    usual = {route.id for route in routes.values() if route.is_of(types)}
    if not asked:
        feed.require_readable(FILE, route_type={str(kind) for kind in types})
        if not usual:
            kinds = ", ".join(sorted({route.kind_text for route in routes.values()})) or "none"
            raise InputError(
                f"{feed.place(FILE)}: has no route of the types to take (by default buses and trolleybuses), "
                f"only of route_type {kinds}; name routes with --routes, or set route_types under [gtfs] in a scenario"
            )
        return usual
    names = routes.keys() | {route.short_name for route in routes.values() if route.short_name}
    taken: set[str] = set()
    for name in (part.strip() for item in asked for part in ([item] if item in names else item.split(","))):
        if name not in routes:
            feed.require_readable(FILE, route_id={name})
            feed.require_readable(FILE, route_short_name={name})
        if name not in names:
            hint = suggestion(name, sorted(names)) or f"; the ids begin {', '.join(list(routes)[:20])}"
            raise InputError(f"{feed.place(FILE)}: has no route_id or route_short_name {name!r}{hint}")
        called = {route.id for route in routes.values() if route.short_name == name}
        meant = {name} if name in routes else (called & usual) or called
        if len(meant) > 1:
            for route in (routes[one] for one in sorted(meant)):
                agency = f" of agency {route.agency!r}" if route.agency else ""
                notes.name(f"took several routes named {name!r}; give a route_id for one", f"{route.id!r}{agency}")
        elif others := (called & usual) - meant:
            notes.add(
                f"took {name!r} as a route_id, and left out routes with that short name", min(others), len(others)
            )
        taken |= meant
    return taken

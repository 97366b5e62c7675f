"""The result of `plan_routes`; docs/planning-routes.md gives each field's meaning."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from bnp.errors import InputError
from bnp.model.fields import Count, Record
from bnp.model.result import Status
from bnp.planning.documents import Document


class Charge(Record):
    stop: str
    station: str
    cycle: int = 1


class Purchase(Record):
    """New buses of one type on one route, and where they charge."""

    type: str
    count: Count
    depot_station: str
    charges: tuple[Charge, ...] = ()


class Conversion(Record):
    id: str
    new_buses: tuple[Purchase, ...]
    value: float = 0
    passengers: int = 0
    converted_share: float = 0
    headway_minutes: float = 0
    fleet: dict[str, Count] = Field(default_factory=dict)


class NewStations(Record):
    site: str
    type: str
    count: Count


class NewLink(Record):
    transformer: str
    site: str


class FrontierPoint(Record):
    capital_budget: float
    operating_budget: float
    status: Status
    value: float | None = None
    upper_bound: float | None = None
    capital_cost: float | None = None
    operating_cost: float | None = None
    routes: tuple[str, ...] = ()


class RoutesPlan(Document):
    format: Literal["bnp-routes-plan/1"] = "bnp-routes-plan/1"
    status: Status
    value: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    reason: str | None = None
    capital_cost: float | None = None
    operating_cost: float | None = None
    routes: tuple[Conversion, ...] = ()
    stations: tuple[NewStations, ...] = ()
    links: tuple[NewLink, ...] = ()
    transformers: tuple[str, ...] = ()
    swept: Literal["capital", "operating"] | None = None
    frontier: tuple[FrontierPoint, ...] = ()

    def fleet(self, route: str | None = None) -> dict[str, int]:
        """The vehicles of a converted route by type. The route may be left out if there is only one."""
        fleets = {conversion.id: conversion.fleet for conversion in self.routes}
        if not fleets:
            raise InputError("the plan converts no route")
        if route is None and len(fleets) == 1:
            route = self.routes[0].id
        if route is None or route not in fleets:
            wrong = "choose a route" if route is None else f"route {route!r} is not converted"
            raise InputError(f"{wrong}: the plan converts {', '.join(map(repr, fleets))}")
        return dict(fleets[route])

    def __repr__(self) -> str:
        return f"<RoutesPlan {self.status}: value {self.value}, upper_bound {self.upper_bound}>"

    __str__ = __repr__

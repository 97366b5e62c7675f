"""The result of `plan_routes`."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from bnp.errors import InputError
from bnp.model.fields import Count, Record
from bnp.model.result import Status
from bnp.planning.documents import Document


class Charge(Record):
    """A stop at which new buses charge."""

    stop: str
    """The id of the stop."""

    station: str
    """The id of the station type that they use there."""

    cycle: int = 1
    """The cycle in which they charge, from 1 up to the bus type's `cycles`. By default it is the first."""


class Purchase(Record):
    """The new buses of one type on one route, and where they charge."""

    type: str
    """The id of the bus type."""

    count: Count
    """The number of buses that are bought."""

    depot_station: str
    """The id of the station type on which they charge at the route's depot."""

    charges: tuple[Charge, ...] = ()
    """The stops at which they charge. There are none for a "single-charge" type."""


class Conversion(Record):
    """A route that gets new buses.

    The figures after `new_buses` follow from it. The checker does not read them, so they may be left at 0 or empty.
    """

    id: str
    """The id of the route."""

    new_buses: tuple[Purchase, ...]
    """The buses that are bought for the route, with one entry for each type."""

    value: float = 0
    """The route's part of the plan's value, with its weight."""

    passengers: int = 0
    """The passenger places in the new buses."""

    converted_share: float = 0
    """The new places as a fraction of the route's conventional places, and at most 1."""

    headway_minutes: float = 0
    """The mean time between departures after the conversion, in minutes."""

    fleet: dict[str, Count] = Field(default_factory=dict)
    """The number of vehicles on the route by type, counting new, existing and remaining conventional ones."""


class NewStations(Record):
    """The stations of one type that are built at one site."""

    site: str
    """The id of the site."""

    type: str
    """The id of the station type."""

    count: Count
    """The number of stations that are built, on top of any existing ones."""


class NewLink(Record):
    """A link that is built from a transformer to a site."""

    transformer: str
    """The id of the transformer."""

    site: str
    """The id of the site."""


class FrontierPoint(Record):
    """The best plan that a sweep found at one pair of budgets."""

    capital_budget: float
    """The capital budget at this point."""

    operating_budget: float
    """The yearly operating budget at this point."""

    status: Status
    """The status at these budgets, with the meanings of `RoutesPlan.status`."""

    value: float | None = None
    """The value of the best plan. It is None without a plan."""

    upper_bound: float | None = None
    """A proved upper bound on the value at these budgets, or None if there is none."""

    capital_cost: float | None = None
    """What the plan spends of the capital budget. It is None without a plan."""

    operating_cost: float | None = None
    """What the plan spends of the yearly operating budget. It is None without a plan."""

    routes: tuple[str, ...] = ()
    """The ids of the routes that the plan converts, if any."""


class RoutesPlan(Document):
    """The routes to convert, with their new buses and equipment, and what is proved about their value."""

    format: Literal["bnp-routes-plan/1"] = "bnp-routes-plan/1"
    """The name and version of the file format."""

    status: Status
    """Whether the plan is proved "optimal" or is only "feasible", or why there is none.

    "infeasible" means that provably no plan exists, because the existing buses need stations that cannot be had.
    """

    value: float | None = None
    """The plan's value, in the measure that the problem's `value` names. It is None without a plan."""

    upper_bound: float | None = None
    """A proved upper bound on the value of every plan within the budgets, or None if there is none."""

    gap: float | None = None
    """The distance from `value` to `upper_bound` as a fraction of the value, or None if that is not defined."""

    seconds: float | None = None
    """The wall time of the planning in seconds, with any sweep, or None if it was not recorded."""

    reason: str | None = None
    """Why there is no plan, in words. It is None if there is one."""

    capital_cost: float | None = None
    """The cost of buying the new buses, stations, transformers and links. It is None without a plan."""

    operating_cost: float | None = None
    """The cost of running the new buses and stations for a year. It is None without a plan."""

    routes: tuple[Conversion, ...] = ()
    """The routes that get new buses, if any."""

    stations: tuple[NewStations, ...] = ()
    """The stations that are built, if any."""

    links: tuple[NewLink, ...] = ()
    """The links that are built, if any."""

    transformers: tuple[str, ...] = ()
    """The ids of the transformers that are built, if any."""

    swept: Literal["capital", "operating"] | None = None
    """Which budget a sweep varied, or None if there was no sweep."""

    frontier: tuple[FrontierPoint, ...] = ()
    """One point for each budget of the sweep and for the problem's own, by rising budget.

    It is empty without a sweep.
    """

    def fleet(self, route: str | None = None) -> dict[str, int]:
        """Count the vehicles of a converted route by type, in the form that `plan_departures` takes.

        Args:
            route: The id of the route. It may be None if the plan converts only one.

        Returns:
            The number of new, existing and remaining conventional vehicles, by the id of their type.

        Raises:
            InputError: The plan does not convert this route or any, or it converts several and none is named.
        """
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

"""The input of `plan_routes`. docs/planning-routes.md states the problem."""

from __future__ import annotations

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bnp.model.fields import Amount, Count, Duration, Id, Positive, RecordWithDefaults
from bnp.planning.documents import Problem, require_rising, require_unique
from bnp.planning.routes.references import check_references

Passengers = Annotated[Count, Field(ge=1, le=1000)]
Vehicles = Annotated[Count, Field(le=1000)]


class StationType(RecordWithDefaults):
    """A kind of charging station that can be built, which charges one bus at a time."""

    id: Id
    """The id of the station type. It is unique among the station types."""

    power_kw: Positive
    """The power that one station takes from its transformer, in kW."""

    capital_cost: Amount = 0
    """The cost of building one station. By default it is free."""

    operating_cost: Amount = 0
    """The cost of running one new station for a year. By default it is free."""


class BusType(RecordWithDefaults):
    """A kind of electric bus."""

    id: Id
    """The id of the bus type. It is unique among the bus types."""

    passengers: Passengers
    """The passenger places in one bus."""

    capital_cost: Amount = 0
    """The price of one bus. By default it is free."""

    charging: Literal["every-cycle", "k-cycle", "single-charge", "two-charges"] = "every-cycle"
    """Where the bus charges besides its depot.

    With "every-cycle", the default, it charges at the same stops in each cycle. With "k-cycle" its stops repeat after
    `cycles` cycles. With "two-charges" it charges at one stop outside the decisive period, on a station of its own.
    With "single-charge" it charges only at its depot.
    """

    cycles: Annotated[Count, Field(ge=1, le=50)] = 1
    """The number of cycles after which the charging stops repeat. It is 2 or more for "k-cycle", and otherwise 1."""

    range_km: Positive | None = None
    """The km that the bus drives on one charge. It may be None only for "single-charge" and "two-charges"."""

    charge_minutes: dict[Id, Duration]
    """The minutes that one charge takes, by the id of each station type that the bus can use."""

    required_sites: tuple[Id, ...] = ()
    """The ids of the sites that need a station for this type if its route passes them. By default there are none."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.charge_minutes:
            raise ValueError("charge_minutes must name at least one station type")
        if (self.charging == "k-cycle") != (self.cycles > 1):
            raise ValueError("charging 'k-cycle' and cycles of 2 or more go together")
        if self.charges_in_service and self.range_km is None:
            raise ValueError(f"charging is {self.charging!r}, so range_km is needed")
        return self

    @property
    def charges_in_service(self) -> bool:
        """Whether it charges within the decisive period."""
        return self.charging in ("every-cycle", "k-cycle")


class Bay(RecordWithDefaults):
    """What a site offers of one station type."""

    existing: Count = 0
    """The number of stations that already stand here. By default there are none."""

    max_count: Count | None = None
    """The most stations that the site has room for, including the existing ones. None means no limit."""

    charge_minutes: dict[Id, Duration] = Field(default_factory=dict)
    """The minutes that one charge takes here, by the bus type's id.

    A bus type that is left out takes its own `charge_minutes`.
    """

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max_count is not None and self.existing > self.max_count:
            raise ValueError(f"existing {self.existing} lies above max_count {self.max_count}")
        return self


class Site(RecordWithDefaults):
    """A stop or a depot at which stations stand or can be built."""

    id: Id
    """The id of the site. It is unique among the sites."""

    stations: dict[Id, Bay]
    """What the site offers, by the id of each station type that is allowed here."""

    depot_minutes: Positive | None = None
    """The minutes for which all buses are in this depot to charge. It may be None if the site is no route's depot."""

    @property
    def is_open(self) -> bool:
        return any(bay.existing for bay in self.stations.values())

    def charge_minutes(self, bus: BusType, station: str) -> float:
        return self.stations[station].charge_minutes.get(bus.id, bus.charge_minutes[station])


class Transformer(RecordWithDefaults):
    """A transformer that feeds stations, or that can be built to do so."""

    id: Id
    """The id of the transformer. It is unique among the transformers."""

    power_kw: Amount
    """The most power that it can supply, in kW."""

    used_kw: Amount = 0
    """The power that existing stations already take from it, in kW. By default they take none."""

    capital_cost: Amount = 0
    """The cost of building it, paid if new stations use it.

    By default it is free. A transformer with `used_kw` or an existing link is already built, and costs nothing.
    """

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.used_kw > self.power_kw:
            raise ValueError(f"used_kw {self.used_kw:g} lies above power_kw {self.power_kw:g}")
        return self


class Link(RecordWithDefaults):
    """A power line from a transformer to a site, which exists or can be built."""

    transformer: Id
    """The id of the transformer."""

    site: Id
    """The id of the site."""

    capital_cost: Amount = 0
    """The cost of building the link. By default it is free."""

    existing: StrictBool = False
    """Whether the link is already there, which needs an existing station at the site. By default it is not."""


class Stop(RecordWithDefaults):
    """A stop in a route's cycle."""

    id: Id
    """The id of the stop. It is unique within the route, and is not "depot"."""

    site: Id | None = None
    """The id of the site at which buses can charge at this stop. None means that they cannot charge here."""

    km_to_next: Amount
    """The distance in km to the next stop, or from the last stop back to the first."""


class Conventional(RecordWithDefaults):
    """The conventional vehicles of one type that run a route today."""

    id: Id
    """The name of the type. It is unique within the route, and differs from every electric bus type's id."""

    count: Vehicles
    """The number of these vehicles on the route."""

    passengers: Passengers
    """The passenger places in one vehicle."""

    cycle_minutes: Positive
    """The minutes that one vehicle takes for a cycle of the route."""


class Candidate(RecordWithDefaults):
    """A bus type that may be bought for a route."""

    type: Id
    """The id of the bus type."""

    cycle_minutes: Positive
    """The minutes that one bus takes for a cycle of the route, without charging."""

    operating_cost: Amount = 0
    """The cost of running one bus on this route for a year. By default it is free."""

    range_km: Positive | None = None
    """The km that the bus drives on one charge on this route.

    None means the bus type's `range_km`. Only an "every-cycle" or a "k-cycle" type may have a range here.
    """

    cannot_drive: tuple[tuple[Id, Id], ...] = ()
    """Pairs (from, to) of stop ids, or "depot", that the bus cannot drive on one charge.

    By default only its range limits it. Only an "every-cycle" or a "k-cycle" type may have such pairs.
    """


class Existing(RecordWithDefaults):
    """The electric buses of one type that already run a route."""

    type: Id
    """The id of the bus type."""

    count: Vehicles
    """The number of these buses on the route."""

    cycle_minutes: Positive
    """The minutes that one bus takes for a cycle of the route, with its charging."""

    depot_station: Id
    """The id of the station type on which they charge at the route's depot."""

    charges: dict[Id, Id] = Field(default_factory=dict)
    """The id of the station type that they use at each stop where they charge, by the stop's id.

    It is empty for a "single-charge" type only.
    """


class Route(RecordWithDefaults):
    """A route that may be converted to electric buses, wholly or in part."""

    id: Id
    """The id of the route. It is unique among the routes."""

    depot: Id
    """The id of the site that is the route's depot."""

    depot_km: Amount = 0
    """The distance in km from the depot to the first stop, and also back. By default it is 0."""

    max_headway_minutes: Positive
    """The longest mean time between departures that is allowed if the route is converted, in minutes."""

    weight: Positive = 1
    """The factor on the route's value. By default all routes count alike."""

    stops: tuple[Stop, ...]
    """The stops of one cycle in order. The first is the terminal, which is not repeated at the end."""

    conventional: tuple[Conventional, ...]
    """The conventional vehicles that new buses can replace."""

    candidates: tuple[Candidate, ...]
    """The bus types that may be bought for the route."""

    existing: tuple[Existing, ...] = ()
    """The electric buses that already run the route. By default there are none."""

    emission: tuple[tuple[Positive, Amount], ...] = ()
    """The emission that is credited for new places, as rows (passenger places, amount) by rising places.

    The amount is in any unit that all routes share. It is linear from (0, 0), between the rows and beyond the last. The
    rows are needed only if the problem's `value` is "emission".
    """

    fuel: tuple[tuple[Positive, Amount], ...] = ()
    """The fuel that is credited for new places, in rows like those of `emission`.

    The rows are needed only if the problem's `value` is "fuel".
    """

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if not self.stops:
            raise ValueError("needs at least one stop")
        require_unique("stops", (stop.id for stop in self.stops))
        require_unique("conventional", (bus.id for bus in self.conventional))
        require_unique("candidates", (bus.type for bus in self.candidates))
        require_unique("existing", (bus.type for bus in self.existing))
        require_rising("emission", "passenger capacities", self.emission)
        require_rising("fuel", "passenger capacities", self.fuel)
        return self

    @property
    def passengers(self) -> int:
        """The capacity of the conventional vehicles."""
        return sum(bus.count * bus.passengers for bus in self.conventional)


class RoutesProblem(Problem):
    """Routes, the buses and equipment on offer, and two budgets.

    Cycle times and headways are those of the decisive period, which is the busiest of the day.
    """

    format: Literal["bnp-routes/1"] = "bnp-routes/1"
    """The name and version of the file format."""

    name: str = ""
    """A name for people to read. By default it is empty."""

    capital_budget: Amount
    """The most that new buses, stations, transformers and links may cost to buy."""

    operating_budget: Amount
    """The most that new buses and stations may cost to run for a year."""

    value: Literal["passengers", "emission", "fuel"] = "passengers"
    """What is maximised, summed over the routes with their weights.

    With "passengers", the default, it is the places in new buses. With "emission" or "fuel" it is the amount that the
    route's table of that name gives for those places.
    """

    links_per_site: Annotated[Count, Field(ge=1, le=2)] = 1
    """The number of transformers, 1 or 2, to which a site is linked when it gets its first stations.

    Each of them must be able to carry the whole site.
    """

    station_types: tuple[StationType, ...]
    """The kinds of station that exist or can be built."""

    bus_types: tuple[BusType, ...]
    """The kinds of electric bus that run already or can be bought."""

    transformers: tuple[Transformer, ...] = ()
    """The transformers that exist or can be built. By default there are none."""

    sites: tuple[Site, ...]
    """The stops and depots that can have stations."""

    links: tuple[Link, ...] = ()
    """The links that exist or can be built. By default there are none, so no further site can be opened."""

    routes: tuple[Route, ...]
    """The routes that may be converted. There is at least one."""

    station_load: Literal["by-type", "printed"] = "by-type"
    """How the load of the stations at a stop is computed.

    With "by-type", the default, each fleet that charges there adds its charging minutes times its own departures a
    minute. With "printed", "every-cycle" buses follow the formula of the PLATON report, which multiplies the sum of
    their types' charging minutes by the departures a minute of all electric buses through the site.
    """

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_references(self)
        return self

    @cached_property
    def station_by_id(self) -> dict[str, StationType]:
        return {station.id: station for station in self.station_types}

    @cached_property
    def bus_by_id(self) -> dict[str, BusType]:
        return {bus.id: bus for bus in self.bus_types}

    @cached_property
    def site_by_id(self) -> dict[str, Site]:
        return {site.id: site for site in self.sites}

    def counts_as_printed(self, bus_type: str) -> bool:
        """Whether the load of this type at stops follows the paper's own formula, which is for `every-cycle` buses."""
        return self.station_load == "printed" and self.bus_by_id[bus_type].charging == "every-cycle"

    def is_built(self, transformer: Transformer) -> bool:
        linked = any(link.existing and link.transformer == transformer.id for link in self.links)
        return linked or transformer.used_kw > 0

    def __repr__(self) -> str:
        return f"<RoutesProblem {self.name!r}: {len(self.routes)} routes>"

    __str__ = __repr__

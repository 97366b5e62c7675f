"""The route conversion problem. Units are minutes, km and kW; docs/planning-routes.md gives each field's meaning."""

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
    id: Id
    power_kw: Positive
    capital_cost: Amount = 0
    operating_cost: Amount = 0


class BusType(RecordWithDefaults):
    id: Id
    passengers: Passengers
    capital_cost: Amount = 0
    charging: Literal["every-cycle", "k-cycle", "single-charge", "two-charges"] = "every-cycle"
    cycles: Annotated[Count, Field(ge=1, le=50)] = 1
    range_km: Positive | None = None
    charge_minutes: dict[Id, Duration]
    required_sites: tuple[Id, ...] = ()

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
    max_count: Count | None = None
    charge_minutes: dict[Id, Duration] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max_count is not None and self.existing > self.max_count:
            raise ValueError(f"existing {self.existing} lies above max_count {self.max_count}")
        return self


class Site(RecordWithDefaults):
    id: Id
    stations: dict[Id, Bay]
    depot_minutes: Positive | None = None

    @property
    def is_open(self) -> bool:
        return any(bay.existing for bay in self.stations.values())

    def charge_minutes(self, bus: BusType, station: str) -> float:
        return self.stations[station].charge_minutes.get(bus.id, bus.charge_minutes[station])


class Transformer(RecordWithDefaults):
    id: Id
    power_kw: Amount
    used_kw: Amount = 0
    capital_cost: Amount = 0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.used_kw > self.power_kw:
            raise ValueError(f"used_kw {self.used_kw:g} lies above power_kw {self.power_kw:g}")
        return self


class Link(RecordWithDefaults):
    transformer: Id
    site: Id
    capital_cost: Amount = 0
    existing: StrictBool = False


class Stop(RecordWithDefaults):
    id: Id
    site: Id | None = None
    km_to_next: Amount


class Conventional(RecordWithDefaults):
    id: Id
    count: Vehicles
    passengers: Passengers
    cycle_minutes: Positive


class Candidate(RecordWithDefaults):
    """A bus type that may be bought for a route."""

    type: Id
    cycle_minutes: Positive
    operating_cost: Amount = 0
    range_km: Positive | None = None
    cannot_drive: tuple[tuple[Id, Id], ...] = ()


class Existing(RecordWithDefaults):
    """Electric buses that already run a route."""

    type: Id
    count: Vehicles
    cycle_minutes: Positive
    depot_station: Id
    charges: dict[Id, Id] = Field(default_factory=dict)


class Route(RecordWithDefaults):
    id: Id
    depot: Id
    depot_km: Amount = 0
    max_headway_minutes: Positive
    weight: Positive = 1
    stops: tuple[Stop, ...]
    conventional: tuple[Conventional, ...]
    candidates: tuple[Candidate, ...]
    existing: tuple[Existing, ...] = ()
    emission: tuple[tuple[Positive, Amount], ...] = ()
    fuel: tuple[tuple[Positive, Amount], ...] = ()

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
    """Routes, the buses and equipment on offer, and two budgets."""

    format: Literal["bnp-routes/1"] = "bnp-routes/1"
    name: str = ""
    capital_budget: Amount
    operating_budget: Amount
    value: Literal["passengers", "emission", "fuel"] = "passengers"
    links_per_site: Annotated[Count, Field(ge=1, le=2)] = 1
    station_types: tuple[StationType, ...]
    bus_types: tuple[BusType, ...]
    transformers: tuple[Transformer, ...] = ()
    sites: tuple[Site, ...]
    links: tuple[Link, ...] = ()
    routes: tuple[Route, ...]
    station_load: Literal["by-type", "printed"] = "by-type"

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

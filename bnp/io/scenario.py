"""Scenario files: what a timetable does not say. Depots, buses, chargers, rules, and how deadheads are found."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bnp.files import StrPath, read_toml, require_encoding
from bnp.io.validation import validated
from bnp.model.fields import Amount, Count, Duration, Fraction, Id, Record
from bnp.model.instance import Depot, Rules, Station, VehicleType

Factor = Annotated[float, Field(strict=True, gt=0, le=10)]


class Site(Record):
    """Where a depot or station stands: at a named place, or at coordinates."""

    location: Id | None = None
    lat: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _is_placed_once(self) -> Self:
        given = (self.location is not None, self.lat is not None, self.lon is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("needs either location, or both lat and lon")
        return self


class DepotSite(Site, Depot):  # type: ignore[misc]
    pass


class StationSite(Site, Station):  # type: ignore[misc]
    pass


class DeadheadSettings(Record):
    table: str | None = None
    estimate: StrictBool = True
    detour: Annotated[float, Field(strict=True, ge=1, le=100)] = 1.3
    speed_kmh: Annotated[float, Field(strict=True, ge=1, le=1000)] = 30
    max_minutes: Duration | None = None


class LayoverSettings(Record):
    share: Fraction = 0  # of a trip's running time
    max_minutes: Duration | None = None
    keep_turns: StrictBool = False  # never longer than the operator's own block leaves


class ConsumptionSettings(Record):
    routes: dict[Id, Factor] = Field(default_factory=dict)
    vehicle_types: dict[Id, Factor] = Field(default_factory=dict)


class GtfsSettings(Record):
    merge_metres: Amount = 300
    dwell_metres: Amount | None = None
    route_types: tuple[Count, ...] | None = None
    linked_trips: StrictBool = True


class Scenario(Record):
    """Every part is optional here; the reader that uses the scenario says what it cannot do without."""

    format: Literal["bnp-scenario/1"] = "bnp-scenario/1"
    name: str | None = None
    encoding: str | None = None
    depots: tuple[DepotSite, ...] | None = None
    vehicle_types: tuple[VehicleType, ...] | None = None
    stations: tuple[StationSite, ...] | None = None
    rules: Rules | None = None
    layover: LayoverSettings | None = None
    consumption: ConsumptionSettings | None = None
    deadheads: DeadheadSettings | None = None
    gtfs: GtfsSettings | None = None

    @model_validator(mode="after")
    def _has_known_encoding(self) -> Self:
        require_encoding(self.encoding)
        return self


def read_scenario(path: StrPath) -> Scenario:
    return validated(Scenario, read_toml(path), path)

"""The timetable: its locations, its trips and the deadheads between them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from bnp.model.fields import Amount, Duration, Id, Record, RecordWithDefaults, Time, clock
from bnp.model.vehicles import VehicleType


class Location(Record):
    id: Id
    name: str | None = None
    lat: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None


class Dwell(Record):
    """A halt within a trip at which the bus may charge, `km` from the trip's origin."""

    station: Id
    arrival: Time
    departure: Time
    km: Amount

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.departure < self.arrival:
            raise ValueError(f"departure {clock(self.departure)} lies before arrival {clock(self.arrival)}")
        return self

    @property
    def minutes(self) -> float:
        return self.departure - self.arrival


class Trip(RecordWithDefaults):
    id: Id
    origin: Id
    destination: Id
    departure: Time
    arrival: Time
    km: Amount
    kwh: Amount | None = None
    route: str | None = None
    block: str | None = None  # the operator's own block (GTFS block_id); it does not bind the solver
    vehicle_types: tuple[Id, ...] | None = None
    dwells: tuple[Dwell, ...] = ()
    layover_minutes: Duration | None = None  # replaces the rules' min_layover_minutes after this trip
    next_trip: Id | None = None  # the same bus runs that trip next
    traction_factor: Amount | None = None  # multiplies each type's kwh_per_km on this trip: hills

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.arrival <= self.departure:
            raise ValueError(
                f"arrival {clock(self.arrival)} must be later than departure {clock(self.departure)} "
                "(past midnight, count on: 24:10)"
            )
        self._check_dwells()
        return self

    def _check_dwells(self) -> None:
        now, km, previous = self.departure, 0.0, "the trip"
        for index, dwell in enumerate(self.dwells):
            name = f"dwells[{index}]"
            if dwell.arrival < now:
                raise ValueError(f"{name} arrives at {clock(dwell.arrival)}, before {previous} departs at {clock(now)}")
            if dwell.departure > self.arrival:
                raise ValueError(
                    f"{name} departs at {clock(dwell.departure)}, after the trip arrives at {clock(self.arrival)}"
                )
            if not km <= dwell.km <= self.km:
                raise ValueError(f"{name} lies at km {dwell.km:g}, which is not between km {km:g} and {self.km:g}")
            now, km, previous = dwell.departure, dwell.km, name

    @property
    def minutes(self) -> float:
        return self.arrival - self.departure

    @property
    def traction_km(self) -> float:
        """The km on which `kwh_per_km` is paid."""
        return self.km if self.traction_factor is None else self.km * self.traction_factor

    def share_until(self, dwell: Dwell) -> float:
        """How much of the trip's energy is used before a dwell."""
        return dwell.km / self.km if self.km else 0.0

    def allows(self, bus: VehicleType) -> bool:
        return self.vehicle_types is None or bus.id in self.vehicle_types

    def changes_line_to(self, other: Trip) -> bool:
        return self.route is not None and other.route is not None and self.route != other.route


def operator_blocks(trips: Iterable[Trip]) -> dict[str, list[Trip]]:
    """The trips that have a `block`, by its name and in order of departure."""
    blocks: dict[str, list[Trip]] = {}
    for trip in sorted(trips, key=lambda trip: (trip.departure, trip.arrival)):
        if trip.block:
            blocks.setdefault(trip.block, []).append(trip)
    return blocks


class Deadhead(Record):
    origin: Id
    destination: Id
    minutes: Duration
    km: Amount
    kwh: Amount | None = None

"""The timetable: its locations, its trips and the deadheads between them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from bnp.model.fields import Amount, Duration, Id, Record, RecordWithDefaults, Time, clock
from bnp.model.vehicles import VehicleType


class Location(Record):
    """A place at which trips start or end, or at which a depot or a station stands."""

    id: Id
    """The id by which other records refer to the location. It is unique among the locations."""

    name: str | None = None
    """A name for people to read. None means that the location goes by its id."""

    lat: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    """The latitude in degrees north, or None if it is not known."""

    lon: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    """The longitude in degrees east, or None if it is not known."""


class Dwell(Record):
    """A halt within a trip at which the bus may charge.

    The bus either charges throughout the dwell or passes it up. A dwell that is used counts as a charging session.
    """

    station: Id
    """The id of the station at which the bus halts."""

    arrival: Time
    """The time at which the halt begins, in minutes from the service day's midnight."""

    departure: Time
    """The time at which the halt ends, in minutes from the service day's midnight. It is not before `arrival`."""

    km: Amount
    """The distance from the trip's origin to the halt, in km."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.departure < self.arrival:
            raise ValueError(f"departure {clock(self.departure)} lies before arrival {clock(self.arrival)}")
        return self

    @property
    def minutes(self) -> float:
        return self.departure - self.arrival


class Trip(RecordWithDefaults):
    """A timetabled journey, which exactly one bus must run.

    Times are kept in minutes and may exceed 1440. They can also be given as "HH:MM" or "HH:MM:SS".
    """

    id: Id
    """The id by which schedules refer to the trip. It is unique among the trips."""

    origin: Id
    """The id of the location at which the trip starts."""

    destination: Id
    """The id of the location at which the trip ends."""

    departure: Time
    """The time at which the trip starts, in minutes from the service day's midnight."""

    arrival: Time
    """The time at which the trip ends, in minutes from the service day's midnight. It is later than `departure`."""

    km: Amount
    """The length of the trip in km."""

    kwh: Amount | None = None
    """The energy that any battery bus uses on the trip, in kWh.

    None means that it follows from the battery's `kwh_per_km` and `kwh_per_hour`.
    """

    route: str | None = None
    """The line to which the trip belongs. With None it is on no line, and causes no line change."""

    block: str | None = None
    """The operator's own block for the trip, such as a GTFS `block_id`, or None if there is none.

    `bnp.evaluate` judges these blocks. They do not bind the solver.
    """

    vehicle_types: tuple[Id, ...] | None = None
    """The ids of the vehicle types that may run the trip. None allows every type."""

    dwells: tuple[Dwell, ...] = ()
    """The halts at which the bus may charge on its way, in order of time and km. By default there are none."""

    layover_minutes: Duration | None = None
    """The minutes after the trip in which the bus may not drive. None means the rules' `min_layover_minutes`."""

    next_trip: Id | None = None
    """The id of the trip that the same bus must run next. None leaves the choice to the solver."""

    traction_factor: Amount | None = None
    """The factor on each battery's `kwh_per_km` on this trip, as for a hilly route.

    None means 1. It has no effect on a trip that states its own `kwh`.
    """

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
    """An empty drive from one location to another.

    A deadhead holds in one direction only, and a bus can drive empty only where one is listed. Times and distances need
    not satisfy the triangle inequality.
    """

    origin: Id
    """The id of the location at which the drive starts."""

    destination: Id
    """The id of the location at which the drive ends."""

    minutes: Duration
    """The driving time in minutes."""

    km: Amount
    """The distance in km."""

    kwh: Amount | None = None
    """The energy that any battery bus uses on the drive, in kWh.

    None means that it follows from the battery's `kwh_per_km` and `kwh_per_hour`.
    """

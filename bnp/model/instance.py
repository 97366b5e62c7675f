"""The scheduling problem. Units are minutes, km, kWh and kW; docs/model.md gives each field's meaning."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bnp.files import StrPath, write_json
from bnp.model.cccv import CCCV, fitted_tail
from bnp.model.fields import Amount, Count, Duration, Fraction, Id, Positive, Record, RecordWithDefaults, Time, clock
from bnp.model.references import check_references
from bnp.tolerances import TARIFF_TIME_TOLERANCE

DAY_MINUTES = 1440
OUTER_MARGIN_MINUTES = 120  # how far outside the timetable a bus may charge before its first or after its last trip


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


class DistanceRates(RecordWithDefaults):
    service: Amount = 0
    deadhead: Amount = 0


class TimeRates(RecordWithDefaults):
    service: Amount = 0
    deadhead: Amount = 0
    waiting: Amount = 0


class Consumption(Record):
    service: Amount
    deadhead: Amount


class HourlyConsumption(RecordWithDefaults):
    """Heating and cooling, while the bus drives."""

    service: Amount = 0
    deadhead: Amount = 0


class Battery(RecordWithDefaults):
    capacity_kwh: Positive
    soc_min: Fraction = 0
    soc_max: Fraction = 1
    soc_start: Fraction | None = None
    kwh_per_km: Consumption
    charge_curve: tuple[tuple[Fraction, Amount], ...] = ()
    cccv: CCCV | None = None
    kwh_per_hour: HourlyConsumption = HourlyConsumption()
    soc_critical: Fraction | None = None  # from here up to soc_min lies a reserve, which only a bad day may use

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min {self.soc_min:g} lies above soc_max {self.soc_max:g}")
        if self.soc_start is not None and self.soc_start < self.soc_min:
            raise ValueError(f"soc_start {self.soc_start:g} lies below soc_min {self.soc_min:g}")
        if self.soc_critical is not None and self.soc_critical > self.soc_min:
            raise ValueError(
                f"soc_critical {self.soc_critical:g} lies above soc_min {self.soc_min:g}; lower it too, or leave it out"
            )
        for (lower, _), (upper, _) in pairwise(self.charge_curve):
            if upper <= lower:
                raise ValueError(f"charge_curve must list rising SoC, but {upper:g} follows {lower:g}")
        for soc, kw in self.charge_curve:
            if kw == 0 and soc < self.soc_max:
                raise ValueError(f"charge_curve has 0 kW at SoC {soc:g}, so soc_max is never reached; lower soc_max")
        return self

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if self.cccv is not None:
            if self.charge_curve:
                raise ValueError("has both charge_curve and cccv; keep one")
            if self.cccv.to_soc < self.soc_max:
                raise ValueError(f"cccv ends at to_soc {self.cccv.to_soc:g}, below soc_max {self.soc_max:g}")
            fitted_tail(self.cccv, self.capacity_kwh)
        return self

    @property
    def min_kwh(self) -> float:
        return self.soc_min * self.capacity_kwh

    @property
    def critical_kwh(self) -> float:
        return self.min_kwh if self.soc_critical is None else self.soc_critical * self.capacity_kwh

    @property
    def max_kwh(self) -> float:
        return self.soc_max * self.capacity_kwh

    @property
    def start_kwh(self) -> float:
        return self.max_kwh if self.soc_start is None else self.soc_start * self.capacity_kwh


class VehicleType(RecordWithDefaults):
    id: Id
    count: Count | None = None
    fixed_cost: Amount = 0
    cost_per_km: DistanceRates = DistanceRates()
    cost_per_hour: TimeRates = TimeRates()
    max_block_minutes: Amount | None = None
    max_sessions: Count | None = None
    battery: Battery | None = None


class Depot(RecordWithDefaults):
    id: Id
    location: Id
    capacity: Count | None = None
    capacity_by_type: dict[Id, Count] = Field(default_factory=dict)
    overnight_kw: Positive | None = None  # with it, each block must be ready to run again the next day


class Station(RecordWithDefaults):
    id: Id
    location: Id
    power_kw: Positive
    chargers: Count | None = None
    setup_minutes: Duration = 0
    build_cost: Amount = 0
    vehicle_types: tuple[Id, ...] | None = None
    tariff: tuple[tuple[Time, Amount], ...] = ()  # rows (time of day, price of a kWh)
    grid_kw: Amount | None = None
    demand_charge: Amount = 0

    @model_validator(mode="after")
    def _has_a_day_of_prices(self) -> Self:
        for time, _ in self.tariff:
            if not 0 <= time < DAY_MINUTES:
                raise ValueError(f"tariff has a row at {clock(time)}; its times run from 00:00 to before 24:00")
        for (earlier, _), (later, _) in pairwise(self.tariff):
            if later <= earlier:
                raise ValueError(f"tariff must list rising times, but {clock(later)} follows {clock(earlier)}")
        return self

    @property
    def is_metered(self) -> bool:
        return bool(self.tariff or self.demand_charge) or self.grid_kw is not None

    def serves(self, bus: VehicleType) -> bool:
        return bus.battery is not None and (self.vehicle_types is None or bus.id in self.vehicle_types)


class Rules(RecordWithDefaults):
    charging: Literal["partial", "full", "fixed"] = "partial"
    fixed_charge_minutes: Duration | None = None
    slot_minutes: Positive = 5
    min_layover_minutes: Duration = 0
    depot_returns: StrictBool = True
    energy_price: Amount = 0
    charge_cost: Amount = 0
    min_depot_minutes: Duration = 0
    line_change_cost: Amount = 0
    interlining: StrictBool = True
    co2_kg_per_kwh: Amount | None = None  # the emission factors are only reported
    diesel_co2_kg_per_km: Amount | None = None

    @property
    def minds_lines(self) -> bool:
        return self.line_change_cost > 0 or not self.interlining

    def layover_after(self, trip: Trip) -> float:
        return self.min_layover_minutes if trip.layover_minutes is None else trip.layover_minutes

    def is_boundary(self, moment: float, tolerance: float = TARIFF_TIME_TOLERANCE) -> bool:
        return abs(math.remainder(moment, self.slot_minutes)) <= tolerance

    @model_validator(mode="after")
    def _has_fixed_length(self) -> Self:
        if self.charging == "fixed" and self.fixed_charge_minutes is None:
            raise ValueError("charging is 'fixed', so fixed_charge_minutes is needed")
        return self


class Instance(RecordWithDefaults):
    """A timetable with the depots, buses and stations that may run it."""

    format: Literal["bnp-instance/1"] = "bnp-instance/1"
    name: str = ""
    locations: Sequence[Location]
    trips: Sequence[Trip]
    deadheads: Sequence[Deadhead]
    vehicle_types: Sequence[VehicleType]
    depots: Sequence[Depot]
    stations: Sequence[Station] = ()
    rules: Rules = Rules()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for table in ("locations", "trips", "deadheads", "vehicle_types", "depots", "stations"):
            self.__dict__[table] = tuple(getattr(self, table))  # the caller's lists may change later
        check_references(self)
        for index, station in enumerate(self.stations):
            if station.is_metered and (fault := self._metering_fault(station)):
                raise ValueError(f"stations[{index}]{fault}")
        return self

    def _metering_fault(self, station: Station) -> str | None:
        """Outside these conditions a fuller bus could draw or pay more, and no bound would hold."""
        rules = self.rules
        if rules.charging == "fixed":
            return ": a tariff, grid_kw or demand_charge needs charging 'partial' or 'full', not 'fixed'"
        if station.tariff and not rules.is_boundary(DAY_MINUTES):
            return f".tariff: needs slots that divide the day, and slot_minutes {rules.slot_minutes:g} does not"
        for time, price in station.tariff:
            if not rules.is_boundary(time):
                return f".tariff: {clock(time)} is no boundary of the {rules.slot_minutes:g}-minute slots"
            if price < rules.energy_price:
                night = f"energy_price {rules.energy_price:g}, which is the night's price"
                return f".tariff: the price {price:g} from {clock(time)} lies under {night}"
        for bus in filter(station.serves, self.vehicle_types):
            for (_, lower), (soc, higher) in pairwise(bus.battery.charge_curve if bus.battery else ()):
                if higher > lower:
                    return f": is metered, and the charge_curve of type {bus.id!r} rises in power at SoC {soc:g}"
        return None

    @cached_property
    def trip_by_id(self) -> dict[str, Trip]:
        return {trip.id: trip for trip in self.trips}

    @cached_property
    def deadhead_between(self) -> dict[tuple[str, str], Deadhead]:
        return {(leg.origin, leg.destination): leg for leg in self.deadheads if leg.origin != leg.destination}

    @cached_property
    def type_by_id(self) -> dict[str, VehicleType]:
        return {bus.id: bus for bus in self.vehicle_types}

    @cached_property
    def depot_by_id(self) -> dict[str, Depot]:
        return {depot.id: depot for depot in self.depots}

    @cached_property
    def station_by_id(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def horizon(self) -> tuple[float, float]:
        """When a bus may reach a station before its first trip, or leave one after its last."""
        return (
            min(trip.departure for trip in self.trips) - OUTER_MARGIN_MINUTES,
            max(trip.arrival for trip in self.trips) + OUTER_MARGIN_MINUTES,
        )

    def write(self, path: StrPath) -> None:
        """Write the instance as JSON, atomically. Fields at their default are left out."""
        write_json(
            path, {"format": self.format, "name": self.name} | self.model_dump(mode="json", exclude_defaults=True)
        )

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.trips)} trips, {len(self.depots)} depots>"

    __str__ = __repr__

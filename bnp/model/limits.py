"""Limits that are declared as data: on what one block may add up to, or all blocks together."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

import numpy as np

from bnp.errors import InputError
from bnp.model.instance import Deadhead, Depot, Instance, Station, Trip, VehicleType
from bnp.model.replay import require
from bnp.model.schedule import Block
from bnp.tolerances import FULL_LEEWAY


@dataclass(frozen=True)
class Limit:
    """A sum over a schedule's blocks, trips, deadheads and sessions, with an upper limit.

    Each `per_` function gives what one item adds to the sum on a given vehicle type.
    """

    name: str
    """The name under which the limit appears in error messages and in a result's `settings`."""

    most: float
    """The largest sum that is allowed, in the unit of the amounts. It is finite and not negative."""

    _: KW_ONLY
    per_block: Callable[[Depot, VehicleType], float] | None = None
    """The amount that a block adds, given its depot and its vehicle type. With None, blocks add nothing."""

    per_trip: Callable[[Trip, VehicleType], float] | None = None
    """The amount that a trip adds, given the trip and the vehicle type. With None, trips add nothing."""

    per_deadhead: Callable[[Deadhead, VehicleType], float] | None = None
    """The amount that a deadhead adds, given the deadhead and the vehicle type. With None, deadheads add nothing."""

    per_session: Callable[[Station, VehicleType], float] | None = None
    """The amount that a charging session adds, given its station and the vehicle type.

    Sessions at dwells count too. With None, sessions add nothing.
    """

    def __post_init__(self) -> None:
        self.checked(self.most, "most")

    def checked(self, value: object, source: str) -> float:
        amount = float(value) if isinstance(value, numbers.Real | np.bool_) else math.nan
        if not 0 <= amount < math.inf:
            raise InputError(f"limit {self.name!r}: {source} must be a finite number from 0 up, not {value!r}")
        return amount


@dataclass(frozen=True)
class Row(Limit):
    """A limit on a sum over all blocks, which becomes a row of the master problem.

    The functions `per_block`, `per_trip`, `per_deadhead` and `per_session` say what adds to the sum. Their amounts must
    be finite and not negative. Bounds and proofs then concern only the schedules that keep the limit.

    Raises:
        InputError: `most` is negative or is not a finite number.
    """


@dataclass(frozen=True, kw_only=True)
class Resource(Limit):
    """A limit on a sum within each block, which becomes a resource of the pricing problem.

    The functions `per_block`, `per_trip`, `per_deadhead` and `per_session` say what adds to the sum. Their amounts must
    be finite and not negative. Bounds and proofs then concern only the schedules that keep the limit.

    Raises:
        InputError: `most` is negative or is not a finite number.
    """

    changes_of: Callable[[Trip, VehicleType], Hashable] | None = None
    """A property of a trip on a vehicle type, such as its route, whose changes along the block are counted.

    Each trip whose value differs from the previous value adds 1, and a trip whose value is None is skipped. Without
    this function no changes are counted.
    """


@dataclass(frozen=True)
class Cut(Limit):
    """A valid inequality: a sum over all blocks that every legal schedule keeps between `least` and `most`.

    The functions `per_block`, `per_trip`, `per_deadhead` and `per_session` say what adds to the sum. Their amounts must
    be finite, and may be negative. To exclude legal schedules, use a `Row` instead.

    Raises:
        InputError: Neither side is finite, a side is not a number, or `least` exceeds `most`.
    """

    most: float = math.inf
    """The largest sum of any legal schedule, in the unit of the amounts. By default there is no upper side."""

    _: KW_ONLY
    least: float = -math.inf
    """The smallest sum of any legal schedule, in the unit of the amounts. By default there is no lower side."""

    def __post_init__(self) -> None:
        sides = self.least, self.most
        are_numbers = all(isinstance(side, numbers.Real) for side in sides)
        if not are_numbers or not self.least <= self.most or not any(map(math.isfinite, sides)):
            raise InputError(f"cut {self.name!r}: needs `least`, `most` or both, in that order, not {sides!r}")

    def checked(self, value: object, source: str) -> float:
        amount = float(value) if isinstance(value, numbers.Real | np.bool_) else math.nan
        if not math.isfinite(amount):
            raise InputError(f"cut {self.name!r}: {source} must be a finite number, not {value!r}")
        return amount

    def require(self, reached: float) -> None:
        """Raise InputError unless a legal schedule's sum keeps the cut."""
        if not -FULL_LEEWAY.limit(-self.least) <= reached <= FULL_LEEWAY.limit(self.most):
            sides = f"{self.least:g} to {self.most:g}"
            raise InputError(f"cut {self.name!r} is not valid: a legal schedule reaches {reached:g}, outside {sides}")


def fleet_rows(instance: Instance) -> Iterator[Row]:
    """The instance's own limits on buses."""

    def row(most: int, depot_id: str | None, type_id: str | None) -> Row:
        return Row(
            "buses", most, per_block=lambda depot, bus: depot_id in (None, depot.id) and type_id in (None, bus.id)
        )

    yield from (row(bus.count, None, bus.id) for bus in instance.vehicle_types if bus.count is not None)
    for depot in instance.depots:
        yield from [] if depot.capacity is None else [row(depot.capacity, depot.id, None)]
        yield from (row(most, depot.id, name) for name, most in depot.capacity_by_type.items())


def session_limits(instance: Instance) -> Iterator[Resource]:
    def resource(most: int, type_id: str) -> Resource:
        return Resource("sessions", most, per_session=lambda _, bus: bus.id == type_id)

    return (resource(bus.max_sessions, bus.id) for bus in instance.vehicle_types if bus.max_sessions is not None)


def total(limit: Limit, instance: Instance, block: Block) -> float:
    """What a legal block adds up to."""
    bus, trips = instance.type_by_id[block.vehicle_type], [instance.trip_by_id[name] for name in block.trips]
    legs, stations = [], []
    for act in block.activities:
        if act.kind == "deadhead":
            legs.append(instance.deadhead_between[act.origin or "", act.destination or ""])
        elif act.kind == "charge":
            stations.append(act.station or "")
        elif act.kind == "trip":
            stations += [instance.trip_by_id[act.trip or ""].dwells[number].station for number in act.charges_at or ()]
    amounts = [
        *([limit.per_block(instance.depot_by_id[block.depot], bus)] if limit.per_block else []),
        *(limit.per_trip(trip, bus) for trip in trips if limit.per_trip),
        *(limit.per_deadhead(leg, bus) for leg in legs if limit.per_deadhead),
        *(limit.per_session(instance.station_by_id[name], bus) for name in stations if limit.per_session),
    ]
    if isinstance(limit, Resource) and limit.changes_of:
        kinds = [kind for trip in trips if (kind := limit.changes_of(trip, bus)) is not None]
        amounts += [one != other for one, other in pairwise(kinds)]
    return sum(map(float, amounts))


def check_limits(instance: Instance, blocks: Sequence[Block], limits: Sequence[Limit]) -> None:
    """Raise IllegalSchedule at the first limit that legal blocks break."""
    for limit in limits:
        totals = [total(limit, instance, block) for block in blocks]
        reached = max(totals) if isinstance(limit, Resource) else sum(totals)
        fits = reached <= FULL_LEEWAY.limit(limit.most)
        require(fits, f"{limit.name!r} reaches {reached:g}; the limit is {limit.most:g}")


def check_cuts(instance: Instance, blocks: Sequence[Block], cuts: Sequence[Cut]) -> None:
    for cut in cuts:
        cut.require(sum(total(cut, instance, block) for block in blocks))

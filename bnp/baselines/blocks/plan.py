"""A block as its choices, and the activities that follow from them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from bnp.model.instance import Depot, Instance, Trip, VehicleType
from bnp.model.schedule import Activity, Block

EPS = 1e-5  # minutes or kWh; above what six decimals lose, and well inside the checker's tolerance


class Stop(NamedTuple):
    """A charging session or, without a station, parking at the depot, which needs no times."""

    station: str | None
    start: float = 0.0
    end: float = 0.0


PARK = Stop(None)


class Plan(NamedTuple):
    depot: Depot
    bus: VehicleType
    trips: tuple[Trip, ...]
    stops: tuple[Stop | None, ...]  # before each trip, and after the last; None is straight on
    dwells: tuple[tuple[int, ...], ...] = ()  # for each trip, the dwells at which the bus charges; empty for none
    cost: float = 0.0  # without the stations' build costs

    def sessions(self) -> Iterator[tuple[str, float, float]]:
        """The station, start and end of every session, those during trips included."""
        for stop in self.stops:
            if stop and stop.station is not None:
                yield stop.station, stop.start, stop.end
        for trip, numbers in zip(self.trips, self.dwells):
            for number in numbers:
                dwell = trip.dwells[number]
                yield dwell.station, dwell.arrival, dwell.departure


def boundary_before(moment: float, slot_minutes: float) -> float:
    return math.floor((moment + EPS) / slot_minutes) * slot_minutes


def boundary_after(moment: float, slot_minutes: float) -> float:
    return math.ceil((moment - EPS) / slot_minutes) * slot_minutes


def lay_out_all(instance: Instance, plans: Iterable[Plan]) -> list[Block]:
    """The blocks, numbered in order of their first trips."""
    ordered = sorted(plans, key=lambda plan: (plan.trips[0].departure, plan.trips[0].id))
    return [lay_out(instance, plan, str(number)) for number, plan in enumerate(ordered, start=1)]


def lay_out(instance: Instance, plan: Plan, name: str) -> Block:
    """Between trips the bus reaches a stop as early, and leaves it as late, as it may. Nothing is checked here.

    It reaches a session before its first trip, and leaves one after its last, on the nearest slot boundary.
    """
    activities: list[Activity] = []
    dwells = plan.dwells or ((),) * len(plan.trips)
    for before, stop, after, numbers in zip((None, *plan.trips), plan.stops, (*plan.trips, None), (*dwells, ())):
        activities += _gap(instance, plan.depot.location, before, stop, after)
        if after:
            activities.append(_act("trip", after.departure, after.arrival, trip=after.id, charges_at=numbers or None))
    return Block(id=name, depot=plan.depot.id, vehicle_type=plan.bus.id, activities=tuple(activities))


def _gap(instance: Instance, home: str, before: Trip | None, stop: Stop | None, after: Trip | None) -> list[Activity]:
    origin, destination = before.destination if before else home, after.origin if after else home
    rested = before.arrival + instance.rules.min_layover_minutes if before else -math.inf

    def minutes(start: str, end: str) -> float:
        return 0.0 if start == end else instance.deadhead_between[start, end].minutes

    def drive(start: str, end: str, at: float) -> list[Activity]:
        return [] if start == end else [_act("deadhead", at, at + minutes(start, end), origin=start, destination=end)]

    if stop is None:
        at = after.departure - minutes(origin, destination) if after and not before else rested
        return drive(origin, destination, at)

    place = home if stop.station is None else instance.station_by_id[stop.station].location
    there, onward, width = minutes(origin, place), minutes(place, destination), instance.rules.slot_minutes
    sets_out = rested if before else boundary_before(stop.start, width) - there
    leaves = after.departure - onward if after else boundary_after(max(stop.end, rested), width)
    if stop.station is None:
        standing = _act("park", sets_out + there, leaves)
    else:
        standing = _act("charge", stop.start, stop.end, station=stop.station)
    return [*drive(origin, place, sets_out), standing, *drive(place, destination, leaves)]


def _act(kind: str, start: float, end: float, **names: Any) -> Activity:
    return Activity.model_validate({"kind": kind, "start": round(start, 9), "end": round(max(start, end), 9), **names})

"""The times from which a block's energy and cost are worked out.

The checker forgives small errors in a block's listed times. They must earn it neither energy nor money, or a schedule
could gain a little at every stop and so beat a true bound. Energy therefore flows only while the timetable lets the bus
be at the station, and standing time is counted from the timetable.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bnp.model.instance import Instance, Station
from bnp.model.schedule import Activity, booked_slots
from bnp.tolerances import FULL_LEEWAY, TIME_NOISE, TIME_TOLERANCE

SECOND = 1 / 60


class Span(NamedTuple):
    start: float
    end: float


def aligned_down(moments: Any, slot_minutes: float, leeway: float) -> Any:
    """A moment that lies within `leeway` after a whole second or a slot boundary is taken to be a rounding of it."""
    earliest = moments
    for step in (SECOND, slot_minutes):
        mark = np.floor(moments / step) * step
        is_rounded = (moments - mark > TIME_NOISE) & (moments - mark <= leeway)
        earliest = np.where(is_rounded, np.minimum(mark, earliest), earliest)
    return earliest


def aligned_up(moments: Any, slot_minutes: float, leeway: float) -> Any:
    """As `aligned_down`, for a moment that lies just before a whole second or a slot boundary."""
    return -aligned_down(-moments, slot_minutes, leeway)


def nearest_boundary(moment: float, slot_minutes: float) -> float:
    return round(moment / slot_minutes) * slot_minutes


def stay(instance: Instance, activities: Sequence[Activity], index: int) -> Span:
    """From when to when the timetable lets the bus be at the place of the stop `activities[index]`.

    A side is infinite where the activities there break a rule, which the checker reports by itself.
    """
    width = instance.rules.slot_minutes
    arrival = _arrival(instance, activities[max(index - 2, 0) : index])
    departure = _departure(instance, activities[index + 1 : index + 3])
    if math.isfinite(arrival):
        arrival = float(aligned_down(arrival, width, FULL_LEEWAY.alignment))
    if math.isfinite(departure):
        departure = float(aligned_up(departure, width, FULL_LEEWAY.alignment))
    return Span(arrival, departure)


def plugged_in(session: Activity, station: Station, present: Span, slot_minutes: float) -> Span:
    """The part of a session that counts: it lies within the bus's stay, and within the slots that it books.

    A metered station sells whole slots, so there it runs from boundary to boundary, or until the bus leaves.
    """
    start = max(session.start, present.start)
    end = min(session.end, present.end)
    if station.chargers is None and not station.is_metered:
        return Span(start, end)
    slots = booked_slots(session.start, session.end, slot_minutes)
    if not slots:
        return Span(start, start)
    booked = Span(slots.start * slot_minutes, slots.stop * slot_minutes)
    if station.is_metered:
        return Span(booked.start, min(booked.end, present.end))
    if present.start < booked.start - TIME_TOLERANCE:
        start = max(start, booked.start)
    if present.end > booked.end + TIME_TOLERANCE:
        end = min(end, booked.end)
    return Span(start, end)


def standing_minutes(
    instance: Instance, before: Activity | None, gap: Sequence[Activity], after: Activity | None
) -> float:
    """How long the bus does not drive in a legal gap. `before` and `after` are its trips, or None for the depot."""
    legs = [deadhead_minutes(instance, act) for act in gap if act.kind == "deadhead"]
    has_stop = len(legs) < len(gap)
    width = instance.rules.slot_minutes
    if before is None:
        departure = instance.trip_by_id[after.trip or ""].departure if after else math.inf
        if has_stop:
            return departure - nearest_boundary(gap[0].end, width) - sum(legs[1:])
        early = departure - gap[0].end if gap else 0.0
        return early if early > TIME_NOISE else 0.0  # listed times are rounded, and that is no waiting
    trip = instance.trip_by_id[before.trip or ""]
    if after is not None:
        return instance.trip_by_id[after.trip or ""].departure - trip.arrival - sum(legs)
    if has_stop:
        return nearest_boundary(gap[-1].start, width) - trip.arrival - sum(legs[:-1])
    return max(gap[0].start - trip.arrival, instance.rules.layover_after(trip)) if gap else 0.0


def deadhead_minutes(instance: Instance, deadhead: Activity) -> float:
    """By the instance's table; minus infinity for a deadhead that is not in it."""
    leg = instance.deadhead_between.get((deadhead.origin or "", deadhead.destination or ""))
    return -math.inf if leg is None else leg.minutes


def _arrival(instance: Instance, way: Sequence[Activity]) -> float:
    """The earliest moment at which these activities can be over. They are a trip, a deadhead, or both."""
    if not way:
        return -math.inf
    last = way[-1]
    if last.kind == "deadhead" and len(way) == 1:
        return nearest_boundary(last.end, instance.rules.slot_minutes)
    trip = instance.trip_by_id.get((way[0] if last.kind == "deadhead" else last).trip or "")
    if trip is None:
        return -math.inf
    if last.kind == "deadhead":
        return trip.arrival + instance.rules.layover_after(trip) + deadhead_minutes(instance, last)
    return trip.arrival


def _departure(instance: Instance, way: Sequence[Activity]) -> float:
    """The latest moment at which these activities can begin. They are a deadhead, a trip, or both."""
    if not way:
        return math.inf
    first = way[0]
    if first.kind == "deadhead" and len(way) == 1:
        return nearest_boundary(first.start, instance.rules.slot_minutes)
    trip = instance.trip_by_id.get((way[1] if first.kind == "deadhead" else first).trip or "")
    if trip is None:
        return math.inf
    if first.kind == "deadhead":
        return trip.departure - deadhead_minutes(instance, first)
    return trip.departure

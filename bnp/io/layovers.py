"""Layovers by trip, from a scenario's [layover]."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

from bnp.io.deadheads import Legs
from bnp.io.scenario import LayoverSettings
from bnp.model.instance import Instance, Trip, operator_blocks


def with_layovers(instance: Instance, settings: LayoverSettings) -> Instance:
    """A trip that has a layover of its own keeps it. No layover parts linked trips, nor with `keep_turns` a block."""
    least, legs = instance.rules.min_layover_minutes, instance.deadhead_between
    turns = operator_turns(instance.trips, legs) if settings.keep_turns else {}

    def rested(trip: Trip) -> Trip:
        if trip.layover_minutes is not None:
            return trip
        minutes: float = math.ceil(round(settings.share * trip.minutes, 6))
        minutes = max(least, minutes if settings.max_minutes is None else min(minutes, settings.max_minutes))
        if trip.next_trip is not None:
            minutes = min(minutes, _turn(trip, instance.trip_by_id[trip.next_trip], legs))
        minutes = min(minutes, turns.get(trip.id, math.inf))
        return trip if minutes == least else trip.replace(layover_minutes=float(minutes))

    return instance.replace(trips=[rested(trip) for trip in instance.trips])


def operator_turns(trips: Iterable[Trip], legs: Legs) -> dict[str, float]:
    """The minutes that the operator's bus can stand after each trip, except the last of its block."""
    blocks = operator_blocks(trips).values()
    return {one.id: _turn(one, other, legs) for block in blocks for one, other in pairwise(block)}


def _turn(one: Trip, other: Trip, legs: Legs) -> float:
    leg = legs.get((one.destination, other.origin))
    minutes = other.departure - one.arrival - (leg.minutes if leg else 0)
    return max(0.0, math.floor(round(minutes * 1000, 3)) / 1000)  # rounded down, since seconds are no round minutes

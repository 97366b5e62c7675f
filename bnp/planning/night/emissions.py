"""The CO2 of a day, and of diesel buses that run the same blocks."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

from bnp.model.day import Day
from bnp.model.schedule import Block
from bnp.model.tables import km_of


class Emissions(NamedTuple):
    """In kg. A part is None if the instance lacks its factor."""

    electricity: float | None
    fuel: float | None
    all_diesel: float | None

    @property
    def total(self) -> float | None:
        return None if self.electricity is None or self.fuel is None else self.electricity + self.fuel


def emissions(day: Day, kwh: float) -> Emissions:
    """`kwh` is what is bought in 24 hours. A bus without a battery counts as a diesel bus."""
    rules = day.instance.rules
    fuel_km = day.km((block for block in day.blocks if not day.battery(block)), "trip", "deadhead")
    diesel_km = sum(_km_without_charging(day, block) for block in day.blocks)

    def kg(amount: float, factor: float | None) -> float | None:
        return amount * factor if factor is not None else None if amount else 0.0

    per_km = rules.diesel_co2_kg_per_km
    return Emissions(kg(kwh, rules.co2_kg_per_kwh), kg(fuel_km, per_km), None if per_km is None else diesel_km * per_km)


def _km_without_charging(day: Day, block: Block) -> float:
    """A diesel bus goes straight on where a battery bus drives to a charger."""
    km = 0.0
    for _, run in groupby(block.activities, key=lambda act: act.kind == "trip"):
        acts = list(run)
        driven = sum(km_of(day.instance, act) for act in acts if act.kind in ("trip", "deadhead"))
        legs = [act for act in acts if act.kind == "deadhead"]
        if len(legs) == 2 and any(act.kind == "charge" for act in acts):
            ends = legs[0].origin or "", legs[1].destination or ""
            straight = day.instance.deadhead_between.get(ends)
            driven = 0.0 if ends[0] == ends[1] else min(driven, straight.km) if straight else driven
        km += driven
    return km

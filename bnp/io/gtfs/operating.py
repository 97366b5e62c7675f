"""What makes a plan one that can be run. It is assumed only without a scenario, so that no scenario changes meaning."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bnp.io.deadheads import Legs
from bnp.io.gtfs.assumptions import BATTERY, CHARGE_COST, DEPOT_KW
from bnp.io.gtfs.links import as_one
from bnp.io.layovers import operator_turns
from bnp.io.scenario import LayoverSettings, Scenario
from bnp.model.charging import ChargingCurve
from bnp.model.cost import leg_kwh
from bnp.model.instance import DAY_MINUTES, Rules, Trip, VehicleType

RULES = Rules(charge_cost=CHARGE_COST, min_layover_minutes=3, min_depot_minutes=30, line_change_cost=5)
WITH_RESERVE = BATTERY.model_copy(update={"soc_min": 0.3, "soc_critical": BATTERY.soc_min})
KW_STEP = 50
NOT_ASSUMED = (
    "no least layover, least depot stay or price on line changes, since the scenario has no [rules]; "
    "an import without --scenario writes one that has them"
)


def assume_rules(
    scenario: Scenario, trips: Sequence[Trip], legs: Legs, has_instants: bool
) -> tuple[Scenario, list[str]]:
    """Turns are kept where the operator has shorter ones, or may have once trips of no duration are given one."""
    layover = f"a layover of {RULES.min_layover_minutes:g} minutes after each trip"
    if has_instants or any(turn < RULES.min_layover_minutes for turn in operator_turns(trips, legs).values()):
        scenario = scenario.replace(layover=LayoverSettings(keep_turns=True))
        layover += ", or as much as the operator's own block leaves"
    return scenario.replace(rules=RULES), [
        layover,
        f"a change of line costs {RULES.line_change_cost:g}, and a bus that returns to the depot stays at least "
        f"{RULES.min_depot_minutes:g} minutes",
    ]


def assume_night(trips: Sequence[Trip], legs: Legs, depot: str, bus: VehicleType) -> tuple[float | None, str]:
    """The least `overnight_kw`, from the depot's usual power up, with which a bus could run any one trip every day."""
    battery = bus.battery
    assert battery is not None
    days = {}  # of each trip: the minutes that its bus is out, and the kWh that it comes home with
    for trip in as_one(trips, legs):
        out, back = legs[depot, trip.origin], legs[trip.destination, depot]
        used = leg_kwh(bus, out) + leg_kwh(bus, trip) + leg_kwh(bus, back)
        days[trip.id] = out.minutes + trip.minutes + RULES.min_layover_minutes + back.minutes, battery.start_kwh - used

    for kw in range(DEPOT_KW, math.ceil(battery.capacity_kwh) + 1, KW_STEP):  # up to a charge within the hour
        night = ChargingCurve.overnight(battery, kw)
        unready = [name for name, (minutes, kwh) in days.items() if minutes + night.minutes_to_full(kwh) > DAY_MINUTES]
        if not unready:
            return float(kw), f"the day repeats: each bus is refilled at {kw:,} kW before it runs the same block again"
    return None, f"the day need not repeat, since no bus could run trip {unready[0]!r} and be refilled within 24 hours"

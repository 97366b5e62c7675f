"""Olsen's problem of siting stations and scheduling buses together (2020, section 6.5.1).

Parameters:

- bus: 350,000, 365,000, 405,000 or 450,000 for 60, 120, 300 or 500 kWh.
- driving: 0.5 a km and 50 an hour; 1.8 kWh a km in service and 1.5 empty.
- battery: full in the morning, then between 20% and 80%.
- station: 250,000; three chargers of 5 kWh a minute; partial, linear charging.
- candidates: the depot, and every stop at which a trip starts or ends.

Where we differ:

- Station cost. His text gives 200,000. The totals in his tables are buses, operating cost and 250,000 a station, so we
  take that. Two of the copied rows do not add up with it: t867 at 120 kWh in Table 6.3, and t2633 at 500 kWh in Table
  6.5.
- Operating cost. His is over a million on each timetable. At his stated rates the trips of t867 cost about 27,000 a
  day, so his units or his period must differ. We keep the stated rates. Compare buses and stations, not totals.
- Timetables. The files have the sizes of his, but need not be the same. Chapter 6 calls t867 `t876_s207`. We have 205,
  88 and 64 terminal stops where he counts 207, 101 and 67 stops. The files mark no depot, and their deadheads are
  incomplete; our range-free fleet on t867 is 68 against his 69. His other seven instances are not at hand.
- 60 kWh. A full battery then lasts 26.7 km in service, and a recharged one 20 km. t2633 has trips of 28.2 km and so no
  schedule; t867 has 59 trips of over 20 km. He reports schedules for both. We run that battery on t1135 alone.
- Rules that he does not state. Standing and charging time are free, buses may return to the depot during the day, and
  chargers are booked by the minute.
- Methods. Their modules list the departures. He runs 100,000 iterations of his search, and we run ours for a set time.
- Full charging, which he also tries, is left out. The instance maker takes `charging = "full"`.

`experiments/published/olsen-siting.csv` has his rows for these three timetables with partial charging: Table 6.2
(stations for range-free blocks), 6.3 (`sequential`), 6.4 (`savings`) and 6.5 (`vns`). He prints costs to the nearest
10,000. One count of stations in Table 6.4 is illegible in our copy, and is left empty.
"""

from __future__ import annotations

from bnp.model.instance import Instance
from bnp.model.result import Result
from experiments.inputs.german import electric_bus, stops, timetable, with_fleet

STATION = {"power_kw": 300, "chargers": 3}  # 5 kWh a minute
BUILD_COST = 250_000  # his text says 200,000, but the totals of his Tables 6.2 to 6.5 add up with this


def siting(source: str | int, battery_kwh: int, charging: str = "partial", build_cost: float = BUILD_COST) -> Instance:
    """A German timetable in which a station may be built at the depot and wherever a trip starts or ends."""
    base = timetable(source)
    places = dict.fromkeys([base.depots[0].location, *stops(base)])
    station = STATION | {"build_cost": build_cost}
    return with_fleet(base, [electric_bus(battery_kwh)], places, station, charging=charging, slot_minutes=1)


def columns(instance: Instance, result: Result) -> dict[str, float | None]:
    """The columns of his tables: the stations built, and the cost that is neither buses nor stations."""
    if result.cost is None:
        return {"stations": None, "operating_cost": None}
    used = {act.station for block in result.blocks for act in block.activities if act.kind == "charge"}
    operating = result.cost - result.cost_split["fixed"] - result.cost_split["stations"]
    return {"stations": len(used), "operating_cost": operating}

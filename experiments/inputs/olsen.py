"""The instances and columns of the studies on charging models and decompositions; see docs/studies/olsen.md.

Parameters:

- bus: 355,000 with 90 kWh, 405,000 with 300 kWh; 0.5 a km and 50 an hour of driving.
- battery: full at the depot, then between 20% and 80%; 1.8 kWh a km in service, 1.5 on deadheads.
- stations: any number of chargers, no setup time, no cost.
- depot: one, without a station; buses may park there during the day.

Where data and assumptions differ from his:

- Timetables. The files have the trips and stops of his t867 (t876 in chapter 4), t1135, t2633 and t10710, but need not
  be his versions. The depot is our reading, and missing deadheads are chained from known ones. The range-free fleet of
  t867 is 68 here and 69 there. We lack his t1296 and t3067.
- No dwells. The files list no intermediate stops, so no bus charges during a trip. His do.
- Stations. Shares count the stops at which trips start or end. He averages 20 draws, which are not ours.
- Batteries. His 500 kWh are left out. With 90 kWh and 5% of the stops, we find no block for some single trips of t867
  and t2633, though his scheduler assumes one for every trip, so those are left out too. So is t10710 with 90 kWh, for
  time.
- Costs. He pays hours of driving in chapter 4, and so do we. His operating costs are far above what these rates give
  for one day, so compare buses, not costs. Chapter 5 names no rates and pays waiting; we use those of chapter 4.
- Curves. The three tails take equally long to fill a battery from below 65%, so only the exponential one is planned
  with.
- Rules. A bus must get home with 20%, and charges at most once between two trips. The methods' modules list how they
  differ from his.

His figures in experiments/published:

- `olsen-charging.csv` (Table 4.3): mean buses, cost and session length under constant and CC/CV charging.
- `olsen-replay.csv` (Table 4.4): the share of blocks planned with linear charging that stay feasible under each tail.
- `olsen-decompositions.csv` (Tables 5.2 to 5.4, 5.6): the electric shares of blocks, trips and km.

They hold the settings that are run here. A cell that is not legible in our copy of the dissertation is empty.
"""

from __future__ import annotations

from typing import get_args

import bnp
from bnp.model.cccv import OLSEN_MINUTES, Tail
from experiments.inputs.german import busiest_stops, electric_bus, random_stops, timetable, with_fleet

STATION_KW = {90: 180, 300: 300, 500: 414}  # Table 4.1
DIESEL_SURCHARGE = 1000


def charging(source: str | int, battery_kwh: int, model: str, draw: int = 0, share: float = 0.05) -> bnp.Instance:
    """Chapter 4. `model` is `constant`, or `linear` or `cccv` with `-full` or `-partial`. `draw` picks the stations."""
    base, (curve, _, extent) = timetable(source), model.partition("-")
    cccv = bnp.CCCV.olsen(battery_kwh, "exponential") if curve == "cccv" else None
    constant = {"charging": "fixed", "fixed_charge_minutes": sum(OLSEN_MINUTES[battery_kwh])}
    rules = constant if curve == "constant" else {"charging": extent}
    bus, station = electric_bus(battery_kwh, cccv=cccv), {"power_kw": STATION_KW[battery_kwh]}
    return with_fleet(base, [bus], random_stops(base, share, draw), station, **rules)


def charging_figures(instance: bnp.Instance, result: bnp.Result) -> dict[str, float]:
    """The sessions, and how many blocks run flat when they are driven again under each CC/CV curve."""
    if not result.blocks:
        return {}
    sessions, battery = result.sessions_frame(instance), instance.vehicle_types[0].battery
    assert battery is not None
    figures: dict[str, float] = {"sessions": len(sessions)}
    if len(sessions):
        figures |= {f"session_{column}": float(sessions[column].mean()) for column in ("minutes", "kwh")}
    for tail in get_args(Tail):
        failing = bnp.shortfalls(instance, result, curve=bnp.CCCV.olsen(battery.capacity_kwh, tail))
        figures[f"failing_blocks_{tail}"] = len(failing)
        figures[f"worst_shortfall_kwh_{tail}"] = max((block.worst_kwh for block in failing), default=0.0)
    return figures


def mixed_fleet(source: str | int, share: float, kwh_per_minute: float) -> bnp.Instance:
    """Chapter 5. A diesel bus costs a little more, so that the cheapest schedule has as few of them as it can."""
    base, electric = timetable(source), electric_bus(90)
    diesel = electric | {"id": "diesel", "battery": None, "fixed_cost": electric["fixed_cost"] + DIESEL_SURCHARGE}
    return with_fleet(base, [electric, diesel], busiest_stops(base, share), {"power_kw": 60 * kwh_per_minute})


def mixed_fleet_figures(instance: bnp.Instance, result: bnp.Result) -> dict[str, float]:
    """The battery buses' shares of the schedule, for any method."""
    if not result.blocks:
        return {}
    blocks = result.blocks_frame(instance).assign(block=1, km=lambda rows: rows.service_km + rows.deadhead_km)
    electric, columns = blocks[blocks.vehicle_type == "electric"], {"block": "block", "trip": "trips", "km": "km"}
    shares = {f"electric_{name}_share": float(electric[c].sum() / blocks[c].sum()) for name, c in columns.items()}
    return shares | {"running_cost": result.cost_split["service"] + result.cost_split["deadhead"]}

"""How long the night takes to plan, for a generated city with one depot and a greedy schedule.

python -m experiments.night_speed [TRIPS]
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import bnp
from bnp.planning import plan_night
from experiments.inputs.binding import TARIFF


def main() -> None:
    parser = argparse.ArgumentParser(description="Time `plan_night`, and print a Markdown table.")
    parser.add_argument("trips", nargs="?", type=int, default=4000)
    city = bnp.generate(parser.parse_args().trips, depots=1)
    city = city.replace(rules=city.rules.replace(energy_price=0.12))
    result = bnp.solve(city, method="greedy", threads=1)
    buses = len(result.blocks)
    meter = {"id": "night", "location": city.depots[0].location, "power_kw": 100, "setup_minutes": 2, "tariff": TARIFF}
    cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "a tariff": ({}, {}),
        f"a tariff and a grid limit of {15 * buses:,} kW": ({"grid_kw": 15 * buses}, {}),
        "a tariff and a demand charge": ({"demand_charge": 0.4}, {}),
        f"a tariff and {buses // 6} plugs, 5 minutes to swap": ({"chargers": buses // 6}, {"swap_minutes": 5}),
    }
    print(f"| {buses} buses at one depot with | status | gap | processor seconds |\n| --- | --- | --- | --- |")
    for name, (fields, settings) in cases.items():
        started = time.process_time()
        plan = plan_night(city.replace(stations=[meter | fields, *city.stations]), result, time_limit=60, **settings)
        gap = "–" if plan.gap is None else f"{plan.gap:.2%}"
        print(f"| {name} | {plan.status} | {gap} | {time.process_time() - started:.1f} |", flush=True)


if __name__ == "__main__":
    main()

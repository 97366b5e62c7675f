"""What a larger reserve or layover costs and buys: the Markdown table of docs/tutorial.md.

python -m experiments.tutorial_margins FEED [--time-limit 30]

Each row edits the assumed scenario, imports the feed with it, solves, and stresses the plan with the defaults.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import bnp

HEADER = ("`soc_min`", "`min_layover_minutes`", "buses", "cost", "late departures", "days with a low bus")
ASSUMED_SOC, ASSUMED_LAYOVER = 0.3, 3
MARGINS = ((0.2, 3), (0.3, 3), (0.4, 3), (0.5, 3), (0.3, 0), (0.3, 6), (0.3, 10))


def edited(scenario: str, soc_min: float, layover: float) -> str:
    """The layover holds after every trip, also where the operator's bus turns sooner."""
    for key, old, new in (("soc_min", ASSUMED_SOC, soc_min), ("min_layover_minutes", ASSUMED_LAYOVER, layover)):
        if f"{key} = {old} " not in scenario:
            raise ValueError(f"the assumed {key} is no longer {old}")
        scenario = scenario.replace(f"{key} = {old} ", f"{key} = {new} ")
    return scenario.replace("keep_turns = true", "keep_turns = false")


def figures(instance: bnp.Instance, time_limit: float) -> list[str]:
    result = bnp.solve(instance, time_limit=time_limit, threads=1)
    if not result.blocks:
        return [f"no schedule: {result.status}"]
    stress, proof = bnp.stress(instance, result), "" if result.status == "optimal" else " (not proved)"
    shares = (f"{share:.1%}" for share in (stress.late_share, stress.days_with_a_low_bus))
    return [str(result.vehicles), f"{result.cost:,.0f}{proof}", *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path)
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each solve")
    options = parser.parse_args()
    print(f"| {' | '.join(HEADER)} |\n|" + " --- |" * len(HEADER))
    with tempfile.TemporaryDirectory() as scratch:
        bnp.import_gtfs(options.feed).write(Path(scratch, "town.json"))
        path = Path(scratch, "town.scenario.toml")
        assumed = path.read_text("utf-8")
        for soc_min, layover in MARGINS:
            path.write_text(edited(assumed, soc_min, layover), "utf-8")
            cells = figures(bnp.import_gtfs(options.feed, scenario=path).instance, options.time_limit)
            print(f"| {soc_min} | {layover} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

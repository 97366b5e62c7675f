"""Time the three planning problems on generated inputs: python -m experiments.planning [depot|routes|departures]"""

from __future__ import annotations

import argparse
import random
import time

from bnp.planning import plan_departures, plan_depot, plan_routes
from experiments import planning_inputs

GAP = 0.01
TIME_LIMIT = 60


def depot(size: int, seed: int) -> str:
    plan = plan_depot(planning_inputs.depot(size, seed), time_limit=TIME_LIMIT, gap=GAP)
    if plan.gap is None:
        return f"{plan.status}: {plan.reason}"
    return (
        f"cost {plan.cost:,.2f}, bound {plan.lower_bound:,.2f}, gap {plan.gap:.2%}, "
        f"{len(plan.chargers)} chargers, {len(plan.sessions)} sessions"
    )


def routes(size: int, seed: int) -> str:
    share = (0.2, 0.45, 0.7)[seed % 3]  # of what converting everything would cost
    problem = planning_inputs.routes(size, seed, share).replace(value=("passengers", "fuel")[seed % 2])
    plan = plan_routes(problem, time_limit=TIME_LIMIT, gap=GAP)
    if plan.gap is None:
        return f"{plan.status}: no gap"
    return f"value {plan.value:,.1f}, bound {plan.upper_bound:,.1f}, gap {plan.gap:.2%}, {len(plan.routes)} converted"


def departures(size: int, seed: int) -> str:
    rng = random.Random(seed)
    types = (2, 3, 10, 50, 400)[seed % 5]
    kinds = rng.choices(range(types), [rng.random() for _ in range(types)], k=size)
    counts = [kinds.count(kind) for kind in range(types)]
    largest, squares = plan_departures(counts, "max"), plan_departures(counts, "sum")
    return f"{types} types, max {largest.objective:.4f}, sum {squares.objective:,.2f}"


BENCHMARKS = {"depot": (depot, 100), "routes": (routes, 30), "departures": (departures, 1000)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", choices=BENCHMARKS, help="default: all three")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 7))
    parser.add_argument("--size", type=int, help="buses, routes or departures; default: 100, 30 and 1,000")
    options = parser.parse_args()
    for name in [options.problem] if options.problem else BENCHMARKS:
        run, size = BENCHMARKS[name]
        for seed in options.seeds:
            started = time.perf_counter()
            outcome = run(options.size or size, seed)
            seconds = time.perf_counter() - started
            print(f"{name} {options.size or size}, seed {seed}: {seconds:.1f} s, {outcome}", flush=True)


if __name__ == "__main__":
    main()

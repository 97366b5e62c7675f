"""What a limited resource costs in one pricing call, heuristic and exact.

python -m experiments.resource_speed INSTANCE
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence

import numpy as np

import bnp
import bnp_pricing as pricing
from bnp.extend import Resource
from bnp.network.builder import build_layer
from bnp.network.tables import Tables

REPEATS = 3


def seconds(instance: bnp.Instance, resolution: pricing.Resolution, resources: Sequence[Resource]) -> float:
    """On the first layer, at duals that pay each minute of service about twice what a busy bus costs for it."""
    tables = Tables(instance, resources=resources)
    graph, duals = build_layer(tables, tables.layers[0], np.arange(tables.trips)), np.zeros(tables.rows)
    rate = tables.layers[0].bus.fixed_cost / 500
    noise = 1 + 0.1 * np.random.default_rng(0).random(tables.trips)
    duals[: tables.trips] = rate * (tables.arrival - tables.departure) * noise
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        pricing.price(
            graph, pricing.Prices(duals), below=0, most=200, diversify_rows=tables.trips, resolution=resolution
        )
        times.append(time.perf_counter() - started)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time pricing with each kind of resource.")
    parser.add_argument("instance")
    try:
        city = bnp.read(parser.parse_args().instance)
    except bnp.InputError as fault:
        sys.exit(f"error: {fault}")

    def limited(**limit: int) -> bnp.Instance:
        return city.replace(vehicle_types=[bus.replace(**limit) for bus in city.vehicle_types])

    changes = Resource("changes", 4, changes_of=lambda trip, _: trip.route)
    for name, instance, resources in (
        ("none", city, []),
        ("2 sessions", limited(max_sessions=2), []),
        ("4 line changes", city, [changes]),
        ("700 minutes", limited(max_block_minutes=700), []),
    ):
        heuristic, exact = (seconds(instance, one, resources) for one in (pricing.Resolution(24, 8), pricing.EXACT))
        print(f"{name}: {heuristic:.3f} s, exact {exact:.3f} s")


if __name__ == "__main__":
    main()

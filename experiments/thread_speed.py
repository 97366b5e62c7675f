"""What further threads do for a proof: each instance on one thread and on several, under the same time limit.

python -m experiments.thread_speed INSTANCE... [--time-limit 120] [--threads 2] [--seed 0]

The runs go one after another, and need a machine with that many idle cores. A proof ends a run early, so the last
column compares nodes a second. "waiting" is the share of the time in which the main process waited for its workers.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import bnp

HEADER = "| instance | threads | status | cost | bound | seconds | nodes | waiting | nodes a second, to one thread's |"


def a_second(result: bnp.Result, statistic: str) -> float:
    return result.statistics.get(statistic, 0.0) / result.seconds if result.seconds else 0.0


def row(name: str, threads: int, result: bnp.Result, alone: bnp.Result) -> str:
    waiting = a_second(result, "waiting_seconds")
    speed = a_second(result, "nodes")
    speed_alone = a_second(alone, "nodes")
    cells = [
        name,
        str(threads),
        result.status,
        "" if result.cost is None else f"{result.cost:.2f}",
        "" if result.lower_bound is None else f"{result.lower_bound:.2f}",
        f"{result.seconds:.1f}",
        f"{result.statistics.get('nodes', 0):.0f}",
        f"{waiting:.0%}",
        f"{speed / speed_alone:.2f}" if speed_alone else "",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare one thread with several.")
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=120.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    try:
        instances = {path: bnp.read(path) for path in given.instances}
        print(HEADER)
        print("| --- " * (HEADER.count("|") - 1) + "|")
        for path, instance in instances.items():
            alone = bnp.solve(instance, time_limit=given.time_limit, threads=1, seed=given.seed)
            print(row(path.stem, threads=1, result=alone, alone=alone), flush=True)
            together = bnp.solve(instance, time_limit=given.time_limit, threads=given.threads, seed=given.seed)
            print(row(path.stem, threads=given.threads, result=together, alone=alone), flush=True)
    except bnp.InputError as fault:
        sys.exit(f"error: {fault}")


if __name__ == "__main__":
    main()

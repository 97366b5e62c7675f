"""The benchmark's instances, limits and targets."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

STCP_OPTIMA = {
    "stcp-37": 1_500_040.056,
    "stcp-46": 2_000_052.260,
    "stcp-46-big-battery": 2_000_052.260,
    "stcp-46-fast-charge": 1_500_052.260,
    "stcp-100": 3_500_110.554,
}
CITIES = {  # limit in seconds, and gap
    **dict.fromkeys(["berlin-158", "berlin-158-tight", "porto-alegre-194", "porto-alegre-194-tight"], (60, 0.001)),
    **dict.fromkeys(["barrie-592", "cairns-622", "arlington-1193"], (120, 0.01)),
    **dict.fromkeys(["barrie-592-tight", "cairns-622-tight", "arlington-1193-tight"], (300, 0.02)),
    "santa-monica-1811": (300, 0.015),
    "santa-monica-1811-tight": (300, 0.03),
    "porto-5641": (600, 0.03),
    "vilnius-10563": (900, 0.04),
}
GENERATED_TRIPS = (1000, 2000, 5000, 10_000, 20_000)
PRINTED = 0.005  # published values are rounded


class Row(NamedTuple):
    group: str
    path: Path
    limit: float
    most_cost: float | None = None
    least_bound: float | None = None
    most_gap: float | None = None
    optimum: float | None = None
    stop_gap: float = 0.0

    def is_met(self, status: str, cost: float | None, bound: float | None) -> bool:
        if cost is None or bound is None:
            return False
        return (
            (self.most_cost is None or cost < self.most_cost)
            and (self.least_bound is None or bound >= self.least_bound - PRINTED)
            and (self.most_gap is None or cost - bound <= self.most_gap * cost)
            and (self.optimum is None or (status == "optimal" and abs(cost - self.optimum) <= PRINTED))
        )

    @property
    def target(self) -> str:
        parts = [
            self.optimum and f"optimal at {self.optimum:,.3f}",
            self.most_cost and f"cost < {self.most_cost:,.1f}",
            self.least_bound and f"bound ≥ {self.least_bound:,.1f}",
            self.most_gap and f"gap ≤ {100 * self.most_gap:g}%",
        ]
        return ", ".join(part for part in parts if isinstance(part, str)) or "a schedule"


def _values(path: Path, column: str) -> dict[str, float]:
    with path.open(newline="") as file:
        return {row["instance"]: float(row[column]) for row in csv.DictReader(file) if row[column]}


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    """`data` holds data/wen, data/mdvsp and instances/cities. Generated instances belong in `scratch`."""
    wen, mdvsp = data / "data/wen", data / "data/mdvsp"
    for name, optimum in STCP_OPTIMA.items():
        yield Row("STCP", Path(__file__).parent.parent / f"instances/{name}.json", 10, optimum=optimum)
    for name, optimum in _values(wen / "values_100_optimal.csv", "optimum").items():
        yield Row("Wen, 100 trips", wen / f"{name}.txt", 30, optimum=optimum)
    best_known = _values(mdvsp / "values.csv", "best_known")
    for name, optimum in best_known.items():
        if name.startswith("n"):
            yield Row("MDVSP, 50 to 150 trips", mdvsp / f"{name}.inp", 30, optimum=optimum)
    for trips in GENERATED_TRIPS:
        yield Row("First schedule of generated cities", scratch / f"generated-{trips}.json", 120, stop_gap=1.0)
    for name, (limit, gap) in CITIES.items():
        yield Row("Cities", data / f"instances/cities/{name}.json", limit, most_gap=gap)
    roots = _values(wen / "values_500_bounds.csv", "root_lp")
    for name, dive in _values(wen / "values_diving.csv", "dive_ub").items():
        if "C500" in name:
            yield Row("Wen, 500 trips", wen / f"{name}.txt", 120, most_cost=dive, least_bound=roots.get(name))
    for name, best in best_known.items():
        if "n500" in name:
            yield Row("MDVSP, 500 trips", mdvsp / f"{name}.inp", 60, most_cost=1.0001 * best)

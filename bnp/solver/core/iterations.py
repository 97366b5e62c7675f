"""What column generation tells its monitors."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bnp.budget import Budget

HEADER = (
    "  seconds part   node  master           LP value             bound              cost  columns   master  pricing"
)


class Iteration(NamedTuple):
    """One solve of the master, and the pricing after it."""

    seconds: float  # since the search began
    part: int  # 0 for the whole instance; others are searches of a part of it, with values of their own
    node: int  # 0 before the tree
    master: str  # "first-order" or "simplex"
    lp_value: float  # of the restricted master; no bound
    bound: float  # proved for this node
    cost: float  # of the best schedule; infinite without one
    columns: int
    master_seconds: float
    pricing_seconds: float

    def __str__(self) -> str:
        return "{:9.2f} {:4d} {:6d}  {:<11}{:14,.3f}{:18,.3f}{:18,.3f}{:9d}{:9.4f}{:9.4f}".format(*self)


class Recorder:
    def __init__(
        self, monitors: Sequence[Callable[[Iteration], object]], budget: Budget, started: float, part: int
    ) -> None:
        self.monitors, self.budget, self.started = monitors, budget, started
        self.part, self.node = part, 0
        self._before = (0.0, 0.0)

    def begin(self) -> None:
        self._before = self._spent()

    def end(self, master: str, lp_value: float, bound: float, cost: float | None, columns: int) -> None:
        in_master, in_pricing = (now - before for now, before in zip(self._spent(), self._before))
        values = float(lp_value), float(bound), math.inf if cost is None else cost
        seconds = time.monotonic() - self.started
        for monitor in self.monitors:
            monitor(Iteration(seconds, self.part, self.node, master, *values, columns, in_master, in_pricing))

    def _spent(self) -> tuple[float, float]:
        return self.budget.seconds.get("master", 0.0), self.budget.seconds.get("pricing", 0.0)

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
    """One solve of the restricted master, and the pricing after it."""

    seconds: float
    """The time since the search began."""
    part: int
    """0 for the whole instance. Other numbers are searches of a part of it, with values of their own."""
    node: int
    """The number of the tree's node, or 0 before the tree."""
    master: str
    """`first-order` or `simplex`."""
    lp_value: float
    """The value of the restricted master, which is no bound."""
    bound: float
    """The lower bound that is proved for this node."""
    cost: float
    """The cost of the best schedule. It is infinite while there is none."""
    columns: int
    """The number of columns in the restricted master."""
    master_seconds: float
    """The time that this iteration spent in the master."""
    pricing_seconds: float
    """The time that this iteration spent in pricing."""

    def __str__(self) -> str:
        return "{:9.2f} {:4d} {:6d}  {:<11}{:14,.3f}{:18,.3f}{:18,.3f}{:9d}{:9.4f}{:9.4f}".format(*self)


class Recorder:
    """Times the iterations of one search, and passes them to the monitors."""

    def __init__(
        self, monitors: Sequence[Callable[[Iteration], object]], budget: Budget, started: float, part: int
    ) -> None:
        self.monitors = monitors
        self.budget = budget
        self.started = started
        self.part = part
        self.node = 0
        self._seconds_before: dict[str, float] = {}

    def begin(self) -> None:
        self._seconds_before = self.budget.seconds.copy()

    def end(self, *, master: str, lp_value: float, bound: float, cost: float | None, columns: int) -> None:
        iteration = Iteration(
            seconds=time.monotonic() - self.started,
            part=self.part,
            node=self.node,
            master=master,
            lp_value=float(lp_value),
            bound=float(bound),
            cost=math.inf if cost is None else cost,
            columns=columns,
            master_seconds=self._seconds_in("master"),
            pricing_seconds=self._seconds_in("pricing"),
        )
        for monitor in self.monitors:
            monitor(iteration)

    def _seconds_in(self, component: str) -> float:
        return self.budget.seconds.get(component, 0.0) - self._seconds_before.get(component, 0.0)

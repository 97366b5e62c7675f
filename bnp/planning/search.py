"""Running SCIP against a deadline, and saying what was proved."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyscipopt import Model

from bnp.errors import InputError


class Clock:
    """The time that is left for a search. Ctrl-C ends it."""

    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
        self.started = time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C leaves the body and stops the clock, so that the caller can return what it has."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True


def require_gap(gap: float) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"the gap must be a fraction from 0 to below 1 (0.01 is 1%), not {gap}")


def new_model() -> Any:
    model = Model()
    model.hideOutput()
    return model


def optimize(model: Any, clock: Clock, seconds: float, gap: float) -> None:
    """Solve, or go on solving, for at most `seconds`. SCIP catches Ctrl-C itself, so the clock is told of it."""
    model.setParam("limits/time", model.getSolvingTime() + max(0.0, min(seconds, clock.left, 1e9)))
    model.setParam("limits/gap", gap)
    model.optimize()
    clock.interrupted |= model.getStatus() == "userinterrupt"


def dual_bound(model: Any) -> float:
    """What SCIP proved of the objective, with its own infinity turned into Python's."""
    bound = model.getDualbound()
    return math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound


def tolerance(objective: float) -> float:
    """How far a bound may lie from a plan that is called optimal."""
    return max(1e-3, 1e-6 * abs(objective))


def gap_between(objective: float, bound: float) -> float | None:
    """The distance of the bound as a share of the plan's objective; None where there is no such share."""
    if abs(objective - bound) <= tolerance(objective):
        return 0.0
    return abs(objective - bound) / abs(objective) if objective and math.isfinite(bound) else None

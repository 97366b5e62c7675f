"""The clock of a search, running SCIP against it, and saying what was proved."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from pyscipopt import Model

from bnp.errors import InputError
from bnp.processes import LOOK_EVERY_SECONDS
from bnp.signals import on_stop_signals
from bnp.threads import in_new_thread


class Clock:
    """The time that is left for a search. Within `stopped_by_signals`, Ctrl-C and SIGTERM end it."""

    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
        self.started = time.monotonic()
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._leaves_at_once = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Give the body this time in place of what is left."""
        limit = self.limit
        self.limit = self.elapsed + seconds
        try:
            yield
        finally:
            self.limit = limit

    def stopped_by_signals(self) -> AbstractContextManager[None]:
        """Ctrl-C and SIGTERM stop the clock. The body runs on, except for its `interruptible` parts."""
        return on_stop_signals(self._interrupt)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """The first signal also leaves the body, so that the caller can return what it has."""
        try:
            with self._leaving(at_once=True):
                yield
        except KeyboardInterrupt:
            self.interrupted = True

    def waiting(self) -> AbstractContextManager[None]:
        """A signal does not leave this body, which waits for a solver to stop and hand over what it has found."""
        return self._leaving(at_once=False)

    @contextmanager
    def _leaving(self, at_once: bool) -> Iterator[None]:
        before = self._leaves_at_once
        try:
            self._leaves_at_once = at_once
            yield
        finally:
            self._leaves_at_once = before

    def _interrupt(self) -> None:
        is_first = not self.interrupted
        self.interrupted = True
        if is_first and self._leaves_at_once:
            raise KeyboardInterrupt


def require_gap(gap: float) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"the gap must be a fraction from 0 to below 1 (0.01 is 1%), not {gap}")


def new_model() -> Any:
    model = Model()
    model.hideOutput()
    return model


def optimize(model: Any, clock: Clock, seconds: float, gap: float) -> None:
    """Solve, or go on solving, for at most `seconds`.

    SCIP itself would catch only SIGINT. So it runs in another thread, and this one stays free to hear both signals.
    """
    model.setParam("limits/time", model.getSolvingTime() + max(0.0, min(seconds, clock.left, 1e9)))
    model.setParam("limits/gap", gap)
    model.setParam("misc/catchctrlc", False)
    with clock.waiting():
        running = in_new_thread(model.optimizeNogil, "scip")
        try:
            while not (running.done() or clock.interrupted):
                wait([running], LOOK_EVERY_SECONDS)
        finally:
            while not running.done():
                model.setParam("limits/time", 0.0)  # unlike an interrupt, this is allowed at every stage
                wait([running], LOOK_EVERY_SECONDS)
    running.result()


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

"""When to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TIME_LIMIT, INTERRUPTED, GAP_REACHED = "time limit", "interrupted", "gap reached"

SECONDS_PER_LABEL = 2e-8
SECONDS_PER_CALL = 1e-4


class Stopped(Exception):
    """The search must end now. The message says why."""


class _Spent(Exception):
    """The work allowed by `Budget.at_most` is used up."""


class Budget:
    """A deadline, and a count of the work done.

    Work is an estimate of seconds from iterations and sizes. Every choice that the search makes rests on work and
    never on the clock, so a run can be repeated exactly.
    """

    def __init__(self, deadline: float = math.inf) -> None:
        self.deadline = deadline  # on time.monotonic's clock
        self.work = 0.0
        self.reason: str | None = None  # why to stop; a signal handler may set it
        self.listeners: list[Callable[[], None]] = []
        self.seconds: dict[str, float] = {}
        self._work_limit = math.inf

    def check(self) -> None:
        if self.reason is None and time.monotonic() >= self.deadline:
            self.reason = TIME_LIMIT
        if self.reason is not None:
            raise Stopped(self.reason)

    def spend(self, work: float) -> None:
        self.work += work
        for listener in self.listeners:
            listener()
        self.check()
        if self.work > self._work_limit:
            raise _Spent

    def tick(self, labels: int) -> None:
        self.spend(SECONDS_PER_CALL + SECONDS_PER_LABEL * labels)

    @contextmanager
    def pricing(self) -> Iterator[Callable[[int], None]]:
        """Yields a tick that any thread may call. Its work is booked afterwards, so threads do not change a run."""
        labels: list[int] = []

        def tick(count: int) -> None:
            labels.append(count)
            self.check()

        with self.timing("pricing"):
            yield tick
        self.spend(SECONDS_PER_CALL * len(labels) + SECONDS_PER_LABEL * sum(labels))

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leave the block, wherever it is, once it has done this much work."""
        outer, self._work_limit = self._work_limit, min(self._work_limit, self.work + work)
        try:
            yield
        except _Spent:
            if self.work > outer:
                raise
        finally:
            self._work_limit = outer

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.seconds[part] = self.seconds.get(part, 0.0) + time.monotonic() - start

"""When to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TIME_LIMIT, INTERRUPTED, GAP_REACHED = "time limit", "interrupted", "gap reached"

STEP = 6e-9  # the work of one step of a kernel's inner loop
CALL = 1e-4  # the work of calling a kernel, with the arrays made for it


class Stopped(Exception):
    """The search must end now. The message says why."""


class _Spent(Exception):
    """The work allowed by `Budget.at_most` is used up."""


class Budget:
    """A deadline, and a count of the work done.

    Work is an estimate of seconds from iterations and sizes. Every choice that the search makes rests on work and
    never on the clock, so a run can be repeated exactly. A `part` of a budget counts for itself and for the whole.
    """

    def __init__(self, deadline: float = math.inf, whole: Budget | None = None) -> None:
        self.whole = whole
        self.deadline = deadline  # on time.monotonic's clock
        self.work = 0.0
        self.reason: str | None = None  # why to stop; a signal handler may set it
        self.listeners: list[Callable[[], None]] = []
        self.seconds: dict[str, float] = whole.seconds if whole else {}
        self._work_limit = math.inf

    def part(self) -> Budget:
        return Budget(self.deadline, self)

    def interrupt(self) -> None:
        """Stop at the next check, as the user has asked."""
        self.reason = INTERRUPTED

    def check(self) -> None:
        if self.whole is not None:
            try:
                self.whole.check()
            finally:
                self.reason = self.whole.reason
        if self.reason is None and time.monotonic() >= self.deadline:
            self.reason = TIME_LIMIT
        if self.reason is not None:
            raise Stopped(self.reason)

    def spend(self, work: float) -> None:
        self.work += work
        if self.whole is not None:
            self.check()
            self.whole.spend(work)
        for listener in self.listeners:
            listener()
        self.check()
        if self.work > self._work_limit:
            raise _Spent(self)

    def count(self, steps: float, calls: float = 1) -> None:
        self.spend(CALL * calls + STEP * steps)

    @contextmanager
    def pricing(self) -> Iterator[Callable[[int], None]]:
        """Yields a tick that any thread may call. Its work is booked afterwards, so threads do not change a run."""
        labels: list[int] = []

        def tick(count: int) -> None:
            labels.append(count)
            self.check()

        with self.timing("pricing"):
            yield tick
        self.count(sum(labels), 2 * len(labels))

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leave the block, wherever it is, once it has done this much work."""
        outer, self._work_limit = self._work_limit, min(self._work_limit, self.work + work)
        try:
            yield
        except _Spent as spent:
            if spent.args[0] is not self or self.work > outer:
                raise
        finally:
            self._work_limit = outer

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Book the block's time under `part`, without what is booked inside it."""
        start = time.monotonic() - sum(self.seconds.values())
        try:
            yield
        finally:
            own = time.monotonic() - sum(self.seconds.values()) - start
            self.seconds[part] = self.seconds.get(part, 0.0) + max(own, 0.0)

"""When to stop: a deadline on the clock, and a limit on counted work.

Work is an estimate of seconds, made from iteration counts and problem sizes. Every choice that a search makes rests on
work and never on the clock, so a run that a work limit ends stops at the same point whatever the machine's load.
Gurobi's `WorkLimit` and CPLEX's deterministic time follow the same idea.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TIME_LIMIT = "time limit"
WORK_LIMIT = "work limit"
INTERRUPTED = "interrupted"
GAP_REACHED = "gap reached"

STEP = 1.2e-8  # the work of one step of a kernel's inner loop
CALL = 2e-4  # the work of calling a kernel, with the arrays made for it


class Stopped(Exception):
    """The search must end now. The message says why."""


class _AllowanceSpent(Exception):
    """The work allowed by `Budget.at_most` is used up. The argument is the budget."""


class _BeyondWorkLimit(Exception):
    """Pricing has made more steps than a limit on work leaves."""


class Budget:
    """Counts work and time, and raises `Stopped` when either is used up.

    Attributes:
        deadline: When to stop, on the clock of `time.monotonic`.
        work_limit: The work at which to stop.
        work: The work done so far.
        reason: Why to stop, once there is a reason. A signal handler may set it.
        listeners: Called whenever work is spent. They may read the search and stop it, but never change it.
        seconds: The time spent so far in each component of the method.
    """

    def __init__(self, deadline: float = math.inf, work_limit: float = math.inf, whole: Budget | None = None) -> None:
        self.whole = whole
        self.deadline = deadline
        self.work_limit = work_limit
        self.work = 0.0
        self.reason: str | None = None
        self.listeners: list[Callable[[], None]] = []
        self.seconds: dict[str, float] = whole.seconds if whole else {}
        self._allowance_ends = math.inf

    def part(self) -> Budget:
        """A budget that counts its own work from 0, and adds it to this one's."""
        return Budget(deadline=self.deadline, whole=self)

    @property
    def work_left(self) -> float:
        return self.work_limit - self.work if self.whole is None else self.whole.work_left

    def interrupt(self) -> None:
        """Stop at the next check, as the user has asked."""
        self.reason = INTERRUPTED

    def check(self) -> None:
        """Raise Stopped if the search must end."""
        if self.whole is not None:
            try:
                self.whole.check()
            finally:
                self.reason = self.whole.reason
        if self.reason is None and self.work >= self.work_limit:
            self.reason = WORK_LIMIT
        if self.reason is None and time.monotonic() >= self.deadline:
            self.reason = TIME_LIMIT
        if self.reason is not None:
            raise Stopped(self.reason)

    def add(self, work: float) -> None:
        """Count work at a point where the search must not be stopped."""
        self.work = min(self.work + work, self.work_limit)
        if self.whole is not None:
            self.whole.add(work)

    def spend(self, work: float) -> None:
        """Count work that has been done, and raise Stopped if the search must end."""
        self.work = min(self.work + work, self.work_limit)
        if self.whole is not None:
            self.check()
            self.whole.spend(work)
        for listener in self.listeners:
            listener()
        self.check()
        if self.work > self._allowance_ends:
            raise _AllowanceSpent(self)

    def count(self, steps: float, calls: float = 1) -> None:
        """Spend the work of so many steps of an inner loop, and so many calls of a kernel."""
        self.spend(CALL * calls + STEP * steps)

    @contextmanager
    def pricing(self) -> Iterator[Callable[[int], None]]:
        """Yields a function that any thread may call with the steps that it has made.

        The steps are spent together when the block ends, so the order in which threads report does not change a run.
        The block is left early once its steps are sure to exceed the work limit or that of `at_most`, since its result
        would be dropped.
        """
        ticks: list[int] = []
        work_left = min(self.work_left, self._allowance_ends - self.work)
        steps_left = work_left / STEP

        def tick(steps: int) -> None:
            ticks.append(steps)
            self.check()
            if steps_left < math.inf and sum(ticks) > steps_left:
                raise _BeyondWorkLimit

        try:
            with self.timing("pricing"):
                yield tick
        except _BeyondWorkLimit:
            self.spend(max(work_left, 0.0) + CALL)
        self.count(sum(ticks), calls=len(ticks))

    @contextmanager
    def at_most(self, work: float) -> Iterator[None]:
        """Leave the block, wherever it is, once it has done this much work."""
        outer_end = self._allowance_ends
        self._allowance_ends = min(outer_end, self.work + work)
        try:
            yield
        except _AllowanceSpent as spent:
            if spent.args[0] is not self or self.work > outer_end:
                raise
        finally:
            self._allowance_ends = outer_end

    @contextmanager
    def timing(self, component: str) -> Iterator[None]:
        """Book the block's time under `component`, without what is booked inside it."""
        start = time.monotonic() - sum(self.seconds.values())
        try:
            yield
        finally:
            own = time.monotonic() - sum(self.seconds.values()) - start
            self.seconds[component] = self.seconds.get(component, 0.0) + max(own, 0.0)

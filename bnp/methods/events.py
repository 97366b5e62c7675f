"""Telling callbacks how a method gets on. Progress reports and checkpoints are such callbacks."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Sequence
from pathlib import Path

from bnp.budget import GAP_REACHED
from bnp.errors import InputError
from bnp.files import StrPath
from bnp.methods.outcome import result_of
from bnp.methods.task import Task
from bnp.model.result import Progress, Result
from bnp.solver.core.events import Event, Kind
from bnp.solver.extensions import Callback

PROGRESS_EVERY_SECONDS = 0.2
CHECKPOINT_EVERY_SECONDS = 5.0
CHECKPOINT_SHARE = 0.03  # of the time, at most


class Watch:
    """Looks at a task whenever its method spends work."""

    def __init__(self, task: Task, started: float, callbacks: Sequence[Callback]) -> None:
        self.task, self.started, self.callbacks = task, started, [self._record, *callbacks]
        self.history: list[Progress] = []
        self._cost, self._bound, self._due = math.inf, -math.inf, 0.0  # as of the last event
        self._next_look = -math.inf

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self.started, 3)

    def look(self) -> None:
        task = self.task
        if time.monotonic() < self._next_look and not task.settings.gap:  # a stop at a gap must not depend on the clock
            return
        self._next_look = time.monotonic() + PROGRESS_EVERY_SECONDS / 10
        task.refresh()
        if task.infeasible:
            return
        if task.settings.gap and task.best and task.lower_bound >= (1 - task.settings.gap) * task.best.cost:
            self._stop(GAP_REACHED)
        if task.best and task.best.cost < self._cost:
            self.announce("schedule")
        elif self.seconds >= self._due:
            self.announce("bound" if task.lower_bound > self._bound else "tick")

    def announce(self, kind: Kind) -> None:
        task = self.task
        task.refresh()
        if kind == "end" and task.best and task.best.cost < self._cost:
            self.announce("schedule")
        now = Progress(
            seconds=self.seconds,
            nodes=int(task.statistics.get("nodes", 0)),
            lower_bound=task.lower_bound if math.isfinite(task.lower_bound) and not task.infeasible else None,
            cost=task.best and task.best.cost,
            vehicles=task.best and task.best.vehicles,
        )
        self._cost, self._bound = task.best.cost if task.best else math.inf, task.lower_bound
        self._due = now.seconds + PROGRESS_EVERY_SECONDS
        reason = task.budget.reason if kind == "end" else "still running"
        event = Event(kind, now, lambda: self.result(reason), lambda: self._stop("stopped by a callback"))
        for callback in self.callbacks:
            callback(event)

    def result(self, reason: str | None) -> Result:
        findings = result_of(self.task, reason)
        return findings.model_copy(update={"seconds": self.seconds, "history": tuple(self.history)})

    def _stop(self, reason: str) -> None:
        self.task.budget.reason = self.task.budget.reason or reason

    def _record(self, event: Event) -> None:
        now, last = event.progress, self.history[-1] if self.history else None
        has_risen = last and now.lower_bound != last.lower_bound and now.seconds > 1.02 * last.seconds
        if not last or now.cost != last.cost or has_risen:
            self.history.append(now)


class Checkpoint:
    """Keeps the best result so far in a file, which follows both the schedule and the bound.

    The file may be that of the start, so nothing is written that costs more than `start_cost`.
    """

    def __init__(self, path: StrPath, start_cost: float = math.inf) -> None:
        self.path = path
        self.start_cost = start_cost
        self._written: tuple[float | None, float | None] = (None, None)  # the cost and the bound in the file
        self._due = CHECKPOINT_EVERY_SECONDS
        self._has_warned = False

    def __call__(self, event: Event) -> None:
        now = event.progress
        if event.kind == "end" or now.seconds < self._due or (now.cost, now.lower_bound) == self._written:
            return
        if (math.inf if now.cost is None else now.cost) > self.start_cost:
            return
        if Path(self.path).exists() and not Path(self.path).is_file():  # a pipe cannot take back what it was given
            return
        began = time.monotonic()
        try:
            event.result().write(self.path)
            self._written = (now.cost, now.lower_bound)
        except InputError as fault:  # the search goes on, and a later write may succeed
            if not self._has_warned:
                logging.getLogger("bnp").warning("%s; the search goes on", fault)
            self._has_warned = True
        self._due = now.seconds + max(CHECKPOINT_EVERY_SECONDS, (time.monotonic() - began) / CHECKPOINT_SHARE)

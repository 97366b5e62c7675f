"""Tells callbacks how a method is progressing. Progress reports and checkpoints are such callbacks."""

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
from bnp.settings import METHODS
from bnp.solver.core.events import Event, Kind
from bnp.solver.extensions import Callback

LOOK_EVERY_WORK = 0.02  # the work between two looks at a task, unless it has a new schedule
HISTORY_SPACING = 1.02  # a new bound enters the history once the search is this many times as old as at the last entry
PROGRESS_EVERY_SECONDS = 0.2  # the least time between two events that bring no new schedule
CHECKPOINT_EVERY_SECONDS = 5.0  # the least time between two writes of a checkpoint
CHECKPOINT_SHARE = 0.03  # the largest share of the time that writing checkpoints may take


class Watch:
    """Looks at a task as its method spends work, keeps its history, and tells the callbacks.

    When to look is decided by the work alone, so the history and a stop at a gap repeat exactly. The clock only decides
    how often the callbacks hear of a bound or a tick.
    """

    def __init__(self, task: Task, started: float, callbacks: Sequence[Callback]) -> None:
        self.task = task
        self.started = started
        self.callbacks = callbacks
        self.history: list[Progress] = []
        self._counts_work = METHODS[task.settings.method].counts_work
        self._next_look = -math.inf  # in work
        self._next_event = 0.0  # in seconds
        self._announced_cost = math.inf
        self._announced_bound = -math.inf

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self.started, 3)

    @property
    def work(self) -> float | None:
        return round(self.task.budget.work, 6) if self._counts_work else None

    def look(self) -> None:
        """If a look is due, record the task's state, stop it at the wanted gap, and tell the callbacks."""
        task = self.task
        if self._counts_work and task.budget.work < self._next_look and not self._has_new_schedule:
            return
        self._next_look = task.budget.work + LOOK_EVERY_WORK
        task.refresh()
        if task.infeasible:
            return
        if task.settings.gap and task.best and task.lower_bound >= (1 - task.settings.gap) * task.best.cost:
            self._stop(GAP_REACHED)
        now = self._progress()
        self._record(now)
        if self._has_new_schedule:
            self._announce("schedule", now)
        elif now.seconds >= self._next_event:
            self._announce("bound" if task.lower_bound > self._announced_bound else "tick", now)

    def end(self) -> None:
        """Record and announce the last state, once the method has returned or been stopped."""
        self.task.refresh()
        now = self._progress()
        self._record(now)
        if self._has_new_schedule:
            self._announce("schedule", now)
        self._announce("end", now)

    def result(self, reason: str | None) -> Result:
        findings = result_of(self.task, reason)
        return findings.model_copy(update={"seconds": self.seconds, "work": self.work, "history": tuple(self.history)})

    @property
    def _has_new_schedule(self) -> bool:
        return self.task.best is not None and self.task.best.cost < self._announced_cost

    def _progress(self) -> Progress:
        task = self.task
        has_bound = math.isfinite(task.lower_bound) and not task.infeasible
        return Progress(
            seconds=self.seconds,
            work=self.work,
            nodes=int(task.statistics.get("nodes", 0)),
            lower_bound=task.lower_bound if has_bound else None,
            cost=task.best.cost if task.best else None,
            vehicles=task.best.vehicles if task.best else None,
        )

    def _announce(self, kind: Kind, now: Progress) -> None:
        self._announced_cost = math.inf if now.cost is None else now.cost
        self._announced_bound = self.task.lower_bound
        self._next_event = now.seconds + PROGRESS_EVERY_SECONDS
        reason = self.task.budget.reason if kind == "end" else "still running"
        event = Event(
            kind=kind,
            progress=now,
            result=lambda: self.result(reason),
            stop=lambda: self._stop("stopped by a callback"),
        )
        for callback in self.callbacks:
            callback(event)

    def _stop(self, reason: str) -> None:
        self.task.budget.reason = self.task.budget.reason or reason

    def _record(self, now: Progress) -> None:
        """Keep every new cost, and a new bound once the search has grown a little older since the last entry."""
        if not self.history:
            self.history.append(now)
            return
        last = self.history[-1]
        has_risen = now.lower_bound != last.lower_bound and _age(now) > HISTORY_SPACING * _age(last)
        if now.cost != last.cost or has_risen:
            self.history.append(now)


def _age(progress: Progress) -> float:
    return progress.seconds if progress.work is None else progress.work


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
        cost = math.inf if now.cost is None else now.cost
        if cost > self.start_cost:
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
        writing_seconds = time.monotonic() - began
        self._due = now.seconds + max(CHECKPOINT_EVERY_SECONDS, writing_seconds / CHECKPOINT_SHARE)

"""Improving beside bounding.

The search runs in rounds. In each, every worker gets a job of the same work, and this process spends that work on
its bound or on a job of its own. Results are taken in only at the round's end, so the run does not depend on timing.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.budget import GAP_REACHED, INTERRUPTED, TIME_LIMIT, WORK_LIMIT
from bnp.solver.core.context import Context
from bnp.solver.primal.improve import KINDS, Attempt, Job, applied, improve
from bnp.solver.primal.neighbourhood import Guide

SHORTEST_ROUND, LONGEST_ROUND = 1.0, 20.0  # in work
ALONE_WORK = 4.0  # a search that is over sooner is not worth a worker's start
WORKER_START = 4.0  # in work
GRACE_SECONDS = 0.5  # for the workers' last results


class Crew(NamedTuple):
    executor: Executor | None = None
    workers: int = 0


def dive_heat(context: Context, bound: float) -> float:
    """A temperature that blurs a small part of the gap. Warmer masters are quicker, and their dives are steadier."""
    schedule = context.incumbent.columns
    assert schedule is not None
    block, gap = context.incumbent.cost / len(schedule), (context.incumbent.cost - bound) / len(schedule)
    return max(min(context.tuning.dive_temperature * block, gap / 12), context.scale.coldest)


def is_close(context: Context, bound: float, trips: int) -> bool:
    """Whether the gap is so small that branching makes a difference to it."""
    return context.incumbent.cost - bound < context.tuning.hopeful_gap * trips * context.scale.unit


class Rounds:
    def __init__(
        self, context: Context, guide: Guide, bound: Callable[[], float], share: Callable[[], float], crew: Crew
    ) -> None:
        self.context, self.guide, self.bound, (self.executor, self.workers) = context, guide, bound, crew
        self.whole = replace(context.incumbent.whole, graphs=())
        self.share = share  # of this process's work, for the bound
        self.neighbourhoods = 0
        self.work = self.fruitless_work = 0.0  # of this process's jobs: in all, and since the last gain
        self._running: list[Future[list[Attempt]]] = []
        self._due, self._since, self._owed, self._busy = ALONE_WORK, context.budget.work, 0.0, False
        sizes, trips = np.array([kind.trips for kind in KINDS]), len(self.whole.trips)
        self._usable = (sizes < 1.7 * trips) | (sizes == sizes.min())
        self._gain, self._work, self._tries = np.zeros(len(KINDS)), 6e-4 * (sizes / 10) ** 2, np.ones(len(KINDS))
        self._curiosity = np.array([kind.curiosity for kind in KINDS])

    def poll(self) -> None:
        """Called as the bound is worked on: once its round is over, play the rounds that are owed to improving."""
        budget = self.context.budget
        if budget.work < self._due or self._busy or self.context.incumbent.columns is None:
            return
        share = min(self.share() * (1 + self.workers), 1.0)
        self._owed += (budget.work - self._since) * (1 - share) / share
        self._take_in([])
        while self._owed > 0 and not self.context.is_cut_off(self.bound()):
            self._owed -= self.play()
        start_up = WORKER_START if self.workers and not self.neighbourhoods else 0.0
        self._since, work = budget.work, self._hand_out(0.6 if share == 1 else 1.0)
        self._due = budget.work + start_up + (work if self.workers else work * min(2 * share, 1))

    def play(self) -> float:
        """One round in which this process improves, too. Returns its work."""
        self._take_in([])
        job, own = self._job(self._hand_out()), self.context.budget.part()
        own.seconds, self._busy = {}, True
        try:
            with self.context.budget.timing("neighbourhoods"):
                attempts = improve(job, own)
        finally:
            self._busy = False
        self.work, self.fruitless_work = self.work + own.work, self.fruitless_work + own.work
        self._take_in([attempts])
        self.context.budget.check()
        return own.work

    def finish(self) -> None:
        """If a limit or the user ended the search, take in what the workers have. Otherwise drop it."""
        if self.context.budget.reason in (TIME_LIMIT, WORK_LIMIT, INTERRUPTED):
            self._take_in([])
        for future in self._running:
            future.cancel()

    def _hand_out(self, share: float = 1.0) -> float:
        """Give each worker this share of the round's work, which is returned."""
        work = min(max(self.context.budget.work / (5 if self.workers else 20), SHORTEST_ROUND), LONGEST_ROUND)
        if self.executor is not None:
            self._running = [self.executor.submit(improve, self._job(share * work)) for _ in range(self.workers)]
        return work

    def _job(self, work: float) -> Job:
        """Kinds are drawn by what they have lately gained for their work, and each has a chance."""
        context, usual, rate = self.context, self._work / self._tries, self._gain / self._work
        fits = self._usable & (usual <= max(2 * work if self.workers else context.budget.work / 3, usual[0]))
        if not (is_close(context, self.bound(), len(self.whole.trips)) and context.uses("plunges")):
            fits &= [kind.pace is not None for kind in KINDS]
        odds = fits * (rate / (rate.max() + 1e-12) + self._curiosity) / np.maximum(usual, work) ** 0.5
        kind, seed = int(context.random.choice(len(KINDS), p=odds / odds.sum())), int(context.random.integers(2**62))
        seconds, schedule = context.budget.deadline - time.monotonic(), context.incumbent.columns
        assert schedule is not None
        heat = dive_heat(context, self.bound())
        return Job(
            self.whole,
            context.scale,
            schedule,
            self.guide,
            heat,
            kind,
            work,
            seconds,
            seed,
            context.tuning,
            context.without,
        )

    def _take_in(self, results: list[list[Attempt]]) -> None:
        running, self._running = self._running, []
        results += [self._result(future) for future in running]
        incumbent = self.context.incumbent
        if not results or incumbent.columns is None:
            return
        results.sort(key=lambda attempts: -sum(attempt.gain for attempt in attempts))
        attempts, before = [attempt for attempts in results for attempt in attempts], incumbent.cost
        incumbent.offer(applied(self.whole, incumbent.columns, attempts), ties=True)
        gap = max(before - self.bound(), 1e-9)
        if before - incumbent.cost > 0.01 * gap:
            self.fruitless_work = 0.0
        self.neighbourhoods += len(attempts)
        for attempt in attempts:
            for record, value in ((self._gain, attempt.gain / gap), (self._work, attempt.work), (self._tries, 1)):
                record[attempt.kind] = np.exp(-attempt.work / 20) * record[attempt.kind] + max(value, 0)

    def _result(self, future: Future[list[Attempt]]) -> list[Attempt]:
        budget = self.context.budget
        with budget.timing("waiting"):
            while not future.done() and budget.reason in (None, TIME_LIMIT, WORK_LIMIT, GAP_REACHED):
                if time.monotonic() > budget.deadline + GRACE_SECONDS:
                    break
                wait([future], timeout=0.05)
        if not future.done():
            future.cancel()
            return []
        if not future.cancelled() and future.exception() is None:
            return future.result()
        if self.workers:  # a fault in the job itself will show when this process runs one
            logging.getLogger("bnp").warning("the workers failed, and the search goes on without them")
        self.workers = 0
        return []

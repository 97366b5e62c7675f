"""Improving beside bounding.

The search runs in rounds. In each, every worker gets a job of the same work, and this process spends that work on
its tree or on a job of its own. Results are taken in only at the round's end, so the run does not depend on timing.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from dataclasses import replace

import numpy as np

from bnp.budget import INTERRUPTED, TIME_LIMIT, Budget
from bnp.solver.core.context import Context
from bnp.solver.primal.improve import KINDS, Attempt, Job, applied, improve
from bnp.solver.primal.neighbourhood import Guide

SHORTEST_ROUND, LONGEST_ROUND = 1.0, 10.0  # in work
ALONE_WORK = 3.0  # a search that is over sooner is not worth a worker's start
MEMORY = 0.7  # what is left of a round's record after the next
LONGEST_STREAK = 4  # rounds in a row for either kind of work
HOPEFUL_GAP = 0.002  # a slow tree is unlikely to close a wider one
HOPEFUL_SHARE = 0.6  # of a round for the workers, so that a tree that may close seldom waits for them
WORKER_START = 2.0  # in work
GRACE_SECONDS = 0.5  # for the workers' last results


class Rounds:
    def __init__(
        self,
        context: Context,
        guide: Guide,
        bound: Callable[[], float],
        hopeful: bool,
        executor: Executor | None,
        workers: int,
    ) -> None:
        self.context, self.guide, self.bound, self.executor, self.workers = context, guide, bound, executor, workers
        self.whole = replace(context.incumbent.whole, graphs=())
        self.hopeful = hopeful  # whether the tree is quick enough to be worth its turn at any gap
        self.neighbourhoods = 0
        self._running: list[Future[list[Attempt]]] = []
        self._due = ALONE_WORK
        self._rise = self._fall = 0.0  # the bound's rise in a tree round; the cost's fall in a job
        self._last_bound, self._streak, self._busy = bound(), 0, False
        sizes = np.array([kind.trips for kind in KINDS])
        self._usable = np.array([kind.trips < 2 * self.whole.tables.trips or kind is KINDS[0] for kind in KINDS])
        self._gain, self._work, self._tries = np.zeros(len(KINDS)), 3e-4 * (sizes / 10) ** 2, np.ones(len(KINDS))
        self._curiosity = np.array([kind.curiosity for kind in KINDS])

    def poll(self) -> None:
        """Called as the tree works: once its round is over, play rounds until it is the tree's turn again."""
        if self.context.budget.work < self._due or self._busy or self.context.incumbent.columns is None:
            return
        self._rise = MEMORY * self._rise + (1 - MEMORY) * (self.bound() - self._last_bound)
        self._last_bound, self._streak = self.bound(), min(self._streak, 0) - 1
        self._take_in([])
        while self._streak < LONGEST_STREAK and self._improving_pays():
            self._streak = max(self._streak, 0) + 1
            self.play()
        start_up = 0.0 if self.neighbourhoods else WORKER_START
        self._due = self.context.budget.work + start_up + self._hand_out(HOPEFUL_SHARE if self.hopeful else 1.0)

    def _improving_pays(self) -> bool:
        """Whether this process should improve next, and not work on the tree."""
        if self.hopeful and self.workers:
            return False
        cost = self.context.incumbent.cost
        far_from_proof = not self.hopeful and cost - self.bound() > HOPEFUL_GAP * cost
        return self._fall > self._rise or far_from_proof or (not self.workers and self._streak <= -LONGEST_STREAK)

    def play(self) -> None:
        """One round in which this process improves, too."""
        outer = self.context.budget
        self._take_in([])
        job, own = self._job(self._hand_out()), Budget(outer.deadline)
        self._busy = True
        own.listeners.append(lambda: outer.spend(0.0))  # progress and stops go on meanwhile
        with outer.timing("neighbourhoods"):
            attempts = improve(job, own)
        self._busy = False
        outer.work += own.work
        self._take_in([attempts])
        outer.check()

    def finish(self) -> None:
        """If the clock or the user ended the search, take in what the workers have by now. Otherwise drop it."""
        if self.context.budget.reason in (TIME_LIMIT, INTERRUPTED):
            self._take_in([])
        for future in self._running:
            future.cancel()

    def _hand_out(self, share: float = 1.0) -> float:
        """Give each worker this share of the round's work, which is returned."""
        work = min(max(self.context.budget.work / 5, SHORTEST_ROUND), LONGEST_ROUND)
        if self.executor is not None:
            self._running = [self.executor.submit(improve, self._job(share * work)) for _ in range(self.workers)]
        return work

    def _job(self, work: float) -> Job:
        """Kinds are drawn by what they have lately gained for their work. Each has a chance, the large ones more so."""
        context, usual, rate = self.context, self._work / self._tries, self._gain / self._work
        fits = self._usable & (usual <= max(2 * work, usual[0]))
        odds = fits * (rate / (rate.max() + 1e-12) + self._curiosity)
        kind, seed = int(context.random.choice(len(KINDS), p=odds / odds.sum())), int(context.random.integers(2**62))
        seconds, schedule = context.budget.deadline - time.monotonic(), context.incumbent.columns
        assert schedule is not None
        return Job(self.whole, context.scale.blunt, schedule, self.guide, kind, work, seconds, seed, context.without)

    def _take_in(self, results: list[list[Attempt]]) -> None:
        running, self._running = self._running, []
        results += [self._result(future) for future in running]
        incumbent = self.context.incumbent
        if not results or incumbent.columns is None:
            return
        results.sort(key=lambda attempts: -sum(attempt.gain for attempt in attempts))
        attempts, before = [attempt for attempts in results for attempt in attempts], incumbent.cost
        incumbent.offer(applied(self.whole, incumbent.columns, attempts), ties=True)
        self._fall = MEMORY * self._fall + (1 - MEMORY) * (before - incumbent.cost) / len(results)
        self.neighbourhoods += len(attempts)
        for attempt in attempts:
            for record, value in ((self._gain, attempt.gain), (self._work, attempt.work), (self._tries, 1)):
                record[attempt.kind] = np.exp(-attempt.work / 20) * record[attempt.kind] + max(value, 0)

    def _result(self, future: Future[list[Attempt]]) -> list[Attempt]:
        budget = self.context.budget
        with budget.timing("waiting"):
            while not future.done() and budget.reason in (None, TIME_LIMIT):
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

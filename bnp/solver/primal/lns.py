"""Large neighbourhood search (LNS), in this process and in the workers.

It runs in rounds. In each, every worker gets a job, and this process spends the same work on its bound or on a job of
its own. The workers' results are collected only at the round's end, so the run does not depend on their timing.
"""

from __future__ import annotations

import logging
import time
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple, Protocol

from bnp.budget import INTERRUPTED, TIME_LIMIT, WORK_LIMIT
from bnp.solver.core.context import Context
from bnp.solver.primal.first_order_dive import dive_temperature
from bnp.solver.primal.lns_job import Attempt, Job, applied, run_job
from bnp.solver.primal.lns_kinds import KindSelector
from bnp.solver.primal.neighbourhood import ReferenceSolution
from bnp.solver.workers import WORKERS_FAILED, wait_for

# A round's work is a part of the work so far, within limits. With workers it is larger, as a round's end costs waiting.
ROUND_DIVISOR_ALONE = 20
ROUND_DIVISOR_WITH_WORKERS = 5
SHORTEST_ROUND = 1.0
LONGEST_ROUND = 20.0

# The most work that one attempt should take
ATTEMPT_DIVISOR_ALONE = 3  # a part of the work so far
ATTEMPT_JOBS_WITH_WORKERS = 2  # so many jobs, since the others wait for it

PROGRESS = 0.01  # the share of the gap that a round must close not to be fruitless
ZERO_GAP = 1e-9
SEEDS = 2**62


class WorkerPool(NamedTuple):
    executor: Executor | None = None
    size: int = 0


class Bounding(Protocol):
    """What LNS reads of the rest of the search."""

    reference: ReferenceSolution | None

    @property
    def bound(self) -> float: ...

    @property
    def has_small_gap(self) -> bool: ...


class Lns:
    def __init__(self, context: Context, bounding: Bounding, pool: WorkerPool) -> None:
        self.context = context
        self.bounding = bounding
        self.executor = pool.executor
        self.workers = pool.size
        self.whole = replace(context.incumbent.whole, graphs=())
        self.neighbourhoods = 0
        self._work = 0.0  # of one job in each round
        self._fruitless_work = 0.0  # the same, since the last progress
        self._running: list[Future[list[Attempt]]] = []
        self._kinds = KindSelector(len(self.whole.trips))

    @property
    def has_stalled(self) -> bool:
        """Whether the later half of its work has brought no progress."""
        return self._fruitless_work > self._work / 2

    @property
    def round_work(self) -> float:
        divisor = ROUND_DIVISOR_WITH_WORKERS if self.workers else ROUND_DIVISOR_ALONE
        return min(max(self.context.budget.work / divisor, SHORTEST_ROUND), LONGEST_ROUND)

    def start_workers(self, work: float) -> None:
        """Give each worker a job of this work."""
        if self.executor is not None:
            self._running = [self.executor.submit(run_job, self._job(work)) for _ in range(self.workers)]

    def collect(self) -> None:
        """Wait for the workers, and take in what they have found."""
        results = self._workers_results()
        work = max((sum(attempt.work for attempt in attempts) for attempts in results), default=0.0)
        self._work += work
        self._fruitless_work += work
        self._take_in(results)

    def run_round(self) -> float:
        """A round in which this process has a job too. Returns that job's work."""
        budget = self.context.budget
        self.start_workers(self.round_work)
        job = self._job(self.round_work)
        own_budget = budget.part()
        own_budget.seconds = {}  # all of the job's time is booked as one component
        with budget.timing("neighbourhoods"):
            attempts = run_job(job, own_budget)
        self._work += own_budget.work
        self._fruitless_work += own_budget.work
        self._take_in([attempts, *self._workers_results()])
        budget.check()
        return own_budget.work

    def close(self) -> None:
        """If a limit or the user ended the search, take in what the workers have. Otherwise drop it."""
        if self.context.budget.reason in (TIME_LIMIT, WORK_LIMIT, INTERRUPTED):
            self.collect()
        for future in self._running:
            future.cancel()

    def _job(self, work: float) -> Job:
        context = self.context
        schedule = context.incumbent.columns
        reference = self.bounding.reference
        assert schedule is not None
        assert reference is not None
        kind = self._kinds.draw(
            context.random,
            job_work=work,
            max_work=ATTEMPT_JOBS_WITH_WORKERS * work if self.workers else context.budget.work / ATTEMPT_DIVISOR_ALONE,
            may_plunge=self.bounding.has_small_gap and context.uses("plunges"),
        )
        return Job(
            whole=self.whole,
            scale=context.scale,
            schedule=schedule,
            reference=reference,
            temperature=dive_temperature(context, self.bounding.bound),
            kind=kind,
            work=work,
            seconds=context.budget.deadline - time.monotonic(),
            seed=int(context.random.integers(SEEDS)),
            tuning=context.tuning,
            without=context.without,
        )

    def _take_in(self, results: list[list[Attempt]]) -> None:
        """Apply the jobs' changes to the incumbent. Where they clash, the job that gained most prevails."""
        incumbent = self.context.incumbent
        if not results or incumbent.columns is None:
            return
        results.sort(key=lambda attempts: -sum(attempt.gain for attempt in attempts))
        attempts = [attempt for attempts in results for attempt in attempts]
        cost_before = incumbent.cost
        incumbent.offer(applied(self.whole, incumbent.columns, attempts), ties=True)
        gap = max(cost_before - self.bounding.bound, ZERO_GAP)
        if cost_before - incumbent.cost > PROGRESS * gap:
            self._fruitless_work = 0.0
        self.neighbourhoods += len(attempts)
        for attempt in attempts:
            self._kinds.record(attempt.kind, work=attempt.work, gain=attempt.gain / gap)

    def _workers_results(self) -> list[list[Attempt]]:
        running = self._running
        self._running = []
        return [self._result(future) for future in running]

    def _result(self, future: Future[list[Attempt]]) -> list[Attempt]:
        wait_for(future, self.context.budget)
        if not future.done():
            future.cancel()
            return []
        if not future.cancelled() and future.exception() is None:
            return future.result()
        if self.workers:  # a fault in the job itself will show when this process runs one
            logging.getLogger("bnp").warning(WORKERS_FAILED)
        self.workers = 0
        return []

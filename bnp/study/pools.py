"""Where jobs are done: in this machine's processes, or on a cluster."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import NamedTuple

from bnp.cluster import Cluster
from bnp.errors import InputError
from bnp.study.job import Job, Outcome
from bnp.study.machine import Cores, usable_cores
from bnp.study.supervisor import execute

MOST_SUBMITTED = 1000  # a scheduler holds the instance of each

_worker_cores: dict[str, Cores] = {}  # on a cluster's worker, by its address


class Pool(NamedTuple):
    """A place where jobs are done.

    Attributes:
        submit: Starts a job.
        width: The most jobs at a time.
    """

    submit: Callable[[Job], Future[Outcome]]
    width: int

    def outcomes(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Outcome]]:
        """Each job's outcome as soon as it is there."""
        waiting = list(jobs)[::-1]
        running: dict[Future[Outcome], str] = {}
        while waiting or running:
            while waiting and len(running) < self.width:
                key = waiting.pop()
                running[self.submit(jobs[key])] = key
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                key = running.pop(future)
                yield key, _outcome(future, jobs[key])


def _outcome(future: Future[Outcome], job: Job) -> Outcome:
    fault = future.exception()
    if fault is None:
        return future.result()
    if isinstance(fault, InputError):  # of the pool, so no run can go on
        raise fault
    if type(fault).__name__ == "KilledWorker":  # its message holds the worker's address
        return job.failed("worker", "one worker after another was lost while it did this run")
    return job.failed("worker", f"{type(fault).__name__}: {fault}")


@contextmanager
def local_pool(width: int | None, most_threads: int) -> Iterator[Pool]:
    """Leaving it kills the processes that still run."""
    cores = Cores(usable_cores())
    stop = threading.Event()
    if most_threads > cores.count:
        raise InputError(f"threads: a run asks for {most_threads}, but this machine has {cores.count} cores to use")
    width = min(width or cores.count, cores.count)
    with ThreadPoolExecutor(width) as threads:
        try:
            yield Pool(lambda job: threads.submit(execute, job, cores, stop.is_set), width)
        finally:
            stop.set()


@contextmanager
def cluster_pool(address: str, width: int | None) -> Iterator[Pool]:
    """The workers of the Dask scheduler at this address."""
    with Cluster(address, needs_workers=False) as cluster:
        if not cluster.workers:
            logging.getLogger("bnp").warning("the scheduler has no workers yet; the runs wait for some")
        yield Pool(lambda job: cluster.submit(_on_worker, job), width or MOST_SUBMITTED)


def _on_worker(job: Job) -> Outcome:
    """A worker's threads count as its cores. Dask cannot stop a task, so this one looks whether it is still wanted."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    cores = _worker_cores.setdefault(worker.address, Cores(worker.state.nthreads))

    def cancelled() -> bool:
        return task.state in ("cancelled", "released", "forgotten") or worker.status.name in ("closing", "closed")

    try:
        return execute(job, cores, cancelled)
    except CancelledError:
        raise Reschedule from None  # on another worker, if anyone still waits for it

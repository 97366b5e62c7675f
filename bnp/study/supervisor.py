"""Doing a job in a process of its own, within its limits. This runs here or on a cluster's worker."""

from __future__ import annotations

import math
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import psutil

from bnp.errors import InputError
from bnp.processes import LOOK_EVERY_SECONDS, conversation, family, import_path, start_serving
from bnp.study.job import Job, Outcome
from bnp.study.machine import Cores, description

GRACE_SECONDS = 30.0  # that a solve may run past its time limit
GRACE_SHARE = 0.5  # of the time limit, if that is more
LOG_BYTES = 20_000
CANCEL_SECONDS = 3.0  # for a study to hear of a SIGTERM that has ended one of its runs
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# The import path is taken before the user's files add to it.
_ENVIRONMENT = ONE_THREAD | {"PYTHONPATH": import_path(), "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}

_warm_methods: set[str] = set()  # whose kernels are known to be compiled on this machine


class _Failure(Exception):
    """Its arguments are the kind of failure and a message."""


def execute(job: Job, cores: Cores, cancelled: Callable[[], bool]) -> Outcome:
    """Do a job in a process of its own.

    Args:
        job: What to do.
        cores: Those of this machine, of which the job books its share.
        cancelled: Says whether the job is no longer wanted.

    Returns:
        Whatever has happened in the process, also if it failed.

    Raises:
        CancelledError: `cancelled` has said so.
        InputError: The code here is not the job's.
    """
    if job.threads > cores.count:
        return job.failed("worker", f"the run needs {job.threads} threads, and its worker has {cores.count}")
    with cores.booked(job.threads, cancelled):
        while (outcome := _Attempt(job, cancelled).outcome()) is None:
            pass
        return outcome


class _Attempt:
    def __init__(self, job: Job, cancelled: Callable[[], bool]) -> None:
        self.job = job._replace(record=job.record.model_copy(deep=True))  # what is left
        self.cancelled = cancelled
        self.method = job.record.settings["method"]
        self.is_new = job.solution is None
        self.may_compile = self.method not in _warm_methods
        self.deadline = math.inf
        self.peak_mb = 0.0

    def outcome(self) -> Outcome | None:
        """None if the process only compiled the kernels."""
        started = time.monotonic()
        with tempfile.TemporaryFile() as log:
            try:
                process = start_serving("bnp.study.child", log, _ENVIRONMENT)
                with conversation(process, (self.job, self.may_compile)) as messages:
                    if self._follow(process, messages) == "compiled":
                        return None
                outcome = Outcome(self.job.record, self.job.solution)
            except _Failure as failure:
                outcome = self.job.failed(*failure.args)
            log.seek(max(log.seek(0, os.SEEK_END) - LOG_BYTES, 0))
            outcome.record.log += log.read().decode(errors="replace")
        if self.is_new:
            seconds = round(time.monotonic() - started, 3)
            outcome.record.figures |= {"process_seconds": seconds, "peak_mb": round(self.peak_mb) or None}
            outcome.record.machine = description()
            outcome.record.finished = time.time()
        return outcome

    def _follow(self, process: subprocess.Popen[bytes], messages: Iterator[Any]) -> str:
        """Take in the process's news until its last."""
        for message in messages:
            if message is not None:
                stage, news = message
                self._take_in(stage, news)
                if stage in ("done", "compiled"):
                    return stage
            self._enforce_limits(process.pid)
        code = process.wait()
        if code == -signal.SIGTERM:
            self._wait_for_cancellation()
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"status {code}"
        raise _Failure("crash", f"the process ended with {cause}")

    def _wait_for_cancellation(self) -> None:
        """A cluster's scheduler may send SIGTERM to every process of a job. The run is then dropped, and not failed."""
        deadline = time.monotonic() + CANCEL_SECONDS
        while time.monotonic() < deadline:
            if self.cancelled():
                raise CancelledError
            time.sleep(LOOK_EVERY_SECONDS)

    def _take_in(self, stage: str, news: Any) -> None:
        job = self.job
        limit = job.record.settings.get("time_limit")  # a work limit sets no deadline, since the load must not matter
        if stage in ("warm", "compiled"):
            self.may_compile = False
            if self.is_new:
                _warm_methods.add(self.method)
        elif stage == "solving" and limit is not None:
            self.deadline = time.monotonic() + limit + max(GRACE_SECONDS, GRACE_SHARE * limit)
        elif stage == "solved":
            job.record.figures, solution = news
            self.job = job._replace(solution=solution)
            self.deadline = math.inf
        elif stage == "columns":
            job.record.columns[job.columns[0].key] = news
            self.job = job._replace(columns=job.columns[1:])
        elif stage == "done":
            job.record.uncovered = sorted({*job.record.uncovered, *news})
        elif stage == "other code":
            raise InputError(
                f"a run was dropped, since its process has other code than the study: {news}. "
                "After an edit, start the study again; on a cluster, give every worker the same files and libraries"
            )
        elif stage == "failed":
            raise _Failure(*news)

    def _enforce_limits(self, pid: int) -> None:
        if self.cancelled():
            raise CancelledError
        if time.monotonic() > self.deadline:
            raise _Failure("time", "the solve ran far past its time limit and was killed")
        if self.may_compile:
            return
        may_have_children = self.job.threads > 1 or self.job.own is not None
        megabytes = _megabytes(pid, may_have_children)
        limit = self.job.record.memory_limit_mb
        if self.job.solution is None:
            self.peak_mb = max(self.peak_mb, megabytes)
        if limit is not None and megabytes > limit:
            raise _Failure("memory", f"the run took more than {limit:g} MB and was killed")


def _megabytes(pid: int, with_children: bool) -> float:
    """Finding the children means reading the whole process table, so it is done only if a solve may have some."""
    total = 0
    for member in family(pid, with_children):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 2**20

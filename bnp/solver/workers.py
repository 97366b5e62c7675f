"""Worker processes, which solve neighbourhoods and subtrees, and compile kernels.

SCIP's LP interface holds the GIL, so the solves need processes. ProcessPoolExecutor would import the caller's script
again, or fork a process that has threads, and cannot end a running task; these workers are plain subprocesses.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from bnp.budget import GAP_REACHED, TIME_LIMIT, WORK_LIMIT, Budget
from bnp.processes import start_serving

GRACE_SECONDS = 0.5  # after the deadline, for the workers' last results
LOOK_EVERY_SECONDS = 0.05  # for a signal, while waiting for a worker
WORKERS_FAILED = "the workers failed, and the search goes on without them"


class Workers(ThreadPoolExecutor):
    """Each thread passes its tasks to a process of its own. A task that fails there ends that process."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._own = threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = pickle.dumps((function, args, kwargs), pickle.HIGHEST_PROTOCOL)
        try:
            return super().submit(self._call, task)
        except RuntimeError as fault:  # no thread can be started, so the task fails as it would in a lost process
            failed: Future[Any] = Future()
            failed.set_exception(fault)
            return failed

    def _call(self, task: bytes) -> Any:
        with self._lock:
            if not self._closed and not hasattr(self._own, "process"):
                self._own.process = start_serving(__name__, stderr=subprocess.DEVNULL)
                self._processes.append(self._own.process)
        self._own.process.stdin.write(task)
        self._own.process.stdin.flush()
        return pickle.load(self._own.process.stdout)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        super().shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # closes the pipes and reaps the process
                pass


def wait_for(future: Future[Any], budget: Budget) -> None:
    """Wait until a job is done. The work limit does not end the wait, so that a run repeats. A signal does."""
    while budget.whole is not None:  # a signal reaches only the outermost budget
        budget = budget.whole
    with budget.timing("waiting"):
        while not future.done() and budget.reason in (None, TIME_LIMIT, WORK_LIMIT, GAP_REACHED):
            if time.monotonic() > budget.deadline + GRACE_SECONDS:
                break
            wait([future], timeout=LOOK_EVERY_SECONDS)


def serve() -> None:
    """A worker's life: run tasks until the parent closes the pipe."""
    results = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not mix with the results
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, args, kwargs = pickle.load(sys.stdin.buffer)
        pickle.dump(function(*args, **kwargs), results, pickle.HIGHEST_PROTOCOL)
        results.flush()

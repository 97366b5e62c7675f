"""Compiling kernels in other processes, several at a time.

LLVM can spend seconds on one kernel and sees no signal meanwhile, but a process can be ended at any moment. The other
processes fill the cache as usual. They also send the machine code back, since the cache may be read-only.

The types of a kernel's arguments are known only when it is called. A *warm-up* is a function that calls a group of
kernels. It is stopped at the first kernel that is missing, and begun again when another process has compiled that
kernel. The kernels of one warm-up are therefore compiled in turn, and those of different warm-ups side by side.
"""

from __future__ import annotations

import gc
import logging
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, NamedTuple

from numba.core import event
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from bnp.budget import Budget, Stopped
from bnp.processes import LOOK_EVERY_SECONDS
from bnp.solver.workers import Workers

WarmUp = Callable[[], object]

log = logging.getLogger("bnp")


class _Variant(NamedTuple):
    kernel: Any
    signature: tuple[Any, ...]


class _NotCached(Exception):
    """A kernel was about to be compiled in this process. The argument is its `_Variant`."""


class _Guard(event.Listener):
    """Keeps this thread from compiling a kernel, unless another process has had its turn at it."""

    def __init__(self) -> None:
        self.tried: set[_Variant] = set()
        self._thread = threading.current_thread()
        self._depth = 0  # a kernel's compilation holds those of the kernels that it calls

    def on_start(self, started: Any) -> None:
        if threading.current_thread() is self._thread:
            self._depth += 1
            variant = _Variant(kernel=started.data["dispatcher"], signature=tuple(started.data["args"]))
            if self._depth == 1 and variant not in self.tried:
                raise _NotCached(variant)

    def on_end(self, ended: Any) -> None:
        if threading.current_thread() is self._thread:
            self._depth -= 1


class _Job(NamedTuple):
    """The compilation of one variant in another process."""

    worker: Workers
    code: Future[bytes | None]


def compile_apart(warm_ups: Sequence[WarmUp], budget: Budget, *, processes: int) -> None:
    """Call each warm-up, and begin it again after each kernel that had to be compiled for it.

    Earlier warm-ups are served first, so the one whose kernels take longest should lead. The time from the first
    missing kernel on is off the budget's clock. Raises Stopped if the budget is interrupted.
    """
    began: float | None = None
    guard = _Guard()
    try:
        with event.install_listener("numba:compile", guard), ExitStack() as stack:
            waiting = _first_missing(warm_ups)
            if waiting:
                began = time.monotonic()
                workers = [stack.enter_context(Workers(1)) for _ in range(processes)]
                _serve(waiting, workers, guard, budget)
    finally:
        seconds = 0.0 if began is None else time.monotonic() - began
        budget.seconds["compiling"] = budget.seconds.get("compiling", 0.0) + seconds
        budget.deadline += seconds


def _first_missing(warm_ups: Iterable[WarmUp]) -> dict[WarmUp, _Variant]:
    """Call the warm-ups. For each that does not run to its end, return the variant at which it stops."""
    waiting = {}
    for warm_up in warm_ups:
        try:
            warm_up()
        except _NotCached as missing:
            waiting[warm_up] = missing.args[0]
    return waiting


def _serve(waiting: dict[WarmUp, _Variant], idle: list[Workers], guard: _Guard, budget: Budget) -> None:
    """Have the workers compile what the warm-ups wait for, until all of these run to their ends."""
    groups = len(waiting)
    jobs: dict[_Variant, _Job] = {}
    log.info("compiling the kernels, which happens only once")
    while waiting:
        for variant in waiting.values():
            if idle and variant not in jobs:
                # The worker that finished last still has the subroutines that a warm-up's next kernel may share.
                jobs[variant] = _start(variant, idle.pop())

        finished = _next_finished(jobs, budget)
        job = jobs.pop(finished)
        idle.append(job.worker)
        guard.tried.add(finished)
        # If the worker has failed, the kernel stays missing, and the warm-up compiles it here.
        with suppress(Exception):  # also with a numba that is built otherwise; the cache then has the kernel
            code = job.code.result()
            if code is not None:
                _install(finished.kernel, code)

        resumed = [warm_up for warm_up, variant in waiting.items() if variant == finished]
        stopped = _first_missing(resumed)
        waiting.update(stopped)
        for warm_up in resumed:
            if warm_up not in stopped:
                del waiting[warm_up]
                log.info("compiling the kernels: %d of %d groups done", groups - len(waiting), groups)


def _start(variant: _Variant, worker: Workers) -> _Job:
    module = variant.kernel.py_func.__module__
    for name, value in vars(sys.modules[module]).items():
        if value is variant.kernel:
            return _Job(worker=worker, code=worker.submit(_machine_code, module, name, variant.signature))
    no_code: Future[bytes | None] = Future()  # Another process cannot find a kernel that has no name.
    no_code.set_result(None)
    return _Job(worker=worker, code=no_code)


def _next_finished(jobs: dict[_Variant, _Job], budget: Budget) -> _Variant:
    """Wait until a job has ended, and return its variant. Raises Stopped if the budget is interrupted."""
    while budget.reason is None:
        for variant, job in jobs.items():
            if job.code.done():
                return variant
        wait([job.code for job in jobs.values()], timeout=LOOK_EVERY_SECONDS, return_when=FIRST_COMPLETED)
    raise Stopped(budget.reason)


def _machine_code(module: str, name: str, signature: tuple[Any, ...]) -> bytes | None:
    """This runs in a worker. numba gives no code that it has loaded from the cache, where it stays."""
    gc.disable()  # numba makes many objects and little garbage, and the process is short-lived
    kernel = getattr(import_module(module), name)
    kernel.compile(signature)
    with suppress(Exception):
        return dumps(kernel.overloads[signature]._reduce())
    return None


def _install(kernel: Any, code: bytes) -> None:
    """Do what numba does with code from its cache."""
    with global_compiler_lock:
        kernel.targetctx.refresh()
        compiled = CompileResult._rebuild(kernel.targetctx, *pickle.loads(code))
        kernel.targetctx.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        kernel.add_overload(compiled)

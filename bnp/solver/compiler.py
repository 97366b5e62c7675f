"""Compiling kernels in a process of their own.

LLVM can spend half a minute on one kernel and sees no signal meanwhile, but a process can be ended at any moment. The
other process fills the cache as usual. It also sends the machine code back, since the cache may be read-only.
"""

from __future__ import annotations

import gc
import logging
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, wait
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from numba.core import event
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from bnp.budget import Budget, Stopped
from bnp.processes import LOOK_EVERY_SECONDS
from bnp.solver.workers import Workers

GC_THRESHOLD = 100_000  # numba makes many objects and little garbage


class _Variant(NamedTuple):
    kernel: Any
    signature: tuple[Any, ...]


class _NotCached(Exception):
    """A kernel was about to be compiled in this process. The argument is its `_Variant`."""


class _Guard(event.Listener):
    """Keeps this thread from compiling a kernel, unless the other process has had its turn at it."""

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


def compile_apart(warm_up: Callable[[], object], budget: Budget) -> None:
    """Call `warm_up`, and begin it again after each kernel that had to be compiled for it.

    The time from the first such kernel on is off the budget's clock. Raises Stopped if the budget is interrupted.
    """
    began: float | None = None
    guard = _Guard()
    try:
        with event.install_listener("numba:compile", guard), Workers(1) as compiler:
            while (variant := _first_missing(warm_up)) is not None:
                if began is None:
                    began = time.monotonic()
                    logging.getLogger("bnp").info("compiling the kernels; this happens once and takes about a minute")
                guard.tried.add(variant)
                _fetch(variant, compiler, budget)
    finally:
        seconds = 0.0 if began is None else time.monotonic() - began
        budget.seconds["compiling"] = budget.seconds.get("compiling", 0.0) + seconds
        budget.deadline += seconds


def _first_missing(warm_up: Callable[[], object]) -> _Variant | None:
    try:
        warm_up()
    except _NotCached as missing:
        return missing.args[0]
    return None


def _fetch(variant: _Variant, compiler: Executor, budget: Budget) -> None:
    """If the other process fails, the kernel stays missing, and the next warm-up compiles it here."""
    module = variant.kernel.py_func.__module__
    name = next((name for name, value in vars(sys.modules[module]).items() if value is variant.kernel), None)
    if name is None:  # the other process could not find it
        return
    future = compiler.submit(_machine_code, module, name, variant.signature)
    while budget.reason is None and not future.done():
        wait([future], timeout=LOOK_EVERY_SECONDS)
    if budget.reason is not None:
        raise Stopped(budget.reason)
    with suppress(Exception):  # also with a numba that is built otherwise; the cache then has the kernel
        if (code := future.result()) is not None:
            _install(variant.kernel, code)


def _machine_code(module: str, name: str, signature: tuple[Any, ...]) -> bytes | None:
    """This runs in the other process. numba gives no code that it has loaded from the cache, where it stays."""
    gc.set_threshold(GC_THRESHOLD)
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

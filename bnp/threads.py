"""Running a solver's long call beside the caller, whose thread then stays free to hear signals."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Returned = TypeVar("Returned")


def in_new_thread(function: Callable[[], Returned], name: str) -> Future[Returned]:
    """Start the call. Unlike an executor, this works also after the program's main thread has ended."""
    future: Future[Returned] = Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as fault:
            future.set_exception(fault)

    threading.Thread(target=call, name=name).start()
    return future

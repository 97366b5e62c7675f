"""Running a solver in a process of its own. Within a large LP it would see neither the clock nor Ctrl-C."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bnp.budget import Budget
from bnp.processes import start_serving

LOOK_EVERY_SECONDS = 0.1
_ENDED = object()


def run_apart(
    function: Callable[..., None], arguments: tuple[Any, ...], tell: Callable[..., None], budget: Budget
) -> bool:
    """Call `function(*arguments, tell)` there, with `tell` called here. Returns False if the process was lost."""
    process = start_serving(__name__)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    courier = threading.Thread(target=_exchange, args=(process, (function, arguments), messages), daemon=True)
    try:
        courier.start()
        while True:
            with suppress(queue.Empty):
                if (message := messages.get(timeout=LOOK_EVERY_SECONDS)) is _ENDED:
                    return process.wait() == 0
                tell(message)
            budget.spend(0.0)
    finally:
        process.kill()
        courier.join()
        with suppress(OSError), process:  # closes the pipes and reaps the process
            pass


def _exchange(process: Any, job: object, messages: queue.SimpleQueue[Any]) -> None:
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            while True:
                messages.put(pickle.load(process.stdout))
    finally:
        messages.put(_ENDED)


def serve() -> None:
    """The other process. It ends with its job, or as soon as its parent is gone."""
    messages = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # what a library prints is no message
    function, arguments = pickle.load(sys.stdin.buffer)

    def tell(message: object) -> None:
        pickle.dump(message, messages, pickle.HIGHEST_PROTOCOL)
        messages.flush()

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    function(*arguments, tell)
    os._exit(0)

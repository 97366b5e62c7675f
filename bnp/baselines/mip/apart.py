"""Running a solver in a process of its own. Within a large LP it would see neither the clock nor Ctrl-C."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from bnp.budget import Budget
from bnp.memory import is_out_of_memory
from bnp.processes import conversation, start_serving, take_job

OUT_OF_MEMORY_STATUS = 12  # a message could not be sent without memory


def run_apart(
    function: Callable[..., None], arguments: tuple[Any, ...], tell: Callable[..., None], budget: Budget
) -> bool:
    """Call `function(*arguments, tell)` there, with `tell` called here. Returns False if the process was lost.

    Raises MemoryError if it ran out of memory.
    """
    process = start_serving(__name__)
    with conversation(process, (function, arguments)) as messages:
        for message in messages:
            if message is not None:
                tell(*message)
            budget.spend(0.0)
        status = process.wait()
    if status == OUT_OF_MEMORY_STATUS:
        raise MemoryError("in the solver's process")
    return status == 0


def serve() -> None:
    """The other process. It ends with its job, or as soon as its parent is gone."""
    try:
        (function, arguments), tell = take_job(printed_to=os.open(os.devnull, os.O_WRONLY))
        function(*arguments, lambda message: tell([message]))  # in a list, since None stands for silence
    except Exception as fault:
        if is_out_of_memory(fault):
            os._exit(OUT_OF_MEMORY_STATUS)
        raise
    os._exit(0)

"""The exit statuses of the commands."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path

import typer

from bnp.errors import IllegalSchedule


class Exit(IntEnum):
    OK = 0
    ILLEGAL = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SCHEDULE = 4
    NOT_WRITTEN = 5  # a long run's file could not be written where it was asked for
    OUT_OF_MEMORY = 6  # outside a search, so there is no result
    RUN_FAILED = 1  # of a study
    INTERRUPTED = 130


@contextmanager
def exit_if_illegal(solution: Path | None) -> Iterator[None]:
    """End the command, naming the broken rule, if its body finds the solution illegal."""
    try:
        yield
    except IllegalSchedule as fault:
        print(f"illegal: {solution}: {fault}", file=sys.stderr)
        raise typer.Exit(Exit.ILLEGAL) from None

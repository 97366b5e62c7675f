"""The exit statuses of the commands."""

from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    ILLEGAL = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_SCHEDULE = 4

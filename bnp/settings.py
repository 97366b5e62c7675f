"""The options of a solve."""

from __future__ import annotations

import os
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bnp.errors import suggestion
from bnp.model.fields import Amount, Count, Record
from bnp.tuning import Tuning

METHOD = "branch-and-price"  # the default
MOST_DEFAULT_THREADS = 4  # a solve uses no more cores than this unless it is told to

# The parts of branch-and-price that `without` can switch off. docs/tuning.md describes them.
Component = Literal[
    "first-order",
    "box",
    "smoothing",  # has no effect, and stays accepted
    "coarse-pricing",
    "many-columns",
    "strong-branching",
    "elimination",
    "dives",
    "plunges",
    "neighbourhoods",
    "fleet-bounds",
    "cuts",
]
DECOMPOSITION_NAMES = (  # of method `flow`
    "fifo",
    "lifo",
    "max-min-charging-time",
    "balance-consumption",
    "max-min-charging-time-balance-consumption",
    "extended-max-min-charging-time-balance-consumption",
    "extended-balance-consumption",
    "max-min-charging-time-extended-balance-consumption",
)


class Method(NamedTuple):
    """Where a method is implemented, and what it accepts."""

    module: str  # it has a function solve(task)
    options: tuple[str, ...] = ()  # those of the settings that only some methods take
    extensible: bool = False  # whether it takes every extension, and not only callbacks
    counts_work: bool = True  # whether it can stop at a work limit


_EXACT = Method(module="bnp.methods.exact", options=("without", "tuning"), extensible=True)
METHODS = {
    "branch-and-price": _EXACT,
    "dive": _EXACT,
    "root": _EXACT,
    "greedy": Method(module="bnp.baselines.greedy"),
    "flow": Method(module="bnp.baselines.flow", options=("decomposition",)),
    "savings": Method(module="bnp.baselines.savings"),
    "vns": Method(module="bnp.baselines.vns"),
    "sequential": Method(module="bnp.baselines.sequential"),
    "mip": Method(module="bnp.baselines.mip", options=("discount",), counts_work=False),
}


class Settings(Record):
    """The checked options of a solve, which its result records. `bnp.solve` describes each of them."""

    method: str = METHOD
    time_limit: Annotated[float, Field(strict=True, ge=0)] | None = None
    work_limit: Annotated[float, Field(strict=True, ge=0)] | None = None
    gap: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0
    seed: Annotated[Count, Field(le=2**64)] = 0
    threads: Annotated[Count, Field(ge=1, le=1024)] = 1
    decomposition: str | None = None
    discount: Amount = 0.0
    without: tuple[Component, ...] = ()
    tuning: Tuning | None = None

    @field_validator("method", "decomposition")
    @classmethod
    def _is_known(cls, name: str | None, field: ValidationInfo) -> str | None:
        known = METHODS if field.field_name == "method" else DECOMPOSITION_NAMES
        if name is not None and name not in known:
            raise ValueError(f"{name!r} is not one of {', '.join(known)}{suggestion(name, known)}")
        return name

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        special_options = {option for method in METHODS.values() for option in method.options}
        for option in special_options:
            if getattr(self, option) and option not in METHODS[self.method].options:
                takers = ", ".join(repr(name) for name, method in METHODS.items() if option in method.options)
                raise ValueError(f"{option} is an option of {takers}, not of method {self.method!r}")
        if self.work_limit is not None and not METHODS[self.method].counts_work:
            raise ValueError(f"work_limit: method {self.method!r} counts no work, so give it a time limit")
        return self


def default_threads() -> int:
    """The number of cores that this process may use, up to MOST_DEFAULT_THREADS."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), MOST_DEFAULT_THREADS)
    return min(os.cpu_count() or 1, MOST_DEFAULT_THREADS)

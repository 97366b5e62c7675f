"""The options of a solve."""

from __future__ import annotations

import os
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bnp.errors import suggestion
from bnp.model.fields import Amount, Count, Record
from bnp.tuning import Tuning

METHOD = "branch-and-price"
MOST_DEFAULT_THREADS = 4


Component = Literal[
    "first-order",
    "box",
    "smoothing",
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
    module: str  # with a function solve(task)
    options: tuple[str, ...] = ()  # the settings that only some methods take
    extensible: bool = False  # it takes every extension, and not only callbacks
    counts_work: bool = True


METHODS = {
    "branch-and-price": Method("bnp.methods.exact", ("without", "tuning"), extensible=True),
    "dive": Method("bnp.methods.exact", ("without", "tuning"), extensible=True),
    "root": Method("bnp.methods.exact", ("without", "tuning"), extensible=True),
    "greedy": Method("bnp.baselines.greedy"),
    "flow": Method("bnp.baselines.flow", ("decomposition",)),
    "savings": Method("bnp.baselines.savings"),
    "vns": Method("bnp.baselines.vns"),
    "sequential": Method("bnp.baselines.sequential"),
    "mip": Method("bnp.baselines.mip", ("discount",), counts_work=False),
}


class Settings(Record):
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
        for option in {option for method in METHODS.values() for option in method.options}:
            if getattr(self, option) and option not in METHODS[self.method].options:
                takers = ", ".join(repr(name) for name, method in METHODS.items() if option in method.options)
                raise ValueError(f"{option} is an option of {takers}, not of method {self.method!r}")
        if self.work_limit is not None and not METHODS[self.method].counts_work:
            raise ValueError(f"work_limit: method {self.method!r} counts no work, so give it a time limit")
        return self


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_DEFAULT_THREADS)

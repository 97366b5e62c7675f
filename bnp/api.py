"""`bnp.solve`"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from bnp.errors import InputError
from bnp.files import StrPath, require_writable, write_or_rescue
from bnp.io.validation import validated
from bnp.model.instance import Instance
from bnp.model.result import Progress, Result
from bnp.settings import METHOD, Settings, default_threads
from bnp.signals import stopping_only_searches
from bnp.solver.extensions import NO_EXTENSIONS, Extensions
from bnp.tuning import Tuning

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    method: str = METHOD,
    threads: int | None = None,
    start: Result | None = None,
    executor: Executor | None = None,
    progress: Callable[[Progress], object] | None = None,
    checkpoint: StrPath | None = None,
    decomposition: str | None = None,
    discount: float = 0.0,
    without: Sequence[str] = (),
    extensions: Extensions = NO_EXTENSIONS,
    tuning: Tuning | Mapping[str, float] | None = None,
) -> Result:
    """The cheapest schedule that can be found, with proved bounds on its cost and on the number of buses.

    The search ends with a proof, after `time_limit` seconds, at a relative `gap`, on Ctrl-C or SIGTERM, or when memory
    runs out. It uses `threads` cores, and improves on the schedule of `start` if there is one. Neighbourhoods are
    solved in `executor`, or else in worker processes. `progress` is called a few times a second, and the best result so
    far is kept in the file `checkpoint`. `decomposition`, `discount`, `without` and `tuning` are options of single
    methods (docs/methods.md), and `extensions` adds the caller's own parts (docs/extending.md). Raises InputError for a
    bad argument.
    """
    started = time.monotonic()
    if not isinstance(instance, Instance):
        raise InputError(f"solve: needs an Instance, such as bnp.read(path) gives, not {type(instance).__name__}")
    if checkpoint is not None:
        require_writable(checkpoint)
    if not isinstance(extensions, Extensions):
        raise InputError(f"solve: extensions must be a bnp.extend.Extensions, not {type(extensions).__name__}")
    options = {"decomposition": decomposition, "discount": discount, "without": without, "tuning": tuning}
    settings = settings_of(method, time_limit, gap, seed, threads, **options)
    with stopping_only_searches():
        from bnp.methods.run import run  # numba and SCIP take a while to load

        result = run(instance, settings, started, start, executor, progress, checkpoint, extensions)
        if checkpoint is not None:
            write_or_rescue(checkpoint, result.write)
    return result


def settings_of(
    method: str, time_limit: float | None, gap: float, seed: int, threads: int | None, **options: object
) -> Settings:
    options |= {
        "method": method,
        "time_limit": None if time_limit == math.inf else time_limit,
        "gap": gap,
        "seed": seed,
    }
    return validated(Settings, options | {"threads": default_threads() if threads is None else threads}, "solve")

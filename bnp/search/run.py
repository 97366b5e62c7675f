"""A search under watch: the clock, Ctrl-C, progress, checkpoints, and the checked result."""

from __future__ import annotations

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path

import numba
import numpy
import pyscipopt

from bnp.errors import IllegalSchedule, InputError
from bnp.files import StrPath
from bnp.model.checker import check_blocks
from bnp.model.cost import optimality_tolerance
from bnp.model.instance import Instance
from bnp.model.result import Progress, Result, relative_gap
from bnp.network.blocks import to_blocks, to_columns
from bnp.search.branch_and_price import BranchAndPrice
from bnp.search.budget import GAP_REACHED, INTERRUPTED, Budget, Stopped
from bnp.search.compilation import compile_kernels
from bnp.settings import Settings
from bnp.version import __version__

LOOK_EVERY_WORK = 0.005
PROGRESS_EVERY_SECONDS = 0.2
CHECKPOINT_EVERY_SECONDS = 5.0
CHECKPOINT_SHARE = 0.03  # of the time, at most


def run(
    instance: Instance,
    settings: Settings,
    started: float,
    start: Result | None = None,
    executor: Executor | None = None,
    progress: Callable[[Progress], object] | None = None,
    checkpoint: StrPath | None = None,
) -> Result:
    """`bnp.solve`, with the time limit counted from the moment `started` of time.monotonic."""
    budget = Budget(math.inf if settings.time_limit is None else started + settings.time_limit)
    with _stopping_on_interrupt(budget):
        search = BranchAndPrice(instance, budget, settings.seed, settings.threads, executor)
        if start is not None:
            _resume(search, start)
        watch = _Watch(search, settings, started, progress, checkpoint)
        with suppress(Stopped):
            budget.check()
            budget.seconds["compiling"] = compile_kernels()
            budget.deadline += budget.seconds["compiling"]
            budget.listeners.append(watch.look)
            search.run()
        watch.report()
        result = watch.result(budget.reason)
        if checkpoint is not None:
            result.write(checkpoint)
    return result


def _resume(search: BranchAndPrice, start: Result) -> None:
    try:
        if not start.blocks:
            raise IllegalSchedule("there is no schedule in it")
        check_blocks(search.instance, start.blocks)
    except IllegalSchedule as fault:
        raise InputError(f"start: is no schedule of this instance: {fault}") from None
    search.incumbent.offer(to_columns(search.instance, search.tables, list(start.blocks)))


@contextmanager
def _stopping_on_interrupt(budget: Budget) -> Iterator[None]:
    """Turn Ctrl-C into a stop at the next check, unless the caller handles that signal in a way of their own."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(budget, "reason", INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _Watch:
    def __init__(
        self,
        search: BranchAndPrice,
        settings: Settings,
        started: float,
        progress: Callable[[Progress], object] | None,
        checkpoint: StrPath | None,
    ) -> None:
        self.search, self.settings, self.started = search, settings, started
        self.progress, self.checkpoint = progress, checkpoint
        self.history: list[Progress] = []
        self._saved_cost = self._reported_cost = math.inf
        self._next_report, self._next_save = 0.0, CHECKPOINT_EVERY_SECONDS

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self.started, 3)

    def look(self) -> None:
        search, incumbent = self.search, self.search.incumbent
        if search.infeasible:
            return
        has_schedule = incumbent.columns is not None
        if self.settings.gap and has_schedule and search.lower_bound >= (1 - self.settings.gap) * incumbent.cost:
            search.budget.reason = search.budget.reason or GAP_REACHED
        if self.seconds >= self._next_report or (has_schedule and incumbent.cost < self._reported_cost):
            self.report()
        if self.checkpoint and has_schedule and incumbent.cost < self._saved_cost and self.seconds >= self._next_save:
            self._save(self.checkpoint)

    def _save(self, path: StrPath) -> None:
        before = self.seconds
        if Path(path).exists() and not Path(path).is_file():  # a pipe cannot take back what it was given
            return
        try:
            self.result("still running").write(path)
        except InputError as fault:  # the search goes on, and the last write may still succeed
            logging.getLogger("bnp").warning("%s", fault)
        self._saved_cost = self.search.incumbent.cost
        self._next_save = before + max(CHECKPOINT_EVERY_SECONDS, (self.seconds - before) / CHECKPOINT_SHARE)

    def report(self) -> None:
        search, columns = self.search, self.search.incumbent.columns
        bound = search.lower_bound
        now = Progress(
            seconds=self.seconds,
            nodes=search.nodes,
            lower_bound=bound if math.isfinite(bound) and not search.infeasible else None,
            cost=None if columns is None else search.incumbent.cost,
            vehicles=None if columns is None else len(columns),
        )
        last = self.history[-1] if self.history else None
        if (
            not last
            or now.cost != last.cost
            or (now.lower_bound != last.lower_bound and now.seconds > 1.02 * last.seconds)
        ):
            self.history.append(now)
        self._next_report = now.seconds + PROGRESS_EVERY_SECONDS
        self._reported_cost = math.inf if now.cost is None else now.cost
        if self.progress is not None:
            self.progress(now)

    def result(self, reason: str | None) -> Result:
        search, columns, bound = self.search, self.search.incumbent.columns, self.search.lower_bound
        fields: dict[str, object] = {"status": "unknown", "reason": reason or "numerical trouble in the LP"}
        if search.infeasible:
            fields = {"status": "infeasible", "reason": search.infeasible}
        elif columns is None:
            fields |= {
                "lower_bound": bound if math.isfinite(bound) else None,
                "vehicles_lower_bound": search.fleet_bound,
            }
        else:
            schedule = check_blocks(search.instance, to_blocks(search.instance, search.tables, columns))
            cost, tolerance = schedule.cost, optimality_tolerance(schedule.cost)
            if bound > cost + tolerance or search.fleet_bound > len(columns):
                raise RuntimeError(f"a fault in bnp: a legal schedule that costs {cost} contradicts a bound")
            bound, running = min(bound, cost), cost - schedule.cost_split["fixed"]
            fields |= {"status": "optimal", "reason": None} if cost - bound <= tolerance else {"status": "feasible"}
            fields |= {
                "cost": cost,
                "vehicles": len(columns),
                "lower_bound": bound,
                "vehicles_lower_bound": search.fleet_bound,
                "gap": relative_gap(cost, bound),
                "gap_without_fixed_cost": relative_gap(running, max(running - (cost - bound), 0.0)),
                "cost_split": schedule.cost_split,
                "blocks": schedule.blocks,
            }
        times = {f"{part}_seconds": round(seconds, 3) for part, seconds in search.budget.seconds.items()}
        libraries = {module.__name__: module.__version__ for module in (pyscipopt, numba, numpy)}
        fields |= {
            "seconds": self.seconds,
            "instance": search.instance.name,
            "statistics": {"nodes": search.nodes, "neighbourhoods": search.neighbourhoods} | times,
            "settings": self.settings.model_dump(),
            "versions": {"bnp": __version__} | libraries,
            "history": self.history,
        }
        return Result.model_validate(fields)

"""Running HiGHS: its options, its threads, stopping it, and every status that it returns.

HiGHS keeps a pool of workers for each thread that calls it, and refuses a run that asks for a pool of another size.
So each run has a new thread. It neither meets nor leaves a pool of the caller's, and the caller's thread stays free
to hear signals. Import this module only from those that load on first use.
"""

from __future__ import annotations

import math
import os
import queue
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from bnp.processes import LOOK_EVERY_SECONDS, conversation, start_serving, take_job
from bnp.threads import in_new_thread

VERSION = highspy.Highs().version()
DEFAULT_OPTIONS = {"output_flag": False, "threads": 1}
PIVOTS_AT_ONCE = 500  # are told to the caller together, since each telling is a change of thread

Options = Mapping[str, bool | int | float | str]
Watch = Callable[[int, int], bool]


class HighsFailure(Exception):
    """HiGHS refused a call or gave up, so the run proves nothing. The message says how."""


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()  # or nothing costs less than the option objective_bound
    STOPPED = auto()  # by a limit, or by the caller


# Any other status is a failure. That includes the unbounded ones, since no program of this project is unbounded.
_ENDINGS = {
    highspy.HighsModelStatus.kOptimal: Ending.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    highspy.HighsModelStatus.kObjectiveBound: Ending.INFEASIBLE,
    highspy.HighsModelStatus.kTimeLimit: Ending.STOPPED,
    highspy.HighsModelStatus.kIterationLimit: Ending.STOPPED,
    highspy.HighsModelStatus.kSolutionLimit: Ending.STOPPED,  # which is also the limit on nodes
    highspy.HighsModelStatus.kInterrupt: Ending.STOPPED,
}


@dataclass(frozen=True, kw_only=True)
class Model:
    """Minimise cost·x, where row_lower ≤ matrix·x ≤ row_upper, lower ≤ x ≤ upper, and x is whole where `whole` says."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    matrix: csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What a run found. An LP has no `mip_bound`: its bound is for the caller to work out from the `duals`."""

    ending: Ending
    reason: str  # the ending in HiGHS's words
    values: np.ndarray | None = None  # of a feasible solution
    duals: np.ndarray | None = None  # of an LP's rows, which need not be feasible unless the ending is optimal
    mip_bound: float = -math.inf
    nodes: int = 0


def run(model: Model, options: Options, watch: Watch = lambda pivots, rounds: False) -> Answer:
    """Solve the model, or raise HighsFailure.

    `watch(pivots, rounds)` is called in the caller's thread with the work since its last call, at points that are
    the same in every run, and with zeros in between.
    A round is a MIP's node or round of cuts. `watch` stops the run by returning True, or by an exception, which is
    passed on once HiGHS has stopped.
    """
    if not len(model.cost):
        return _answer_without_variables(model)
    highs = _loaded(model, options)
    relay = _Relay(highs)
    try:
        running = _started(highs)
        try:
            relay.follow(running, watch)
        finally:
            relay.stop()
            wait([running])
    finally:
        relay.stop()  # also if an exception came while the thread was starting
    return _answer(highs, running.result(), is_mip=bool(model.whole.any()))


def run_apart(model: Model, options: Options, is_stopped: Callable[[], bool]) -> Answer:
    """Solve a MIP in a process of its own, which is killed as soon as `is_stopped`, or raise HighsFailure.

    HiGHS takes no interrupt in a MIP's presolve, its LPs or its heuristics, which in a large one last for minutes.
    """
    so_far = Answer(ending=Ending.STOPPED, reason="interrupted by user")
    try:
        process = start_serving(__name__)
    except OSError as fault:
        raise HighsFailure(f"HiGHS's process could not be started: {fault}") from None
    with conversation(process, (model, options)) as messages:
        for message in messages:
            if isinstance(message, HighsFailure):
                raise message
            if isinstance(message, Answer):
                return message
            so_far = replace(so_far, **(message or {}))
            if is_stopped():
                break
    if not is_stopped():
        raise HighsFailure("HiGHS's process ended early")
    return so_far


def serve() -> None:
    """Be the process of `run_apart`: tell each better solution and bound as fields of an answer, and then the end."""
    (model, options), tell = take_job(printed_to=os.open(os.devnull, os.O_WRONLY))

    def tell_solution(event: Any) -> None:
        solution = event.data_out.mip_solution
        tell({"values": np.array([solution[column] for column in range(len(model.cost))])})

    def tell_bound(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            tell({"mip_bound": event.data_out.mip_dual_bound})

    try:
        highs = _loaded(model, options)
        highs.cbMipImprovingSolution.subscribe(tell_solution)
        highs.cbMipInterrupt.subscribe(tell_bound)
        tell(_answer(highs, highs.run(), is_mip=True))
    except HighsFailure as failure:
        tell(failure)
    except MemoryError:
        tell(HighsFailure("HiGHS ran out of memory"))
    os._exit(0)


class _Relay:
    """Carries HiGHS's progress to the caller's thread, and holds HiGHS until the caller has seen it."""

    def __init__(self, highs: Any) -> None:
        self._steps: queue.SimpleQueue[tuple[int, int] | None] = queue.SimpleQueue()
        self._seen = threading.Semaphore(0)
        self._is_stopped = False
        self._pivots = 0  # of which the caller has not heard
        self._pivots_so_far = 0
        highs.cbSimplexInterrupt.subscribe(self._hear_simplex)
        highs.cbMipInterrupt.subscribe(lambda event: self._hear(event, rounds=1))
        highs.cbIpmInterrupt.subscribe(self._hear)

    def follow(self, running: Future[Any], watch: Watch) -> None:
        """Call `watch` until the run ends or `watch` stops it."""
        running.add_done_callback(lambda _: self._steps.put(None))
        while (steps := self._next_steps()) is not None:
            if watch(*steps):
                return
            if any(steps):
                self._seen.release()
        watch(self._pivots, 0)

    def stop(self) -> None:
        self._is_stopped = True
        self._seen.release()

    def _next_steps(self) -> tuple[int, int] | None:
        with suppress(queue.Empty):
            return self._steps.get(timeout=LOOK_EVERY_SECONDS)
        return 0, 0

    def _hear_simplex(self, event: Any) -> None:
        """HiGHS 1.9 calls this after each pivot, and 1.16 after each hundred."""
        so_far = event.data_out.simplex_iteration_count
        pivots = max(so_far - self._pivots_so_far, 0)
        self._pivots_so_far = so_far
        self._hear(event, pivots=pivots)

    def _hear(self, event: Any, pivots: int = 0, rounds: int = 0) -> None:
        self._pivots += pivots
        if not self._is_stopped and (rounds or self._pivots >= PIVOTS_AT_ONCE):
            self._steps.put((self._pivots, rounds))
            self._pivots = 0
            self._seen.acquire()
        if self._is_stopped:
            event.data_in.user_interrupt = True  # highspy 1.9 has no event.interrupt


def _started(highs: Any) -> Future[Any]:
    try:
        return in_new_thread(highs.run, "highs")
    except RuntimeError as fault:
        raise HighsFailure(f"HiGHS's thread could not be started: {fault}") from None


def _loaded(model: Model, options: Options) -> Any:
    highs: Any = highspy.Highs()
    for name, value in {**DEFAULT_OPTIONS, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise HighsFailure(f"HiGHS refused the option {name} = {value!r}")
    status = highs.passModel(
        len(model.cost),
        len(model.row_lower),
        model.matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the cost's offset
        model.cost,
        model.lower,
        model.upper,
        model.row_lower,
        model.row_upper,
        model.matrix.indptr.astype(np.int32),
        model.matrix.indices.astype(np.int32),
        model.matrix.data,
        model.whole.astype(np.int32),
    )
    # A warning is of entries under 1e-9, which HiGHS drops, or of crossed bounds, which the run calls infeasible.
    if status == highspy.HighsStatus.kError:
        raise HighsFailure("HiGHS refused the model")
    return highs


def _answer(highs: Any, run_status: highspy.HighsStatus, is_mip: bool) -> Answer:
    """Read the statuses of a run. If that of the run itself is a warning, the model's says of what."""
    status = highs.getModelStatus()
    reason = highs.modelStatusToString(status).lower()
    if run_status == highspy.HighsStatus.kError or status not in _ENDINGS:
        raise HighsFailure(f"HiGHS failed with the status {reason!r}")
    ending = _ENDINGS[status]
    if ending is Ending.INFEASIBLE:
        return Answer(ending=ending, reason=reason)
    info = highs.getInfo()
    solution = highs.getSolution()
    has_values = info.valid and solution.value_valid and info.primal_solution_status == highspy.kSolutionStatusFeasible
    has_duals = info.valid and solution.dual_valid and info.dual_solution_status != highspy.kSolutionStatusNone
    if ending is Ending.OPTIMAL and not (has_values and (is_mip or has_duals)):
        raise HighsFailure("HiGHS gave the status 'optimal' without a solution")
    has_bound = is_mip and info.valid and math.isfinite(info.mip_dual_bound)
    return Answer(
        ending=ending,
        reason=reason,
        values=np.array(solution.col_value) if has_values else None,
        duals=np.array(solution.row_dual) if has_duals and not is_mip else None,
        mip_bound=info.mip_dual_bound if has_bound else -math.inf,
        nodes=max(info.mip_node_count, 0),
    )


def _answer_without_variables(model: Model) -> Answer:
    """HiGHS calls such a model empty, whether or not its rows allow a sum of zero."""
    if (model.row_lower > 0).any() or (model.row_upper < 0).any():
        return Answer(ending=Ending.INFEASIBLE, reason="infeasible")
    return Answer(ending=Ending.OPTIMAL, reason="optimal", values=np.zeros(0), duals=np.zeros(len(model.row_lower)))

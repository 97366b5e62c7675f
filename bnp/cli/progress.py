"""What `bnp solve` shows while it runs (on standard error) and when it is done."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bnp.model.result import Progress, Result
from bnp.solver.core.iterations import HEADER, Iteration

_ROW = "{:>8} {:>8} {:>17} {:>17} {:>6} {:>9}"
_HEADER = _ROW.format("time", "nodes", "bound", "incumbent", "buses", "gap")
QUIET_SECONDS = 10.0  # without a line, at most


class _Printer:
    """A line now and then. On a terminal, the last line is also kept up to date in place."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.printed: Progress | None = None
        self.pending: Progress | None = None

    def __call__(self, now: Progress) -> None:
        last, self.pending = self.printed, now
        if last is None:
            _show(_HEADER)
        if last is None or now.seconds - last.seconds >= (1.0 if now.cost != last.cost else QUIET_SECONDS):
            self.flush()
        elif self.live:
            _show(_row(now), end="\r")

    def flush(self) -> None:
        if self.pending is not None:
            _show(("\r" if self.live else "") + _row(self.pending))
            self.printed, self.pending = self.pending, None


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    printer, logger, notices = _Printer(), logging.getLogger("bnp"), logging.StreamHandler(sys.stderr)
    logger.addHandler(notices)
    logger.setLevel(logging.INFO)
    try:
        yield printer
    finally:
        printer.flush()
        logger.removeHandler(notices)


def iteration_printer() -> Callable[[Iteration], None]:
    _show(HEADER)
    return lambda iteration: _show(str(iteration))


def _show(line: str, end: str = "\n") -> None:
    """A full disk or a closed pipe behind standard error must not end the search."""
    with suppress(OSError):
        print(line, end=end, file=sys.stderr, flush=True)


def _row(now: Progress) -> str:
    numbers = _money(now.lower_bound), _money(now.cost), now.vehicles or "-", _percent(now.gap)
    return _ROW.format(f"{now.seconds:.1f}s", now.nodes, *numbers)


def summary(result: Result) -> str:
    lines = {"status": result.status + (f" ({result.reason})" if result.reason else "")}
    if result.cost is not None:
        lines["cost"] = _money(result.cost)
    if result.lower_bound is not None:
        lines["lower bound"] = _money(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = (
            f"{_percent(result.gap)} ({_percent(result.gap_without_fixed_cost)} without the buses' fixed cost)"
        )
    if result.vehicles_lower_bound is not None:
        lines["buses"] = f"{result.vehicles or '-'} (at least {result.vehicles_lower_bound} are needed)"
    elif result.vehicles is not None:
        lines["buses"] = str(result.vehicles)
    lines["time"] = f"{result.seconds:.1f} s"
    if result.work is not None:
        lines["work"] = f"{result.work:.1f}"
    return "\n".join(f"{name:<13}{text}" for name, text in lines.items())


def _money(value: float | None) -> str:
    return "-" if value is None else f"{value:,.3f}"


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.3%}"

"""The machine that does a run."""

from __future__ import annotations

import platform
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

from bnp.study.job import Cells
from bnp.version import __version__

PACKAGES = ("pyscipopt", "numba", "numpy", "scipy")


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1


@cache
def description() -> Cells:
    """Versions and hardware. Nothing here names the host."""
    versions = {"bnp": __version__, "python": platform.python_version()} | {name: version(name) for name in PACKAGES}
    return {f"version.{name}": number for name, number in versions.items()} | {
        "processor": _processor(),
        "cores": usable_cores(),
        "machine_gb": round(psutil.virtual_memory().total / 2**30, 1),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"^model name\s*:(.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return model[1].strip()
    return platform.processor() or platform.machine()


class Cores:
    """Cores that runs book before they start, in the order in which they ask."""

    def __init__(self, count: int) -> None:
        self.count = self._free = count
        self._queue = threading.Lock()
        self._change = threading.Condition()

    @contextmanager
    def booked(self, count: int, cancelled: Callable[[], bool]) -> Iterator[None]:
        """Wait for so many cores, and hold them during the block. Raises CancelledError once `cancelled` says so."""
        with self._queue, self._change:
            while self._free < count and not cancelled():
                self._change.wait(0.1)
            if cancelled():
                raise CancelledError
            self._free -= count
        try:
            yield
        finally:
            with self._change:
                self._free += count
                self._change.notify()

"""A Dask cluster, for a study's runs or for one solve's neighbourhoods and subtrees."""

from __future__ import annotations

import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from bnp.errors import InputError
from bnp.settings import METHOD, Settings

CONNECT_SECONDS = 10
LOOK_EVERY_SECONDS = 1.0
MOST_HELPERS = 64  # of one solve, whose own process packs a job for each in every round


class Cluster(Executor):
    """An executor whose futures fail with InputError once the cluster is lost, where Dask's own would wait for ever."""

    def __init__(self, address: str, needs_workers: bool = True) -> None:
        """Without `needs_workers`, tasks wait while there is no worker, as they should for a batch queue."""
        self.address, self._needs_workers = address, needs_workers
        self._client = _connected(address)
        self._open: set[Future[Any]] = set()
        self._fault: InputError | None = None
        self._closed = threading.Event()
        self.workers = len(self._client.nthreads())
        if needs_workers and not self.workers:
            self.shutdown()
            raise InputError(f"--scheduler {address}: has no workers")
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # Packed by us, since Dask would take named tuples apart and hand numba arrays that are read-only.
        task, ours = pickle.dumps((function, args, kwargs)), Future[Any]()
        try:
            if self._fault is not None:
                raise self._fault
            theirs = self._client.submit(_call, task, pure=False)
        except Exception:
            ours.set_exception(self._lost())
            return ours
        self._open.add(ours)
        ours.add_done_callback(self._open.discard)
        theirs.add_done_callback(lambda done: self._pass_on(done, ours))
        ours.add_done_callback(lambda _: theirs.release())  # which cancels the task if it still runs
        return ours

    def _pass_on(self, theirs: Any, ours: Future[Any]) -> None:
        with suppress(InvalidStateError):  # ours was cancelled meanwhile
            try:
                if not ours.done():
                    ours.set_result(pickle.loads(theirs.result()))
            except Exception as fault:
                ours.set_exception(fault if theirs.status == "error" else self._lost())

    def _lost(self) -> InputError:
        return self._fault or InputError(f"--scheduler {self.address}: the connection was lost")

    def _watch(self) -> None:
        while not self._closed.wait(LOOK_EVERY_SECONDS):
            try:
                if self._client.status != "running":
                    raise self._lost()
                if self._needs_workers and not self._client.nthreads():
                    self._fault = InputError(f"--scheduler {self.address}: has no workers left")
            except Exception:
                self._fault = self._lost()
            for future in list(self._open) if self._fault else ():
                with suppress(InvalidStateError):
                    future.set_exception(self._fault)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Whatever is still running is cancelled."""
        self._closed.set()
        for future in list(self._open):
            future.cancel()
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler: needs Dask; install bnp with its extra: pip install '.[dask]'") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler: needs an address, such as tcp://HOST:8786")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a lost scheduler with tracebacks
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as fault:
        raise InputError(f"--scheduler {address}: no Dask scheduler can be reached there: {fault}") from None


def _call(task: bytes) -> bytes:
    function, args, kwargs = pickle.loads(task)
    return pickle.dumps(function(*args, **kwargs))


@contextmanager
def helped_by(
    address: str | None, settings: Settings, threads: int | None
) -> Iterator[tuple[Settings, Cluster | None]]:
    """A solve's settings and executor. Unless the user chose `threads`, every worker gets jobs."""
    if address is None:
        yield settings, None
        return
    if settings.method != METHOD:
        raise InputError(f"--scheduler is an option of {METHOD!r}, not of method {settings.method!r}")
    with Cluster(address) as cluster:
        yield settings.replace(threads=threads or min(cluster.workers, MOST_HELPERS) + 1), cluster

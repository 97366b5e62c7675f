"""Python processes that serve this one over their standard pipes, which work alike on every system."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import psutil

LOOK_EVERY_SECONDS = 0.1
_ENDED = object()
# A cluster's scheduler may send SIGTERM to every process of a job. It is for the parent, which then ends the others.
_DEAF_TO_SIGTERM = "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN)"


def start_serving(
    module: str, stderr: int | IO[bytes] | None = None, environment: Mapping[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Run the module's function `serve`, with this process's import path."""
    settings = {"PYTHONPATH": import_path(), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"{_DEAF_TO_SIGTERM}; from {module} import serve; serve()", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={**os.environ, **settings, **(environment or {})},
        **_deaf_to_ctrl_c(),
    )


def import_path() -> str:
    return os.pathsep.join(map(os.path.abspath, sys.path))


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for this process, which then ends the other."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


@contextmanager
def conversation(process: subprocess.Popen[bytes], job: object) -> Iterator[Iterator[Any]]:
    """Send a job, and yield the messages until the process ends, with a None whenever it is silent for a moment.

    Afterwards the process is killed, with all that it has started. A message that is a MemoryError is raised.
    """
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def next_message() -> Any:
        with suppress(queue.Empty):
            message = messages.get(timeout=LOOK_EVERY_SECONDS)  # on Windows, Ctrl-C cannot end a wait
            if isinstance(message, MemoryError):
                raise message
            return message
        return None

    courier = threading.Thread(target=_exchange, args=(process, job, messages), daemon=True)
    try:
        courier.start()
        yield iter(next_message, _ENDED)
    finally:
        _kill(family(process.pid) if process.returncode is None else [])
        if courier.is_alive():  # it may have failed to start
            courier.join()
        with suppress(OSError), process:  # closes the pipes and reaps the process
            pass


def _exchange(process: Any, job: object, messages: queue.SimpleQueue[Any]) -> None:
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            with process.stdin:
                pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
            while True:
                messages.put(pickle.load(process.stdout))
    except MemoryError as fault:
        messages.put(fault)
    finally:
        messages.put(_ENDED)


def take_job(printed_to: int) -> tuple[Any, Callable[[object], None]]:
    """The other side of a `conversation`: the job, and a way to send messages. This process ends with its parent.

    What libraries print goes to the file descriptor `printed_to`, and not among the messages.
    """
    messages = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(printed_to, sys.stdout.fileno())
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()

    def tell(message: object) -> None:
        messages.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        messages.flush()

    return job, tell


def _end_with(parent_id: int) -> None:
    """A read that blocks on standard input would tell sooner, but on Windows it makes the import of SciPy hang."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and (sys.platform == "win32" or parent.status() != psutil.STATUS_ZOMBIE):
            time.sleep(LOOK_EVERY_SECONDS)
    _kill(family(os.getpid())[1:])
    os._exit(1)


def family(pid: int, with_children: bool = True) -> list[psutil.Process]:
    """A process and its descendants. On Windows a virtual environment's Python only starts the real one."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return [process, *(process.children(recursive=True) if with_children or sys.platform == "win32" else ())]
    return []


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()

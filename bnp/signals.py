"""The signals that ask for a stop: Ctrl-C, and SIGTERM, which a cluster's scheduler sends at the end of a job."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import FrameType

# The handlers that are nobody's own. A SIGTERM that raises KeyboardInterrupt is already meant as Ctrl-C.
_STANDARD_HANDLERS = {
    signal.SIGINT: (signal.default_int_handler,),
    signal.SIGTERM: (signal.default_int_handler, signal.SIG_DFL),
}


@dataclass(frozen=True)
class _Handler:
    """Stops a block of `on_stop_signals`, and those that enclose it."""

    stop: Callable[[], None]
    outer: _Handler | None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.stop()
        if self.outer is not None:
            self.outer(number, frame)


@contextmanager
def on_stop_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` on SIGINT or SIGTERM while the block runs, in place of raising KeyboardInterrupt or dying.

    A signal that the caller handles or ignores is left alone, and so are both outside the main thread. Where blocks
    are nested, a signal stops them all. Python calls `stop` in the main thread, once that runs Python code again.
    """
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number, standard in _STANDARD_HANDLERS.items():
                before = signal.getsignal(number)
                outer = before if isinstance(before, _Handler) else None
                if outer is not None or before in standard:
                    restore.callback(signal.signal, number, before)
                    signal.signal(number, _Handler(stop=stop, outer=outer))
        yield

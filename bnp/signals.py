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


@dataclass
class _Handler:
    """Stops a block of `on_stop_signals`, and those that enclose it."""

    stop: Callable[[], None]
    outer: _Handler | None
    was_called: bool = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.was_called = True
        self.stop()
        if self.outer is not None:
            self.outer(number, frame)


@contextmanager
def on_stop_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` on SIGINT or SIGTERM while the block runs, in place of raising KeyboardInterrupt or dying.

    A signal that the caller handles or ignores is left alone, and so are both outside the main thread. Python calls
    `stop` in the main thread, once that runs Python code again. A signal stops all nested blocks, and a block that
    begins within a stopped one is stopped at once.
    """
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            current = {number: signal.getsignal(number) for number in _STANDARD_HANDLERS}
            outer = next((other for other in current.values() if isinstance(other, _Handler)), None)
            handler = _Handler(stop=stop, outer=outer)
            for number, before in current.items():
                if isinstance(before, _Handler) or before in _STANDARD_HANDLERS[number]:
                    restore.callback(signal.signal, number, before)
                    signal.signal(number, handler)
            if outer is not None and outer.was_called:
                handler.was_called = True
                stop()
        yield


@contextmanager
def stopping_only_searches() -> Iterator[None]:
    """A block in which a signal stops the search that runs and all later ones. The rest of the block runs on."""
    with on_stop_signals(lambda: None):
        yield


def take_sigterm_as_ctrl_c() -> None:
    """Let SIGTERM raise KeyboardInterrupt in this process from now on, unless it is handled or ignored."""
    if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)

"""What holds for every test."""

import gc
import signal

import pytest

USUAL_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


def pytest_collection_finish():
    """As in the `bnp` command, the garbage collector need not scan numba and the collected tests again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def signals_as_in_a_terminal():
    """A background job inherits an ignored SIGINT, and would pass that on to the commands that a test starts."""
    before = {number: signal.signal(number, handler) for number, handler in USUAL_HANDLERS.items()}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)

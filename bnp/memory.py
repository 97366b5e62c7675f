"""Running out of memory, which each library reports in a way of its own."""

from __future__ import annotations

import errno
import gc
import logging
import mmap
from collections.abc import Iterator
from contextlib import contextmanager

from bnp.budget import Stopped

OUT_OF_MEMORY = "out of memory"
RESERVE_BYTES = 64 * 2**20  # to check and write a result with; never touched, so it takes only address space
PLENTY_BYTES = 512 * 2**20  # with so much left, the LP solver has failed for another reason

_SYMPTOMS = (
    "can't start new thread",  # there is no room for its stack
    "failed to map segment",  # of a library that is being loaded
)
_LP_ERROR = "SCIP: error in LP solver"  # PySCIPOpt's words both for a failed allocation and for numerical trouble


class OutOfMemory(Stopped):
    """A search ended for lack of memory. That happens anywhere, and not only where work is spent."""


def is_out_of_memory(fault: BaseException | None) -> bool:
    """Whether a lack of memory is behind this exception."""
    while fault is not None:
        if isinstance(fault, MemoryError) or (isinstance(fault, OSError) and fault.errno == errno.ENOMEM):
            return True
        if any(symptom in str(fault) for symptom in _SYMPTOMS):
            return True
        if _LP_ERROR in str(fault) and not _has_plenty():
            return True
        fault = fault.__cause__ or fault.__context__
    return False


def _has_plenty() -> bool:
    try:
        mmap.mmap(-1, PLENTY_BYTES).close()
    except OSError:
        return False
    return True


@contextmanager
def memory_in_reserve() -> Iterator[None]:
    """If the block runs out of memory, give some back, warn, and raise OutOfMemory."""
    try:
        with mmap.mmap(-1, RESERVE_BYTES):
            yield
    except Exception as fault:
        if not is_out_of_memory(fault):
            raise
        gc.collect()
        detail = f" ({fault})" if str(fault) else ""
        logging.getLogger("bnp").warning("%s%s; the search ends with what it has found", OUT_OF_MEMORY, detail)
        raise OutOfMemory(OUT_OF_MEMORY) from None

"""The decorators that compile functions with numba, and the array types that those functions take.

A kernel is a compiled function that Python calls.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, keep the machine code on disk, and release the GIL while running."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    # Without a folder to write to, or with a numba whose internals differ, every process compiles the kernel anew.
    with suppress(Exception):
        from bnp_pricing.cache import KernelCache

        compiled._cache = KernelCache(compiled)
    return compiled


def lean_kernel(function: F) -> F:
    """Compile a kernel that allocates nothing, and so need not count references to its arrays."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile a function into each kernel that calls it."""
    return numba.njit(function, inline="always", error_model="numpy")

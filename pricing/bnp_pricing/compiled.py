"""How kernels are compiled, and the array types they take."""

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
    compiled = numba.njit(function, **options | {"nogil": True, "error_model": "numpy"})
    with suppress(Exception):  # with no folder to write to, or a numba that is built otherwise, each run compiles
        from bnp_pricing.cache import KernelCache

        compiled._cache = KernelCache(compiled)
    return compiled


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can do without counting references to its arrays."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return numba.njit(function, inline="always", error_model="numpy")

"""How kernels are compiled, and the array types they take."""

from __future__ import annotations

from collections.abc import Callable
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
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder to keep it in
        return numba.njit(function, **options)


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can do without counting references to its arrays."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return numba.njit(function, inline="always", error_model="numpy")

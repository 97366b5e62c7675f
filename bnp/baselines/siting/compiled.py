"""Ways to keep the kernels' compile time down."""

from __future__ import annotations

from typing import cast

import numpy as np

from bnp_pricing.compiled import F, kernel

# numba compiles a kernel once more for each Python constant that it is passed, but not for NumPy's.
YES, NO = cast(bool, np.True_), cast(bool, np.False_)


def constant(value: int) -> int:
    return cast(int, np.int64(value))


def inner(function: F) -> F:
    """A kernel that only other kernels may call: it lacks the code that unpacks Python's arguments."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def small(function: F) -> F:
    """An inner kernel that is compiled into its callers."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)

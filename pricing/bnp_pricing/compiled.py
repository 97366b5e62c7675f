"""The decorators that compile functions with numba, and the array types that those functions take.

A kernel is a compiled function that Python calls. Its parts are `inlined` or `subroutine` functions. Both end up in the
kernel's own machine code, and they differ in the time that it takes to compile them.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numba.core.types import unliteral
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

F = TypeVar("F", bound=Callable[..., Any])

# A subroutine is compiled once for each combination of argument types. Callers use this cast to agree on one.
as_int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, keep the machine code on disk, and release the GIL while running."""
    options.setdefault("no_cfunc_wrapper", True)  # No kernel is called through a C function pointer.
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
    """Have numba copy a function into each place that calls it, before it compiles the caller.

    The time to compile a function grows faster than its length, so the parts of a long kernel should be subroutines.
    """
    return numba.njit(function, inline="always", error_model="numpy")


def subroutine(function: F) -> F:
    """Compile a function that allocates nothing by itself, and have LLVM copy the result into each place that calls it.

    Kernels that call it with the same types share one compilation. A call from Python runs the function uncompiled.
    """
    options = {
        "nopython": True,
        "forceinline": True,
        "error_model": "numpy",
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        # Unless these two are given, numba takes them from whichever caller happens to be compiled first.
        "_nrt": False,
        "fastmath": False,
    }
    return cast(F, _Subroutine(function, targetoptions=options))


class _Subroutine(CPUDispatcher):
    """A compiled function that lacks the code to unpack Python's arguments."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)

    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        """Treat a constant argument like any other value. numba would compile the function anew for each constant."""
        positional = tuple(unliteral(argument) for argument in args)
        by_keyword = {name: unliteral(argument) for name, argument in kws.items()}
        return super().get_call_template(positional, by_keyword)

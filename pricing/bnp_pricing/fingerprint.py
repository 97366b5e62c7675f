"""A kernel's fingerprint is a text that changes whenever anything changes that its machine code is made from.

numba builds into a kernel the functions that it calls, the constants that it names and the layout of its named tuples,
whichever file they come from. All of these are followed here, and nothing else, so an edit touches only the kernels
that can reach it. Only the implementation behind a `numba.extending.overload` is not followed.
"""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# The code of these packages is not followed, because the cache records their versions.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def fingerprint(value: object) -> str:
    """Describe a kernel, a constant or the numba types of a kernel's arguments, alike in every process."""
    return "\n".join(_describe(value, names=(), seen=set()))


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Yield a line for `value`, and then the lines of its parts.

    `names` are the names that the enclosing function uses. Of a module, only the attributes with these names matter.
    """
    yield _summary(value)
    names_in_parts = _names(value.__code__) if isinstance(value, FunctionType) else names
    for part in _parts(value, names, seen):
        yield from _describe(part, names_in_parts, seen)


def _summary(value: Any) -> str:
    """Describe a value without its parts."""
    if isinstance(value, ModuleType):
        return value.__name__
    if hasattr(value, "__qualname__"):
        return f"{getattr(value, '__module__', '')}.{value.__qualname__}"
    if isinstance(value, CodeType):
        return f"{value.co_code.hex()} {value.co_exceptiontable.hex()} {value.co_names} {value.co_varnames}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, tuple | list):
        return f"{len(value)} items"
    if isinstance(value, set | frozenset):  # A set's order differs from process to process.
        return str(sorted(map(repr, value)))
    return repr(value)


def _parts(value: Any, names: tuple[str, ...], seen: set[object]) -> list[Any]:
    """List the values that `value` contains or refers to."""
    if isinstance(value, tuple | list):
        return [type(value), *value]
    if isinstance(value, CodeType):
        return list(value.co_consts)
    if isinstance(value, ModuleType) and _is_ours(value.__name__) and _is_new((value, names), seen):
        return [vars(value)[name] for name in names if name in vars(value)]
    if isinstance(value, FunctionType) and _is_ours(value.__module__):
        return _ingredients(value) if _is_new(value, seen) else []
    if isinstance(value, enum.EnumType):
        return list(value)
    if isinstance(value, type):
        return [*getattr(value, "_fields", ()), *getattr(value, "_field_defaults", {}).values()]
    if hasattr(value, "__wrapped__"):  # This is a compiled function.
        return [value.__wrapped__, sorted(getattr(value, "targetoptions", {}).items())]
    if type(value).__module__.startswith("numba.core.types"):  # A tuple's type prints neither class nor fields.
        return [getattr(value, "instance_class", None), getattr(value, "types", ())]
    return []


def _ingredients(function: FunctionType) -> list[Any]:
    """List a function's code, its defaults, and the global and enclosed values that it uses."""
    used = [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, *used, *enclosed]


def _names(code: CodeType) -> tuple[str, ...]:
    """List the global names and attributes that the code uses, including those in its nested functions."""
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant))
    return (*code.co_names, *inner)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


def _is_new(item: object, seen: set[object]) -> bool:
    """Add `item` to `seen`, and return whether it was missing."""
    is_new = item not in seen
    seen.add(item)
    return is_new

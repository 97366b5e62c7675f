"""What a kernel's machine code is made from, as text that changes when any of it does.

numba builds into a kernel the functions that it calls, the constants that it names and the layout of its named tuples,
whichever file they come from. All of these are followed here, and nothing else, so an edit touches only the kernels
that can reach it. The one thing out of sight is the implementation behind a `numba.extending.overload`.
"""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their code


def fingerprint(value: object) -> str:
    """The same text in every process, for a kernel, a constant, or the numba types of a kernel's arguments."""
    return "\n".join(_describe(value, (), set()))


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are those that the function in hand uses: of a module, only these matter."""
    yield _label(value)
    for part in _parts(value, names, seen):
        yield from _describe(part, _names(value.__code__) if isinstance(value, FunctionType) else names, seen)


def _label(value: Any) -> str:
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
    if isinstance(value, set | frozenset):  # whose order differs from process to process
        return str(sorted(map(repr, value)))
    return repr(value)


def _parts(value: Any, names: tuple[str, ...], seen: set[object]) -> list[Any]:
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
    if hasattr(value, "__wrapped__"):  # a compiled function
        return [value.__wrapped__, sorted(getattr(value, "targetoptions", {}).items())]
    if type(value).__module__.startswith("numba.core.types"):  # a tuple's type does not print its class or its fields
        return [getattr(value, "instance_class", None), getattr(value, "types", ())]
    return []


def _ingredients(function: FunctionType) -> list[Any]:
    used = [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, *used, *enclosed]


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant))
    return (*code.co_names, *inner)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


def _is_new(item: object, seen: set[object]) -> bool:
    is_new = item not in seen
    seen.add(item)
    return is_new

"""Modules that annotations can name without importing them.

A name that is imported only under `TYPE_CHECKING` does not exist at run time, so `typing.get_type_hints` fails on it.
Bind the name to a `LazyModule` in the other branch. Type checkers then see the real module, and Python imports it only
when an annotation is evaluated or the code uses it:

    from __future__ import annotations

    if TYPE_CHECKING:
        import pandas as pd
    else:
        pd = LazyModule("pandas")

    def frame() -> pd.DataFrame: ...

Pydantic evaluates the annotations of a record's fields when the class is defined, so this saves nothing there.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any


class LazyModule:
    """A stand-in for the module `name`, which is imported when one of its public attributes is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # inspect, doctest and copy probe such names, and must not cause the import
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)

    def __repr__(self) -> str:
        return f"LazyModule({self._name!r})"

"""From parsed data to validated records, with errors that name the file, the field and the cause."""

from __future__ import annotations

import reprlib
import typing
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bnp.errors import InputError, suggestion
from bnp.files import StrPath

MOST_FAULTS_SHOWN = 5

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "model_type": "an object",
    "dict_type": "an object",
    "tuple_type": "a list",
    "is_instance_of": "a list",
    "sequence_str": "a list",
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
}


def validated(model: type[M], data: Any, source: StrPath) -> M:
    """Build `model` from dicts and lists, or raise InputError."""
    try:
        return model.model_validate(data)
    except ValidationError as fault:
        # A misspelt key also shows as a missing one; its suggestion should come first.
        errors = sorted(fault.errors(include_url=False), key=lambda error: error["type"] != "extra_forbidden")
    lines = [f"{source}: {_describe(model, data, error)}" for error in errors[:MOST_FAULTS_SHOWN]]
    if len(errors) > len(lines):
        lines.append(f"{source}: and {len(errors) - len(lines)} more faults")
    raise InputError("\n".join(lines))


def _describe(model: type[BaseModel], data: Any, error: ErrorDetails) -> str:
    path, kind, value = error["loc"], error["type"], error["input"]
    if kind == "extra_forbidden":
        known = _keys_at(model, path[:-1])
        cause = "unknown key" + (suggestion(str(path[-1]), known) or f"; the keys here are {', '.join(known)}")
    elif kind == "missing":
        cause = "is missing"
    elif kind == "value_error":
        cause = str(error["ctx"]["error"])
    elif isinstance(value, float) and value - value != 0:
        cause = f"must be a finite number, not {'NaN' if value != value else 'infinity'}"
    else:
        demand = f"must be {_EXPECTED[kind]}" if kind in _EXPECTED else error["msg"].replace("Input should", "must")
        cause = f"{demand}, not {'null' if value is None else reprlib.repr(value)}"
    return f"{_place(data, path)}: {cause}" if path else cause


def _place(data: Any, path: Sequence[int | str]) -> str:
    """A path such as `trips[3].km (id 't4')`."""
    text, owner = "", ""
    for step in path:
        text += f"[{step}]" if isinstance(step, int) else f".{step}"
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(data, dict) and isinstance(data.get("id"), str | int):
            owner = f" (id {reprlib.repr(data['id'])})"
    return text.removeprefix(".") + owner


def _keys_at(model: type[BaseModel], path: Sequence[int | str]) -> list[str]:
    for step in path:
        if isinstance(step, str) and step in model.model_fields:
            model = _record_in(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _record_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_record_in, typing.get_args(annotation))), None)

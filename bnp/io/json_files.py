"""The instance and solution formats of docs/formats.md."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

from bnp.errors import InputError
from bnp.files import StrPath, read_text
from bnp.io.validation import validated
from bnp.model.instance import Instance
from bnp.model.result import Result


def parse_json(text: str, source: StrPath) -> dict[str, Any]:
    data = parse_json_value(text, source)
    if not isinstance(data, dict):
        raise InputError(f"{source}: must hold one JSON object, starting with '{{'")
    return data


def parse_json_value(text: str, source: StrPath) -> Any:
    """A repeated key is refused: one of its two values would be lost."""

    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            owner = f"the object with id {record['id']!r}" if "id" in record else "one object"
            raise InputError(f"{source}: key {key!r} appears twice in {owner}")
        return record

    try:
        return json.loads(text, object_pairs_hook=unique_keys)
    except json.JSONDecodeError as fault:
        place = f"{source}: line {fault.lineno}, column {fault.colno}"
        raise InputError(f"{place}: not valid JSON: {fault.msg}{_hint(text, fault.pos)}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{source}: not usable JSON: nested too deeply, or a number is too long") from None


def _hint(text: str, position: int) -> str:
    """The usual slips in JSON that was typed."""
    before, after = text[:position].rstrip(), text[position:]
    if not text.strip():
        return "; the file is empty"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "; remove the comma after the last item"
    return "; JSON has no comments" if after.startswith(("//", "/*", "#")) else ""


def parse_instance(text: str, source: StrPath) -> Instance:
    return validated(Instance, _of_format(parse_json(text, source), "bnp-instance/1", source), source)


def read_solution(path: StrPath) -> Result:
    """Read a solution file, without checking its schedule. `bnp.check` does that.

    Args:
        path: A JSON file in the format "bnp-solution/1". Unknown keys in it are ignored.

    Returns:
        The result that the file holds.

    Raises:
        InputError: The file cannot be read, or is not in that format.
    """
    return validated(Result, _of_format(parse_json(read_text(path), path), "bnp-solution/1", path), path)


def _of_format(data: dict[str, Any], expected: str, source: StrPath) -> dict[str, Any]:
    if data.get("format", expected) != expected:
        raise InputError(f"{source}: format: is {data['format']!r}, but {expected!r} is needed here")
    return data

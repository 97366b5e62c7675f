"""Changing an instance by paths such as `stations.*.power_kw`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bnp.errors import InputError, suggestion
from bnp.io.validation import validated
from bnp.model.instance import Instance
from bnp.study.spec import Table, combinations


class Change(NamedTuple):
    """A change to some fields of an instance.

    Attributes:
        path: The fields, with dots between the steps.
        verb: `set`, `scale` or `unset`.
        value: The new value, or the factor.
    """

    path: str
    verb: str
    value: Any

    @classmethod
    def of(cls, path: str, written: Any) -> Change:
        """The change that a study means by a value, or by a table with a verb."""
        return cls(path, *next(iter(written.items()))) if _is_verb(written) else cls(path, "set", written)

    @property
    def cell(self) -> tuple[str, Any]:
        """Its column in the results, and its value there."""
        return (f"set.{self.path}", "unset") if self.verb == "unset" else (f"{self.verb}.{self.path}", self.value)


def _is_verb(written: Any) -> bool:
    return isinstance(written, dict) and list(written) in (["scale"], ["unset"])


def _by_path(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a path without quotation marks as tables within tables."""
    for key, written in table.items():
        if isinstance(written, dict) and written and not _is_verb(written):
            yield from _by_path(written, f"{prefix}{key}.")
        else:
            yield prefix + key, written


def variant_changes(variant: Table) -> list[Change]:
    """The changes of a variant, in the order of its table."""
    return [Change.of(path, written) for path, written in _by_path(variant)]


def change_grid(changes: Table, place: str) -> list[list[Change]]:
    """Every combination of a grid's `changes`."""
    axes = {
        path: list(combinations(written, f"{place}: {path}")) if _is_verb(written) else written
        for path, written in _by_path(changes)
    }
    return [[Change.of(*pair) for pair in picked.items()] for picked in combinations(axes, place)]


def changed(instance: Instance, changes: Sequence[Change], place: str) -> Instance:
    """Apply changes to a copy of an instance.

    Args:
        instance: What to change.
        changes: They are applied in this order.
        place: What an error calls them.

    Returns:
        The changed instance, which has been checked.

    Raises:
        InputError: A change does not apply, or the changed instance is not valid.
    """
    if not changes:
        return instance
    data = instance.model_dump(mode="json")
    for change in changes:
        try:
            if not sum(_apply(change, owner, key) for owner, key in list(_fields(data, change.path))):
                raise ValueError("the instance has no such value")
        except ValueError as fault:
            raise InputError(f"{place}: {change.path}: {fault}") from None
    return validated(Instance, data, place)


def _apply(change: Change, owner: Table, key: str) -> bool:
    """Whether there was something to change."""
    if change.verb == "set":
        owner[key] = change.value
        return True
    if key not in owner:
        raise ValueError(_unknown("field", key, list(owner)))
    if change.verb == "unset":
        if change.value is not True:
            raise ValueError("unset must be true")
        del owner[key]
        return True
    if owner[key] is None:
        return False
    if not all(type(number) in (int, float) for number in (owner[key], change.value)):
        raise ValueError("only a number can be scaled, and only by a number")
    owner[key] = float(f"{owner[key] * change.value:.15g}")  # so that 1.1 times 50 buses are 55
    return True


def _fields(data: Any, path: str) -> Iterator[tuple[Table, str]]:
    """The records that `path` reaches, each with the field's name."""
    step, _, rest = path.partition(".")
    if isinstance(data, list):
        for row, within in _rows(data, path):
            yield from _fields(row, within)
    elif isinstance(data, dict):
        if rest and step not in data:
            raise ValueError(_unknown("field", step, list(data)))
        for key in list(data) if step == "*" and not rest else [step]:
            yield from _fields(data[key], rest) if rest else [(data, key)]
    elif data is not None:
        raise ValueError(f"a single value has no field {step!r}")


def _rows(table: list[Any], path: str) -> list[tuple[Any, str]]:
    step, _, rest = path.partition(".")
    if not rest:
        raise ValueError("needs an id or *, and then a field")
    if step == "*":
        return [(row, rest) for row in table]
    rows = {row["id"]: row for row in table if isinstance(row, dict) and "id" in row}
    name = max((name for name in rows if path.startswith(f"{name}.")), key=len, default=None)  # ids may hold dots
    if name is None:
        raise ValueError(_unknown("id", step, list(rows)))
    return [(rows[name], path.removeprefix(f"{name}."))]


def _unknown(kind: str, name: str, known: list[str]) -> str:
    return f"there is no {kind} {name!r}{suggestion(name, known)}"

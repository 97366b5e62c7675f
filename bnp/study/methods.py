"""The methods of a grid: each table of `methods`, for every combination of its lists."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from bnp.errors import InputError, suggestion
from bnp.io.validation import validated
from bnp.settings import METHOD, Settings
from bnp.study.functions import Function
from bnp.study.own import ALWAYS_GIVEN, GIVEN_IF_NAMED, Own
from bnp.study.spec import LIMITS, Grid, Study, Table, flattened, nested_combinations

OWN_KEYS = ("function", "extensions", "arguments")


class Method(NamedTuple):
    """One way to solve a grid's instances.

    Attributes:
        label: What the table calls it.
        settings: The keywords of `bnp.solve`. An own method gets some of them.
        own: The user's method or extensions.
        shown: The settings and what the study says of `own`, by dotted name.
    """

    label: str
    settings: Table
    own: Own | None
    shown: Table


def methods_of(study: Study, grid: Grid, place: str) -> Iterator[Method]:
    """Expand and check a grid's `methods`.

    Args:
        study: The study, whose folders the references refer to.
        grid: One of its grids.
        place: What an error calls the grid.

    Yields:
        A method for each table, seed and combination of lists.

    Raises:
        InputError: A table has a fault.
    """
    for index, table in enumerate(grid.methods):
        inherited = {"threads", "gap"}
        if LIMITS.isdisjoint(table):
            inherited |= LIMITS
        shared = {"method": METHOD} | grid.model_dump(include=inherited, exclude_none=True)
        where = f"{place}: methods[{index}]"
        for chosen in nested_combinations(table | {"seed": table.get("seed", list(grid.seeds))}, where):
            yield _method(study, shared, chosen, where)


def _method(study: Study, shared: Table, chosen: Table, place: str) -> Method:
    label = chosen.pop("label", None)
    if not isinstance(label, str | None):
        raise InputError(f"{place}: label: must be text, not {label!r}")
    for key in chosen:
        if key not in (*OWN_KEYS, *Settings.model_fields) and (hint := suggestion(key, OWN_KEYS)):
            raise InputError(f"{place}: {key}: unknown key{suggestion(key, Settings.model_fields) or hint}")
    written = {key: chosen.pop(key) for key in OWN_KEYS if key in chosen}
    own = _own(study, written, place)
    settings = shared | chosen
    if own and own.is_method:
        if "work_limit" in settings and not own.takes("work_limit"):
            cause = f"{own.function.name} has no such parameter; add one, or give this method a time_limit"
            raise InputError(f"{place}: work_limit: {cause}")
        for key in chosen:
            if key != "threads" and not own.takes(key):
                takers = f"{', '.join(ALWAYS_GIVEN)}, and those of {', '.join(GIVEN_IF_NAMED)} that are its parameters"
                raise InputError(f"{place}: {key}: an own method gets {takers}; all else goes in `arguments`")
        settings = {key: value for key, value in settings.items() if key != "gap" or own.takes(key)}
    validated(Settings, settings, place)
    shown = settings | written
    if own:
        own.require_callable(settings, place)
        label = label or own.function.name
        shown["method"] = shown.pop("function", settings["method"])
    return Method(label=label or settings["method"], settings=settings, own=own, shown=flattened(shown))


def _own(study: Study, written: Table, place: str) -> Own | None:
    if not written:
        return None
    if "function" in written and "extensions" in written:
        raise InputError(f"{place}: has both function and extensions; an own method passes its extensions itself")
    key = "function" if "function" in written else "extensions"
    if key not in written:
        raise InputError(f"{place}: arguments are for a function or for extensions")
    reference = written[key]
    arguments = written.get("arguments", {})
    if not isinstance(reference, str):
        raise InputError(f'{place}: {key}: {reference!r} must have the form "FILE.py:FUNCTION"')
    if not isinstance(arguments, dict):
        raise InputError(f"{place}: arguments: must be a table, not {arguments!r}")
    function = Function.named(study.filled(reference, place), study.folder, f"{place}: {key}")
    return Own(
        function=function,
        reference=reference,
        arguments=study.filled(arguments, place),
        is_method=key == "function",
    )

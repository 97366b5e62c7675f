"""The instances of a grid: read or made, changed, and packed for the processes that solve them."""

from __future__ import annotations

import glob
import hashlib
import inspect
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from bnp.errors import InputError
from bnp.generator import generate
from bnp.io.detect import read
from bnp.model.instance import Instance
from bnp.study.changes import change_grid, changed, variant_changes
from bnp.study.functions import Function, described
from bnp.study.spec import Grid, Source, Study, Table, combinations


class Case(NamedTuple):
    """An instance with a variant and changes applied.

    Attributes:
        name: What the table calls the instance.
        variant: The variant's name, or nothing.
        cells: Its arguments and changes, by column.
        fault: Why there is no instance, if there is none.
        trips: The number of its trips.
        digest: The SHA-256 of the instance as JSON.
        packed: That JSON, compressed.
    """

    name: str
    variant: str
    cells: Table
    fault: str = ""
    trips: int | None = None
    digest: str = ""
    packed: bytes = b""


class _Maker(NamedTuple):
    make: Callable[[], object]
    name: str  # unless the instance's own name is better
    is_named: bool
    cells: Table


def unpacked(packed: bytes) -> Instance:
    """The instance in a case's `packed`."""
    return Instance.model_validate_json(zlib.decompress(packed))


def cases_of(study: Study, grid: Grid, place: str) -> Iterator[Case]:
    """Read or make a grid's instances, and change them.

    Args:
        study: The study, whose folders the paths refer to.
        grid: One of its grids.
        place: What an error calls the grid.

    Yields:
        Each case. An instance that cannot be read or made is a case with a fault.

    Raises:
        InputError: The study has a fault.
    """
    forms = list(product((grid.variants or {"": {}}).items(), change_grid(grid.changes, f"{place}: changes")))
    makers = [
        maker
        for index, source in enumerate(grid.instances)
        for maker in _makers(study, source, f"{place}: instances[{index}]")
    ]
    for maker in makers:
        instance, fault = _made(maker)
        name = maker.name if maker.is_named or instance is None else instance.name or maker.name
        for (variant, table), changes in forms:
            case = Case(name, variant, maker.cells | dict(change.cell for change in changes), fault)
            if instance is not None:
                where = f"{place}: changing {name!r}" + (f" in variant {variant!r}" if variant else "")
                case = _holding(case, changed(instance, variant_changes(table) + changes, where))
            yield case


def _made(maker: _Maker) -> tuple[Instance | None, str]:
    try:
        instance = maker.make()
    except (Exception, SystemExit) as fault:
        return None, described(fault)
    if not isinstance(instance, Instance):
        return None, f"the function must return an Instance, not {type(instance).__name__}"
    return instance, ""


def _holding(case: Case, instance: Instance) -> Case:
    text = instance.model_dump_json(exclude_defaults=True).encode()
    digest = hashlib.sha256(text).hexdigest()
    return case._replace(trips=len(instance.trips), digest=digest, packed=zlib.compress(text, 1))


def _makers(study: Study, source: Source, place: str) -> Iterator[_Maker]:
    if source.path is not None:
        for path in _matches(study, source.path, place):
            yield _Maker(partial(read, path), source.label or (path.name if path.is_dir() else path.stem), True, {})
        return
    function: Callable[..., object] = generate
    name = "generated"
    if source.function is not None:
        own = Function.named(study.filled(source.function, place), study.folder, place)
        function = own.load()
        name = own.name
    for arguments in combinations(source.generate or source.arguments, place):
        try:
            inspect.signature(function).bind(**arguments)
        except TypeError as fault:
            raise InputError(f"{place}: {source.function or 'generate'}: {fault}") from None
        cells = {f"argument.{key}": value for key, value in arguments.items()}
        make = partial(function, **study.filled(arguments, place))
        yield _Maker(make, source.label or name, bool(source.label), cells)


def _matches(study: Study, pattern: str, place: str) -> list[Path]:
    whole = study.folder / study.filled(pattern, place)
    if whole.exists():
        return [whole]
    for mark, folder in (("{data}", study.data), ("{study}", study.folder)):
        pattern = pattern.replace(mark, glob.escape(str(folder)))
    if paths := sorted(glob.glob(pattern, root_dir=study.folder, recursive=True)):
        return [study.folder / path for path in paths]
    raise InputError(f"{place}: no file matches {whole}")

"""The study file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from bnp.errors import InputError
from bnp.files import read_toml
from bnp.io.validation import validated
from bnp.model.fields import Amount, Count, Id, Positive, Record
from bnp.settings import METHOD

Table = dict[str, Any]

LIMITS = frozenset({"time_limit", "work_limit"})  # whatever gives one of them inherits neither


def _short_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def _some(value: Any) -> Any:
    """A list that is not empty. A single value stands for a list of one."""
    if value == []:
        raise ValueError("is empty, so nothing would run")
    return value if isinstance(value, list) else [value]


class Source(Record):
    """Where instances come from. It has one of `path`, `generate` and `function`.

    Attributes:
        path: A file, a folder or a pattern.
        generate: The arguments of `bnp.generate`.
        function: `FILE.py:FUNCTION`, which returns an instance.
        arguments: The keywords of that function.
        label: What the table calls the instances.
    """

    path: Id | None = None
    generate: Table | None = None
    function: Id | None = None
    arguments: Table = Field(default_factory=dict)
    label: Id | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if [self.path, self.generate, self.function].count(None) != 2:
            raise ValueError("needs exactly one of path, generate and function")
        if self.arguments and self.function is None:
            raise ValueError("arguments are for a function")
        return self


class Keys(Record):
    """What a grid, its quick form and the top of the file may each set.

    Attributes:
        instances: Where the instances come from.
        variants: Sets of changes, by name. Together they are one axis.
        changes: Changes, each of which is an axis.
        methods: Tables of settings.
        seeds: The seeds of each method.
        time_limit: The most seconds for a solve.
        work_limit: The most work for a solve.
        threads: The cores for a solve.
        gap: The relative gap at which a solve stops.
        memory_limit_mb: The limit for a run's processes together.
        columns: `FILE.py:FUNCTION`, which returns more columns.
    """

    instances: Annotated[tuple[Annotated[Source, _short_for("path")], ...], BeforeValidator(_some)] = ()
    variants: dict[str, Table] = Field(default_factory=dict)
    changes: Table = Field(default_factory=dict)
    methods: Annotated[tuple[Annotated[Table, _short_for("method")], ...], BeforeValidator(_some)] = (
        {"method": METHOD},
    )
    seeds: Annotated[tuple[Count, ...], BeforeValidator(_some)] = (0,)
    time_limit: Amount | None = None
    work_limit: Amount | None = None
    threads: Annotated[Count, Field(ge=1)] = 1
    gap: Amount | None = None
    memory_limit_mb: Positive | None = None
    columns: str = ""


class Grid(Keys):
    """Keys whose every combination is a run.

    Attributes:
        name: What the table calls the grid.
        quick: The keys that replace its own in the quick form.
    """

    name: str = ""
    quick: Keys | None = None


class _File(Grid):
    format: Literal["bnp-study/1"] = "bnp-study/1"
    results: str = "."
    grids: tuple[Grid, ...] = ()


class Study(NamedTuple):
    """A study file that has been read.

    Attributes:
        path: The file.
        data: The folder that `{data}` stands for.
        results: The folder for the table.
        grids: The grids that run, by the place that an error names.
    """

    path: Path
    data: Path | None
    results: Path
    grids: dict[str, Grid]

    def filled(self, value: Any, place: str) -> Any:
        """Put in the folders that `{data}` and `{study}` stand for.

        Args:
            value: Text, or lists and tables that hold some.
            place: What an error calls the value.

        Returns:
            A copy with the folders' paths.

        Raises:
            InputError: It needs a data folder, and none was given.
        """
        if isinstance(value, list):
            return [self.filled(item, place) for item in value]
        if isinstance(value, dict):
            return {key: self.filled(item, place) for key, item in value.items()}
        if not isinstance(value, str):
            return value
        if "{data}" in value and self.data is None:
            raise InputError(f"{place}: {value!r} lies in a data folder; name it with --data, or try --quick")
        return value.replace("{study}", str(self.folder)).replace("{data}", str(self.data))

    @property
    def folder(self) -> Path:
        """The folder of the file, which `{study}` stands for."""
        return self.path.parent.resolve()


def read_study(path: Path, data: Path | None = None, quick: bool = False) -> Study:
    """Read a study file.

    Args:
        path: The TOML file.
        data: The folder that `{data}` stands for.
        quick: Whether to take its quick form.

    Returns:
        The study with the grids that run, each with its defaults filled in.

    Raises:
        InputError: The file cannot be read or has a fault, or `data` is no folder.
    """
    file = validated(_File, read_toml(path), path)
    if data is not None and not data.is_dir():
        raise InputError(f"--data: {data}: is no folder")
    grids = {}
    for index, own in enumerate(file.grids or [Grid()]):
        place = f"{path}: grids[{index}]" if file.grids else str(path)
        grid = _overlaid(_overlaid(Grid(), file), own)
        if quick and grid.quick is None:
            continue
        if quick and grid.quick is not None:
            grid = _overlaid(grid, grid.quick)
            place = f"{place}: quick"
        if not grid.instances:
            raise InputError(f"{place}: instances: is missing")
        grids[place] = grid
    if not grids:
        raise InputError(f"{path}: has no `quick` table, which --quick needs")
    return Study(path, data and data.resolve(), path.parent / file.results, grids)


def _overlaid(grid: Grid, keys: Keys) -> Grid:
    given = keys.model_fields_set & set(Grid.model_fields)
    if given & LIMITS:
        given |= LIMITS
    return grid.model_copy(update={key: getattr(keys, key) for key in given})


def combinations(table: Mapping[str, Any], place: str) -> Iterator[Table]:
    """Each way to pick one item of every list in `table`."""
    for key, values in table.items():
        if values == []:
            raise InputError(f"{place}: {key}: is empty, so nothing would run; a list as one value is written [[]]")
    for values in product(*map(_some, table.values())):
        yield dict(zip(table, values))


def nested_combinations(table: Mapping[str, Any], place: str) -> Iterator[Table]:
    """`combinations`, in which the lists of inner tables are axes too. An item of a list stays one value."""
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    axes = {key: list(nested_combinations(value, f"{place}: {key}")) for key, value in inner.items()}
    return combinations({**table, **axes}, place)


def flattened(table: Mapping[str, Any]) -> Table:
    """The values of `table` and of its inner tables, by dotted name."""
    flat: Table = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        flat |= {f"{key}.{name}": item for name, item in flattened(value).items()} if is_table else {key: value}
    return flat

"""Reading an instance in whichever format it comes, and writing it in the one that a name asks for."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from bnp.errors import InputError
from bnp.files import StrPath, read_text, require_writable
from bnp.io.archive import open_archive
from bnp.io.german import is_german, parse_german
from bnp.io.json_files import parse_instance
from bnp.io.mdvsp import mdvsp_length, parse_mdvsp
from bnp.io.numbers import parse_numbers
from bnp.io.tables.folder import read_folder, table_files, write_folder
from bnp.io.tables.workbook import read_workbook, write_workbook
from bnp.io.wen import parse_wen, wen_length
from bnp.model.instance import Instance

_IS_A_FEED = "is a GTFS feed; make an instance of it with `bnp import-gtfs`"


def read(path: StrPath, *, depots: Sequence[str] = (), vehicle_types: Sequence[str] = ()) -> Instance:
    """Read an instance, whose format is recognised by its content.

    Args:
        path: A JSON file, an xlsx workbook, a folder of CSV tables, a German timetable, or a benchmark file in the Wen
            or the MDVSP format. A GTFS feed needs `bnp.import_gtfs` instead.
        depots: For a German timetable only, the ids of the stops that are depots. By default they are the stops that
            have a one-character id and a deadhead.
        vehicle_types: For a German timetable only, the ids of the vehicle types to use. By default the first type of
            each group with trips is used.

    Returns:
        The validated instance.

    Raises:
        InputError: The file cannot be read or holds no valid instance, or an option does not fit it.
    """
    is_folder, is_zip = os.path.isdir(path), _starts_with(path, b"PK")
    if _starts_with(path, b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected workbook; save it as plain .xlsx")
    text = "" if is_folder or is_zip else read_text(path)
    if is_german(text):
        return parse_german(text, path, _ids(depots), _ids(vehicle_types))
    if depots or vehicle_types:
        raise InputError(f"{path}: depots and vehicle types can be chosen only in a German timetable")
    if is_folder:
        if os.path.exists(Path(path, "stop_times.txt")):
            raise InputError(f"{path}: {_IS_A_FEED}")
        return read_folder(Path(path))
    return _read_zip(path) if is_zip else _parse_text(text, path)


def write(instance: Instance, path: StrPath, *, force: bool = False) -> None:
    """Write an instance as JSON, as a workbook or as a folder of CSV tables.

    Args:
        instance: The instance to write.
        path: A name that ends in `.json` for JSON or in `.xlsx` for a workbook. An existing folder, a name that ends in
            a slash and a name without a suffix all get CSV tables.
        force: Whether to replace an existing workbook or existing tables, which may have been edited by hand. A JSON
            file is always replaced.

    Raises:
        InputError: The suffix is none of these, tables would be replaced without `force`, or the instance cannot be
            written there.
    """
    target = Path(path)
    suffix = "" if os.path.isdir(path) or str(path).endswith(("/", os.sep)) else target.suffix.lower()
    if suffix not in (".json", ".xlsx", ""):
        raise InputError(f"{path}: the name must end in .json or .xlsx, or in / for a folder of CSV tables")
    if suffix:
        require_writable(path)
    holds_tables = bool(table_files(target)) if os.path.isdir(path) else suffix == ".xlsx" and target.exists()
    if holds_tables and not force:
        raise InputError(f"{path}: already holds tables; choose another name, or replace them with --force")
    {".json": Instance.write, ".xlsx": write_workbook, "": write_folder}[suffix](instance, target)


def _ids(names: Sequence[str]) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names]


def _starts_with(path: StrPath, mark: bytes) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        return file.read(len(mark)) == mark


def _read_zip(path: StrPath) -> Instance:
    with open_archive(path) as archive:
        names = archive.namelist()
    if "[Content_Types].xml" in names:
        return read_workbook(path)
    if any(name.lower().endswith("stop_times.txt") for name in names):
        raise InputError(f"{path}: {_IS_A_FEED}")
    raise InputError(f"{path}: is an archive, but no xlsx workbook; unpack it, or save the workbook as .xlsx")


def _parse_text(text: str, path: StrPath) -> Instance:
    first = text.lstrip()[:1]
    if not first:
        raise InputError(f"{path}: the file is empty")
    if first != "{" and not first.isdigit() and Path(path).suffix.lower() in (".csv", ".toml"):
        raise InputError(f"{path}: is only a part of an instance; give the folder that holds the tables")
    if not first.isdigit():
        return parse_instance(text, path)

    numbers = parse_numbers(text, path)
    lengths = {"Wen": wen_length(numbers), "MDVSP": mdvsp_length(numbers)}
    if len(numbers) == lengths["Wen"]:
        return parse_wen(numbers, path)
    if len(numbers) == lengths["MDVSP"]:
        return parse_mdvsp(numbers, path)
    expected = " or ".join(f"{length:,} in the {name} format" for name, length in lengths.items() if length)
    cause = f"its header calls for {expected}" if expected else "starts with no Wen or MDVSP header"
    raise InputError(f"{path}: has {len(numbers):,} numbers, but {cause}")

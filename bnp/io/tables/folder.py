"""An instance as a folder: CSV tables and scenario.toml."""

from __future__ import annotations

import csv
from contextlib import ExitStack
from pathlib import Path

from bnp.errors import InputError
from bnp.files import replacing
from bnp.io.scenario import Scenario, read_scenario
from bnp.io.scenario_text import scenario_text
from bnp.io.tables.assemble import assemble
from bnp.io.tables.columns import COLUMNS, table_meant, table_named, tables_of
from bnp.io.tables.csv_files import read_csv
from bnp.io.tables.values import cell_of
from bnp.model.instance import Instance

SCENARIO = "scenario.toml"
WRITTEN_AS_CSV = ("trips", "dwells", "locations", "deadheads")


def table_files(folder: Path) -> dict[str, Path]:
    """The folder's file for each table, and for SCENARIO, whatever the case of their names."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    except OSError as fault:
        raise InputError(f"{folder}: cannot be read: {fault.strerror}") from None
    files: dict[str, Path] = {}
    for path in paths:
        table = table_named(path.stem) if path.suffix.lower() in (".csv", ".tsv", ".txt") else None
        part = SCENARIO if path.name.lower() == SCENARIO else table
        if part and files.setdefault(part, path) != path:
            raise InputError(f"{folder}: both {files[part].name} and {path.name} hold the {part}; keep one")
    return files


def read_folder(folder: Path) -> Instance:
    files = table_files(folder)
    for path in set(folder.glob("*.csv")) - set(files.values()):
        if not path.name.startswith((".", "~")) and (hint := table_meant(path.stem, files)):
            raise InputError(f"{path}: is no table of an instance{hint}")
    scenario = files.pop(SCENARIO, None)
    encoding = None if scenario is None else read_scenario(scenario).encoding
    sheets = {table: read_csv(table, path, encoding) for table, path in files.items()}
    return assemble(sheets, scenario, folder, folder.resolve().name)


def write_folder(instance: Instance, folder: Path) -> None:
    """No file is replaced until all are written. Other tables in the folder go: they would contradict these."""
    parts = instance.model_dump(include={"depots", "vehicle_types", "stations"}, exclude_defaults=True)
    scenario = Scenario(name=instance.name, rules=instance.rules.model_dump(exclude_defaults=True), **parts)  # type: ignore[arg-type]
    tables = tables_of(instance)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as fault:
        raise InputError(f"{folder}: the folder cannot be made: {fault.strerror}") from None
    old = table_files(folder)
    with ExitStack() as files:
        scratch = files.enter_context(replacing(old.pop(SCENARIO, folder / SCENARIO)))
        scratch.write_text(scenario_text(scenario), encoding="utf-8")
        for table in (table for table in WRITTEN_AS_CSV if table in tables):
            columns = [
                [cell_of(value, COLUMNS[table][name]) for value in cells] for name, cells in tables[table].items()
            ]
            scratch = files.enter_context(replacing(old.pop(table, folder / f"{table}.csv")))
            with scratch.open("w", encoding="utf-8-sig", newline="") as out:  # Excel needs the mark to see UTF-8
                csv.writer(out).writerows([list(tables[table]), *zip(*columns)])
    for path in old.values():
        try:
            path.unlink()
        except OSError as fault:
            raise InputError(f"{path}: is out of date, but cannot be removed: {fault.strerror}") from None

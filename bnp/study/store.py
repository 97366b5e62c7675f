"""The files of a study: a record and a solution for each run, the lists of their code, and the CSV."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Iterable
from pathlib import Path

from bnp.errors import InputError
from bnp.files import require_writable, write_text
from bnp.study.code import Code
from bnp.study.job import Outcome, RunRecord


class Store:
    """The table `NAME.csv`, and the folder `NAME.runs` beside it.

    Args:
        csv: Where the table goes.
        force: Whether to replace a table that was edited or written elsewhere.

    Attributes:
        csv: The table's file.
        folder: The folder of the runs.
        replaced: The folder to which a run is moved before another takes its name.

    Raises:
        InputError: The name of `csv` does not end in `.csv`.
    """

    def __init__(self, csv: Path, force: bool) -> None:
        if csv.suffix.lower() != ".csv":
            raise InputError(f"{csv}: the name of the results must end in .csv")
        self.csv = csv
        self.force = force
        self.folder = csv.with_suffix(".runs")
        self._written = self.folder / "written.txt"  # the digests of the tables that were written from here
        self._codes = self.folder / "code"
        self.replaced = self.folder / "replaced"

    def open(self) -> None:
        """Make the folder. This fails now, and not after the runs, if their results cannot be kept.

        Raises:
            InputError: The folder or the table cannot be written, or the table is not this store's.
        """
        self._require_unedited()
        try:
            self._codes.mkdir(parents=True, exist_ok=True)
        except OSError as fault:
            raise InputError(f"{self.folder}: cannot be made: {fault.strerror}") from None
        require_writable(self.csv)
        write_text(self.folder / ".gitignore", "*\n")

    def names(self) -> list[str]:
        """The names of all the stored runs, whatever code made them."""
        return sorted(path.stem for path in self.folder.glob("*.json") if "." not in path.stem)

    def record(self, key: str) -> RunRecord | None:
        """None if the run is yet to be done. A damaged record counts as none."""
        try:
            return RunRecord.model_validate_json((self.folder / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None

    def solution(self, key: str) -> str | None:
        """A run's solution as JSON, if it has one."""
        try:
            return (self.folder / f"{key}.solution.json").read_text("utf-8")
        except (OSError, ValueError):
            return None

    def keep(self, key: str, outcome: Outcome) -> None:
        """Write a run's solution and record."""
        if outcome.solution is not None:  # first, since the record says that the run is done
            write_text(self.folder / f"{key}.solution.json", outcome.solution)
        write_text(self.folder / f"{key}.json", outcome.record.model_dump_json(indent=1) + "\n")

    def code(self, digest: str) -> Code | None:
        """The list of files and versions that a digest stands for, if it was kept."""
        try:
            return Code.model_validate_json((self._codes / f"{digest}.json").read_bytes())
        except (OSError, ValueError):
            return None

    def keep_codes(self, codes: Iterable[Code]) -> None:
        """Write the lists from which a later study tells what has changed."""
        for digest, code in {code.digest: code for code in codes}.items():
            write_text(self._codes / f"{digest}.json", json.dumps(code.model_dump(), indent=1, sort_keys=True) + "\n")

    def files(self, key: str) -> list[Path]:
        """Those of a run's files that are there, also if they are damaged."""
        paths = [self.folder / f"{key}.json", self.folder / f"{key}.solution.json"]
        return [path for path in paths if path.exists()]

    def set_aside(self, keys: Iterable[str]) -> None:
        """Move the files of these runs to a new folder, so that the runs are to be done again and nothing is lost."""
        paths = [path for key in keys for path in self.files(key)]
        folders = (self.replaced / str(number) for number in itertools.count(1))
        target = next(folder for folder in folders if not folder.exists())
        try:
            for path in paths:
                target.mkdir(parents=True, exist_ok=True)
                path.rename(target / path.name)
        except OSError as fault:
            raise InputError(f"{target}: the replaced runs cannot be moved there: {fault.strerror}") from None

    def write_table(self, text: str) -> None:
        """Write the CSV.

        Args:
            text: All of it.

        Raises:
            InputError: It cannot be written, or the one that is there is not this store's.
        """
        self._require_unedited()
        digests = {*self._digests(), _digest(text.encode(errors="backslashreplace"))}
        write_text(self._written, "\n".join(sorted(digests)) + "\n")
        write_text(self.csv, text)

    def _digests(self) -> list[str]:
        return self._written.read_text(errors="replace").split() if self._written.is_file() else []

    def _require_unedited(self) -> None:
        if not self.force and self.csv.is_file() and _digest(self.csv.read_bytes()) not in self._digests():
            raise InputError(f"{self.csv}: was edited, or written elsewhere; replace it with --force, or choose --out")


def _digest(table: bytes) -> str:
    return hashlib.sha256(table.replace(b"\r\n", b"\n")).hexdigest()  # git may change the line ends

"""The files of a GTFS feed, in a zip or a folder."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from bnp.errors import InputError, suggestion
from bnp.files import StrPath, decode
from bnp.io.archive import open_archive, unpack
from bnp.io.gtfs.columns import read_header, readings, trimmed
from bnp.io.gtfs.file_names import FEED_FILES
from bnp.io.overlong import CAUSE, overlong_in_csv

if TYPE_CHECKING:
    import pandas as pd

LANDMARK = "trips.txt"  # the folder that holds this file is the feed
USUAL_CODE_PAGE = "Windows-1252"


class Feed:
    """A feed's files by name. The feed may lie in a folder inside the zip or folder that is given."""

    def __init__(self, path: StrPath, encoding: str | None = None) -> None:
        """`encoding` is the code page of the files that are not Unicode."""
        self.path, self.code_page = Path(path), encoding or USUAL_CODE_PAGE
        self.not_utf8: set[str] = set()
        self.overlong: dict[str, dict[int, dict[str, set[str]]]] = {}  # by file and row: what each column may hold
        if self.path.is_dir():
            files = [file for pattern in ("*", "*/*") for file in self.path.glob(pattern) if file.is_file()]
            members = [file.relative_to(self.path).as_posix() for file in files]
        else:
            with open_archive(path) as archive:
                members = [member.filename for member in archive.infolist() if not member.is_dir()]
        places = {member: PurePosixPath(member.replace("\\", "/")) for member in members}
        root = self._root(list(places.values()))
        self._members = {
            place.name.lower() if place.suffix.lower() == ".txt" else place.name: member
            for member, place in places.items()
            if place.parent == root and not place.name.startswith(".")
        }
        # A zip is the feed as it was published, but in a folder people also keep files of their own.
        self.strangers = sorted(self._members.keys() - FEED_FILES) if self.path.is_dir() else []
        self._members = {name: member for name, member in self._members.items() if name not in self.strangers}

    def _root(self, places: list[PurePosixPath]) -> PurePosixPath:
        roots = sorted({place.parent for place in places if place.name.lower() == LANDMARK})
        if not roots:
            inner = next((place for place in places if place.suffix.lower() == ".zip"), None)
            hint = f"; it holds {str(inner)!r}, which may be the feed" if inner else ""
            raise InputError(f"{self.path}: is not a GTFS feed: it has no {LANDMARK}{hint}")
        if len(roots) > 1 and roots[0].parts:
            raise InputError(f"{self.path}: holds several feeds ({', '.join(map(str, roots))}); give one of them")
        return roots[0]

    @property
    def names(self) -> list[str]:
        """The feed's files, without any folder. Names that end in .txt are in lower case."""
        return list(self._members)

    @property
    def paths(self) -> list[Path]:
        """The files on disk that hold the feed."""
        return [self.path / member for member in self._members.values()] if self.path.is_dir() else [self.path]

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def place(self, name: str) -> str:
        """How messages name one of the feed's files."""
        return f"{self.path}: {name}"

    def read(self, name: str) -> bytes:
        """A file's bytes, as published."""
        if name not in self:
            raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs")
        if not self.path.is_dir():
            with open_archive(self.path) as archive:
                return unpack(archive, self._members[name])
        try:
            return (self.path / self._members[name]).read_bytes()
        except OSError as fault:
            raise InputError(f"{self.place(name)}: cannot be read: {fault.strerror}") from None

    def text(self, name: str) -> str:
        """A file's text, without a byte-order mark. GTFS demands UTF-8, but some agencies publish a code page."""
        data = self.read(name)
        try:
            return decode(data, self.place(name))
        except InputError:
            self.not_utf8.add(name)
            return data.removeprefix(b"\xef\xbb\xbf").decode(self.code_page, errors="replace")

    def header(self, name: str) -> list[str]:
        return read_header(self.text(name).lstrip())[0]

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """Columns of a file as trimmed text, indexed by row number. A blank or an absent optional column is "".

        Rows with too many cells are set aside. `require_readable` stops at those that turn out to matter.
        """
        import pandas as pd

        text = self.text(name).lstrip()
        header, separator = read_header(text)
        wanted = [*required, *optional]
        if not header:
            return pd.DataFrame(columns=wanted, dtype=object)
        for column in required:
            if column not in header:
                unused = [other for other in header if other not in wanted]
                near = suggestion(column, unused).replace("did you mean", "is it")
                raise InputError(f"{self.place(name)}: the first line names no column {column}{near}")
        present = {header.index(column): column for column in wanted if column in header}
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
                rows = pd.read_csv(
                    io.BytesIO(text.encode()),
                    sep=separator,
                    usecols=list(present),
                    dtype=object,
                    na_filter=False,
                    index_col=False,
                    skipinitialspace=True,
                    skip_blank_lines=False,
                )
            overlong = overlong_in_csv(text, separator)
        except (ValueError, csv.Error) as fault:
            raise InputError(f"{self.place(name)}: is not valid CSV: {str(fault).rpartition('error: ')[2]}") from None
        columns = {}
        for position, index in enumerate(sorted(present)):
            codes, values = pd.factorize(rows.iloc[:, position].to_numpy())  # few distinct values: trim each once
            values[:] = trimmed(present[index], values)
            columns[present[index]] = values[codes]
        table = pd.DataFrame(columns, index=rows.index + 2, dtype=object)
        self.overlong[name] = {number: readings(header, cells) for number, cells in overlong.items()}
        is_read = (table != "").any(axis=1) & ~table.index.isin(list(overlong))
        return table[is_read].reindex(columns=wanted, fill_value="").astype(object)

    def unreadable(self, name: str, column: str) -> set[str]:
        """What a column may hold in the rows that were set aside."""
        return {value for row in self.overlong.get(name, {}).values() for value in row.get(column, ())}

    def require_readable(self, name: str, **needed: Collection[str]) -> None:
        """Stop at a row that was set aside, if each of these columns may hold one of the values that are needed."""
        for number, row in self.overlong.get(name, {}).items():
            if all(any(value in values for value in row.get(column, ())) for column, values in needed.items()):
                raise InputError(f"{self.place(name)}: row {number}: {CAUSE} Put that cell in quotation marks")

    def rows(self, name: str, columns: Sequence[str]) -> Iterable[tuple[Any, ...]]:
        """The number and the cells of each row of an optional file; none if it is absent."""
        return self.table(name, columns).itertuples(name=None) if name in self else ()

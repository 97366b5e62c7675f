"""What the planning files have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Self

from bnp.errors import InputError, suggestion
from bnp.files import StrPath, read_text, write_json
from bnp.io.json_files import parse_json
from bnp.io.validation import validated
from bnp.model.fields import RecordWithDefaults


class Document(RecordWithDefaults):
    """A record that is a whole JSON file, with a `format` tag."""

    @classmethod
    def read(cls, path: StrPath) -> Self:
        """Read a JSON file in this class's format.

        Args:
            path: The file to read.

        Returns:
            The validated content of the file.

        Raises:
            InputError: The file cannot be read, has another format or is not valid.
        """
        data, expected = parse_json(read_text(path), path), cls.model_fields["format"].default
        if data.get("format", expected) != expected:
            raise InputError(f"{path}: format: is {data['format']!r}, but {expected!r} is needed here")
        return validated(cls, data, path)

    def write(self, path: StrPath) -> None:
        """Write all fields as JSON, atomically.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: The file cannot be written.
        """
        write_json(path, self.model_dump(mode="json"))


class Problem(Document):
    """A document that is a planner's input, which people may write by hand."""

    def write(self, path: StrPath) -> None:
        """Write the problem as JSON, atomically. Fields at their default are left out.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: The file cannot be written.
        """
        tag = self.model_dump(include={"format"})
        write_json(path, tag | self.model_dump(mode="json", exclude_defaults=True))


def require_unique(place: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{place}: {name!r} appears {count} times")


def require_known(place: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: unknown {what} {name!r}{suggestion(name, known)}")


def require_rising(place: str, what: str, rows: Sequence[tuple[float, float]]) -> None:
    for (lower, _), (upper, _) in pairwise(rows):
        if upper <= lower:
            raise ValueError(f"{place} must list rising {what}, but {upper:g} follows {lower:g}")

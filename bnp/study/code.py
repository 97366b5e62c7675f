"""The code that makes a run: its digest, and how it differs from other code."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from importlib.machinery import ModuleSpec

from pydantic import BaseModel, Field

from bnp.study.modules import Finder, is_installed, is_standard, library_version

DIGEST_LENGTH = 16
MOST_LISTED = 5  # of the changes in one message
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


class Code(BaseModel, frozen=True):
    """All the code that a run may use.

    Attributes:
        sent: The digest of the file that the study names, by its name. Its text travels with a job.
        files: The digest of each file that the run may import, by its path from the top package down.
        libraries: The version of each library, by the name that imports it.
        python: The version of Python, without the number of its patch.
    """

    sent: dict[str, str] = Field(default_factory=dict)
    files: dict[str, str] = Field(default_factory=dict)
    libraries: dict[str, str] = Field(default_factory=dict)
    python: str = PYTHON

    @cached_property
    def digest(self) -> str:
        """It is the same on every machine that has this code."""
        return digest_of(self.model_dump())

    def changes_since(self, old: Code) -> list[str]:
        """The files that differ, and then the versions."""
        before = old.files | old.sent
        after = self.files | self.sent
        files = [file for file in sorted(before | after) if before.get(file) != after.get(file)]
        files.sort(key=lambda file: file not in before or file not in after)  # edits first, then what they import
        then = old.libraries | {"Python": old.python}
        now = self.libraries | {"Python": self.python}
        names = [name for name in sorted(then | now) if then.get(name) != now.get(name)]
        return files + [f"{name} ({then.get(name) or 'none'} to {now.get(name) or 'none'})" for name in names]

    def changes_here(self, only: Collection[str] | None = None) -> list[str]:
        """What this process would import differently, or not find.

        Args:
            only: The names of the modules whose files are read again. All are by default.

        Returns:
            The files that differ, and then the versions.
        """
        finder = Finder(sys.path)
        files = dict(self.files)
        for file in self.files:
            name = _module_name(file)
            if only is None or name in only:
                module = finder.find(name)
                content = module.content() if module else None
                files[file] = "" if content is None else file_digest(content)
        libraries = {name: library_version(name) for name in self.libraries}
        return Code(sent=self.sent, files=files, libraries=libraries).changes_since(self)


def digest_of(value: object) -> str:
    """The digest of a value as JSON, whatever the order of its keys."""
    return file_digest(json.dumps(value, sort_keys=True, default=repr).encode())


def file_digest(content: bytes) -> str:
    """The digest of a file, whatever its line ends are, since git may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:DIGEST_LENGTH]


def listed(changes: Sequence[str]) -> str:
    """The first few changes as text, with the number of the rest."""
    rest = len(changes) - MOST_LISTED
    return ", ".join(changes[:MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def uncovered_modules(codes: Iterable[Code], known: Collection[str]) -> list[str]:
    """The modules, besides the `known`, that this process has imported and that are in no library and no code."""
    covered = {_module_name(file) for code in codes for file in code.files}
    uncovered = set()
    for name, module in list(sys.modules.items()):
        if name in known or is_standard(name):
            continue
        spec = getattr(module, "__spec__", None)
        if isinstance(spec, ModuleSpec) and spec.origin and spec.has_location and not is_installed(spec.origin):
            uncovered.add(spec.name)
    return sorted(uncovered - covered)


def _module_name(file: str) -> str:
    *packages, name = file.split("/")
    return ".".join([*packages, name.partition(".")[0]]).removesuffix(".__init__")

"""The user's own functions. They travel as source text, so a worker needs no copy of their file."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from bnp.errors import InputError, suggestion
from bnp.files import read_text

STARTING_PATH = tuple(sys.path)  # before the user's files add to it

_import_paths: dict[str, list[str]] = {}  # by the file that was loaded


class Function(NamedTuple):
    """A function in a file of the user's.

    Attributes:
        file: The file's absolute path.
        source: The file's text when the study was read.
        name: The function's name.
    """

    file: str
    source: str
    name: str

    @classmethod
    def named(cls, reference: str, folder: Path, place: str) -> Function:
        """Load the function that a study names, so that a fault shows before anything runs.

        Args:
            reference: `FILE.py:NAME`.
            folder: The folder that the file is relative to.
            place: What an error calls the reference.

        Returns:
            The function, with the text of its file.

        Raises:
            InputError: The file cannot be read or run, or has no such function.
        """
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f'{place}: {reference!r} must have the form "FILE.py:FUNCTION"')
        try:
            function = cls(str((folder / file).resolve()), read_text(folder / file), name)
            names = vars(_module(function.file, function.source))
        except (Exception, SystemExit) as fault:
            raise InputError(f"{place}: {reference}: {described(fault)}") from None
        if not callable(names.get(name)):
            raise InputError(f"{place}: {file} has no function {name!r}{suggestion(name, names)}")
        return function

    @property
    def package(self) -> str:
        """The package that its file lies in, or nothing."""
        return _module(self.file, self.source).__package__ or ""

    @property
    def import_path(self) -> list[str]:
        """Where its imports are looked for. Folders that only the study's other files have added come last."""
        _module(self.file, self.source)
        return [*_import_paths[self.file], *sys.path]

    def load(self) -> Callable[..., Any]:
        """The function itself. Its file is run once in a process."""
        return getattr(_module(self.file, self.source), self.name)


@cache
def _module(file: str, source: str) -> ModuleType:
    folder = root = Path(file).parent
    packages: list[str] = []
    while root.name and any((package / "__init__.py").exists() for package in (root, root.parent)):
        packages.insert(0, root.name)
        root = root.parent
    neighbours = [str(folder), str(root)]
    foreign = set(sys.path) - {*STARTING_PATH, *neighbours}
    sys.path += [path for path in neighbours if path not in sys.path]
    module = ModuleType(".".join([*packages, f"_study_{Path(file).stem}"]))
    module.__file__ = file
    module.__package__ = ".".join(packages)
    sys.modules[module.__name__] = module  # dataclasses look for it there
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    _import_paths[file] = [path for path in sys.path if path not in foreign]
    return module


def described(fault: BaseException) -> str:
    """An exception in one line, with where it was raised unless it is meant for users."""
    if isinstance(fault, InputError):
        return str(fault)
    trace = fault.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    file = trace.tb_frame.f_code.co_filename if trace else __file__
    where = f" ({Path(file).name}, line {trace.tb_lineno})" if trace and file != __file__ else ""
    return f"{type(fault).__name__}: {fault}{where}"

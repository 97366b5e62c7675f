"""The code that a run can reach: all of bnp, and what the user's file imports, followed from file to file."""

from __future__ import annotations

from pathlib import Path

from bnp.study.code import Code, file_digest
from bnp.study.functions import STARTING_PATH, Function
from bnp.study.imports import imported_names
from bnp.study.modules import Finder, is_library, is_standard, library_version

OUR_PACKAGES = ("bnp", "bnp_pricing")
NUMERICAL_LIBRARIES = ("highspy", "llvmlite", "numba", "numpy", "pyscipopt", "scipy")  # bnp's others change no result


class Reach:
    """The code of a study's runs. Each file is read when it is first needed, so a later edit needs a new Reach."""

    def __init__(self) -> None:
        self._ours = _our_code()
        self._codes: dict[Function, Code] = {}

    def code(self, function: Function | None) -> Code:
        """The code of a run.

        Args:
            function: The user's function that the run calls, if there is one.

        Returns:
            bnp and its numerical libraries, with the function's file and all that this imports.
        """
        if function is None:
            return self._ours
        if function not in self._codes:
            self._codes[function] = _with_function(self._ours, function)
        return self._codes[function]


def _our_code() -> Code:
    finder = Finder(STARTING_PATH)
    files = {}
    for package in OUR_PACKAGES:
        for module in finder.below(package):
            if (content := module.content()) is not None:
                files[module.file] = file_digest(content)
    return Code(files=files, libraries={name: library_version(name) for name in NUMERICAL_LIBRARIES})


def _with_function(ours: Code, function: Function) -> Code:
    finder = Finder(function.import_path)
    files = dict(ours.files)
    libraries = dict(ours.libraries)
    waiting = imported_names(function.source, function.package)
    while waiting:
        name = waiting.pop()
        top = finder.find(name.partition(".")[0])
        if top is None or is_standard(name) or top.name in (*OUR_PACKAGES, *libraries):
            continue
        if is_library(top):
            libraries[top.name] = library_version(top.name)
            continue
        for module in finder.along(name):
            if module.file not in files and (content := module.content()) is not None:
                files[module.file] = file_digest(content)
                waiting |= imported_names(content, module.package)
    sent = {Path(function.file).name: file_digest(function.source.encode())}
    return Code(sent=sent, files=files, libraries=libraries)

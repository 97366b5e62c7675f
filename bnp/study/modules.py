"""Finding modules as Python would, but without importing them, and telling libraries from code that may be edited."""

from __future__ import annotations

import pkgutil
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

LIBRARY_FOLDERS = frozenset({"site-packages", "dist-packages"})

_distributions_by_package = cache(metadata.packages_distributions)


class Module(NamedTuple):
    """A module that could be imported.

    Attributes:
        name: Its dotted name.
        spec: Where it is, and what would load it.
        folders: Those in which a package has its modules. A plain module has none.
    """

    name: str
    spec: ModuleSpec
    folders: list[str]

    @property
    def package(self) -> str:
        """The package that its relative imports start from."""
        return self.name if self.folders else self.name.rpartition(".")[0]

    @property
    def file(self) -> str:
        """Its file from the top package down, which is the same wherever that lies."""
        return "/".join([*filter(None, self.package.split(".")), Path(self.spec.origin or "").name])

    def content(self) -> bytes | None:
        """None if it has no file, as a folder without an `__init__.py` has none."""
        read = getattr(self.spec.loader, "get_data", None)
        try:
            return read(self.spec.origin) if read and self.spec.origin else None
        except OSError:
            return None


class Finder:
    """The modules on one import path, as they are on disk now."""

    def __init__(self, path: Sequence[str]) -> None:
        self._path = list(path)
        self._found: dict[str, Module | None] = {}
        PathFinder.invalidate_caches()

    def find(self, name: str) -> Module | None:
        """The module of this dotted name, if there is one."""
        if name not in self._found:
            self._found[name] = None
            if spec := self._spec(name):
                folders = list(spec.submodule_search_locations or ())
                self._found[name] = Module(name=name, spec=spec, folders=folders)
        return self._found[name]

    def along(self, dotted: str) -> Iterator[Module]:
        """Those of `a`, `a.b` and `a.b.c` that are modules."""
        parts = dotted.split(".")
        for count in range(1, len(parts) + 1):
            if module := self.find(".".join(parts[:count])):
                yield module

    def below(self, name: str) -> Iterator[Module]:
        """A module and, if it is a package, all the modules in it at any depth."""
        if module := self.find(name):
            yield module
            for inner in pkgutil.iter_modules(module.folders):
                yield from self.below(f"{name}.{inner.name}")

    def _spec(self, name: str) -> ModuleSpec | None:
        parent, _, last = name.rpartition(".")
        if not last:
            return None
        if parent:
            package = self.find(parent)
            return PathFinder.find_spec(last, package.folders) if package else None
        for finder in sys.meta_path:  # an editable install has a finder of its own
            if spec := finder.find_spec(name, self._path if finder is PathFinder else None):
                return spec
        return None


def is_standard(name: str) -> bool:
    """Whether a dotted name belongs to Python's standard library."""
    return name.partition(".")[0] in sys.stdlib_module_names


def is_installed(path: str) -> bool:
    """Whether a path lies among the installed packages."""
    return not LIBRARY_FOLDERS.isdisjoint(Path(path).parts)


def is_library(top: Module) -> bool:
    """Whether a version stands for the code of this top-level module. It does not after `pip install FOLDER`."""
    if not all(map(is_installed, top.folders or [top.spec.origin or ""])):
        return False
    distributions = _distributions(top.name)
    return bool(distributions) and not any(map(_is_from_a_folder, distributions))


@cache
def library_version(name: str) -> str:
    """The version of what provides a top-level module. It is empty if that is not installed."""
    return " ".join(sorted({distribution.version for distribution in _distributions(name)}))


@cache
def _distributions(name: str) -> list[metadata.Distribution]:
    try:
        return [metadata.distribution(name)]
    except metadata.PackageNotFoundError:  # it has another name, which takes far longer to find
        return [metadata.distribution(other) for other in _distributions_by_package().get(name, ()) if other]


def _is_from_a_folder(distribution: metadata.Distribution) -> bool:
    """Packages of conda name the folder in which they were built, but they are releases."""
    is_of_conda = "conda" in (distribution.read_text("INSTALLER") or "")
    return '"dir_info"' in (distribution.read_text("direct_url.json") or "") and not is_of_conda

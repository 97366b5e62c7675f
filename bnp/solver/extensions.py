"""What a user may add to a solve. The built-in parts have the same signatures; docs/extending.md is the manual."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Protocol

from bnp.errors import InputError
from bnp.model.instance import Instance
from bnp.model.limits import Resource, Row

if TYPE_CHECKING:
    from bnp.methods.events import Event
    from bnp.network.columns import Chain
    from bnp.solver.master.node import Node
    from bnp.solver.core.decisions import Split


class Pricer(Protocol):
    def __call__(self, node: Node, /) -> Iterable[Chain]:
        """Blocks that may have a negative reduced cost."""


class BranchingRule(Protocol):
    def __call__(self, node: Node, /) -> Iterable[Split]:
        """Ways to divide the node; none to leave it to the next rule."""


class Heuristic(Protocol):
    def __call__(self, node: Node, /) -> object:
        """Look for schedules, and give them to `node.offer`."""


class MasterRows(Protocol):
    def __call__(self, instance: Instance, /) -> Iterable[Row]:
        """Limits on all blocks together."""


class Callback(Protocol):
    def __call__(self, event: Event, /) -> object:
        """Hear of the search's progress."""


@dataclass(frozen=True, kw_only=True)
class Extensions:
    pricers: Sequence[Pricer] = ()
    branching: Sequence[BranchingRule] = ()
    heuristics: Sequence[Heuristic] = ()
    rows: Sequence[MasterRows] = ()
    resources: Sequence[Resource] = ()
    callbacks: Sequence[Callback] = ()

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            given, wanted = getattr(self, name), "Resources" if name == "resources" else "functions"
            items = tuple(given) if isinstance(given, Iterable) else (None,)
            if not all(isinstance(item, Resource) if name == "resources" else callable(item) for item in items):
                raise InputError(f"Extensions: {name} must be a list of {wanted}, not {given!r}")
            object.__setattr__(self, name, items)

    def rows_of(self, instance: Instance) -> list[Row]:
        rows = [row for source in self.rows for row in source(instance)]
        for row in rows:
            if not isinstance(row, Row):
                raise InputError(f"Extensions: a function in rows must yield Rows, not {row!r}")
        return rows


NO_EXTENSIONS = Extensions()

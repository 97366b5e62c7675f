"""What a user may add to a solve. The built-in parts have the same signatures; docs/extending.md is the manual."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Protocol

from bnp.budget import Budget
from bnp.errors import InputError
from bnp.model.instance import Instance
from bnp.model.limits import Cut, Resource, Row

if TYPE_CHECKING:
    from bnp.network.columns import Chain
    from bnp.solver.core.cuts import SubsetRow
    from bnp.solver.core.decisions import Split
    from bnp.solver.core.events import Event
    from bnp.solver.core.iterations import Iteration
    from bnp.solver.master.node import Node


class Pricer(Protocol):
    def __call__(self, node: Node, /) -> Iterable[Chain]:
        """Blocks that may have a negative reduced cost."""


class Separator(Protocol):
    def __call__(self, node: Node, /) -> Iterable[Cut | SubsetRow]:
        """Rows that every legal schedule keeps, and that the node's LP solution may break."""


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


class Monitor(Protocol):
    def __call__(self, iteration: Iteration, /) -> object:
        """Hear of an iteration of column generation."""


@dataclass(frozen=True, kw_only=True)
class Extensions:
    pricers: Sequence[Pricer] = ()
    branching: Sequence[BranchingRule] = ()
    heuristics: Sequence[Heuristic] = ()
    rows: Sequence[MasterRows] = ()
    resources: Sequence[Resource] = ()
    callbacks: Sequence[Callback] = ()
    separators: Sequence[Separator] = ()
    monitors: Sequence[Monitor] = ()

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            given, wanted = getattr(self, name), "Resources" if name == "resources" else "functions"
            items = tuple(given) if isinstance(given, Iterable) else (None,)
            if not all(isinstance(item, Resource) if name == "resources" else callable(item) for item in items):
                raise InputError(f"Extensions: {name} must be a list of {wanted}, not {given!r}")
            object.__setattr__(self, name, items)

    def timed(self, budget: Budget) -> Extensions:
        """The same functions, with their time booked under "extension". A generator's is spent as it is read."""

        def timed(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
            def call(argument: object) -> object:
                with budget.timing("extension"):
                    answer = function(argument)
                    return list(answer) if isinstance(answer, Iterator) else answer

            return call

        names = (field.name for field in fields(self) if field.name != "resources")
        wrapped: dict[str, Any] = {name: [timed(function) for function in getattr(self, name)] for name in names}
        return replace(self, **wrapped)

    def rows_of(self, instance: Instance) -> list[Row]:
        rows = [row for source in self.rows for row in source(instance)]
        for row in rows:
            if not isinstance(row, Row):
                raise InputError(f"Extensions: a function in rows must yield Rows, not {row!r}")
        return rows


NO_EXTENSIONS = Extensions()

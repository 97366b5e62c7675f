"""What a user may add to a solve. The built-in parts have the same signatures; docs/extending.md is the manual."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Protocol

from bnp.budget import Budget
from bnp.errors import InputError
from bnp.lazy import LazyModule
from bnp.model.instance import Instance
from bnp.model.limits import Cut, Resource, Row
from bnp.solver.core.events import Event
from bnp.solver.core.iterations import Iteration

if TYPE_CHECKING:
    from bnp.network import columns
    from bnp.solver.core import cuts, decisions
    from bnp.solver.master import node as nodes
else:  # these load numba and SCIP
    columns = LazyModule("bnp.network.columns")
    cuts = LazyModule("bnp.solver.core.cuts")
    decisions = LazyModule("bnp.solver.core.decisions")
    nodes = LazyModule("bnp.solver.master.node")


class Pricer(Protocol):
    """A function that proposes columns. Bounds come from the built-in labelling alone, so it may miss some."""

    def __call__(self, node: nodes.Node, /) -> Iterable[columns.Chain]:
        """Look for improving blocks.

        Args:
            node: The restricted master's solution and duals.

        Returns:
            Blocks that may have a negative reduced cost.
        """


class Separator(Protocol):
    """A function that finds cuts. The search's proofs rest on their validity."""

    def __call__(self, node: nodes.Node, /) -> Iterable[Cut | cuts.SubsetRow]:
        """Look for cuts.

        Args:
            node: A node whose LP solution is fractional.

        Returns:
            Rows that every legal schedule keeps, and that the LP solution may break.
        """


class BranchingRule(Protocol):
    """A function that proposes ways to divide a node."""

    def __call__(self, node: nodes.Node, /) -> Iterable[decisions.Split]:
        """Look for splits.

        Args:
            node: A node whose LP is solved.

        Returns:
            The candidates for strong branching, or none to leave the node to the next rule.
        """


class Heuristic(Protocol):
    """A function that looks for schedules."""

    def __call__(self, node: nodes.Node, /) -> object:
        """Look for schedules, and give them to `node.offer`.

        Args:
            node: A node whose LP is solved, or nearly.

        Returns:
            Anything. It is ignored.
        """


class MasterRows(Protocol):
    """A function that adds limits to the model."""

    def __call__(self, instance: Instance, /) -> Iterable[Row]:
        """Make the rows, once before the search.

        Args:
            instance: The instance to be solved.

        Returns:
            Limits on all blocks together.
        """


class Callback(Protocol):
    """A function that hears of the search's progress."""

    def __call__(self, event: Event, /) -> object:
        """Hear of an event.

        Args:
            event: What has happened.

        Returns:
            Anything. It is ignored.
        """


class Monitor(Protocol):
    """A function that hears of each iteration of column generation that serves the proof."""

    def __call__(self, iteration: Iteration, /) -> object:
        """Hear of an iteration.

        Args:
            iteration: Its values and times.

        Returns:
            Anything. It is ignored.
        """


@dataclass(frozen=True, kw_only=True)
class Extensions:
    """A user's own parts of the method.

    Raises:
        InputError: If a field is not a list of the right kind.
    """

    pricers: Sequence[Pricer] = ()
    """Tried in turn before the built-in labelling."""
    branching: Sequence[BranchingRule] = ()
    """Asked in turn, after the built-in rules on the number of buses, on stations and on peaks."""
    heuristics: Sequence[Heuristic] = ()
    """Run at the root, and now and then in the tree."""
    rows: Sequence[MasterRows] = ()
    """Give limits on a sum over all blocks."""
    resources: Sequence[Resource] = ()
    """Limits on a sum within each block."""
    callbacks: Sequence[Callback] = ()
    """Hear of better schedules and bounds."""
    separators: Sequence[Separator] = ()
    """Asked at each node of the tree whose LP solution is fractional."""
    monitors: Sequence[Monitor] = ()
    """Hear of each iteration of column generation."""

    def __post_init__(self) -> None:
        for field in fields(self):
            items = _checked_items(field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, items)

    @property
    def steers_the_search(self) -> bool:
        """Whether some of the user's code is given nodes, which must then be those of the whole instance."""
        return bool(self.pricers or self.separators or self.branching or self.heuristics)

    def timed(self, budget: Budget) -> Extensions:
        """The same functions, with their time booked under "extension". A generator's is spent as it is read."""

        def timed(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
            def call(argument: object) -> object:
                with budget.timing("extension"):
                    answer = function(argument)
                    return list(answer) if isinstance(answer, Iterator) else answer

            return call

        names = [field.name for field in fields(self) if field.name != "resources"]
        wrapped: dict[str, Any] = {name: [timed(function) for function in getattr(self, name)] for name in names}
        return replace(self, **wrapped)

    def rows_of(self, instance: Instance) -> list[Row]:
        rows = [row for source in self.rows for row in source(instance)]
        for row in rows:
            if not isinstance(row, Row):
                raise InputError(f"Extensions: a function in rows must yield Rows, not {row!r}")
        return rows


def _checked_items(name: str, given: object) -> tuple[object, ...]:
    def fits(item: object) -> bool:
        return isinstance(item, Resource) if name == "resources" else callable(item)

    if isinstance(given, Iterable):
        items = tuple(given)
        if all(map(fits, items)):
            return items
    wanted = "Resources" if name == "resources" else "functions"
    raise InputError(f"Extensions: {name} must be a list of {wanted}, not {given!r}")


NO_EXTENSIONS = Extensions()

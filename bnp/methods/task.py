"""What a method is given, and where it puts what it finds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp.budget import Budget
from bnp.model.checker import check_blocks
from bnp.model.instance import Instance
from bnp.model.limits import Cut, Limit, Row
from bnp.model.schedule import Block
from bnp.settings import Settings
from bnp.solver.extensions import NO_EXTENSIONS, Extensions


class Best(NamedTuple):
    cost: float
    vehicles: int
    blocks: Callable[[], Sequence[Block]]  # called only when a result is written


@dataclass
class Task:
    """A method calls `budget.spend` or `budget.check` a few times a second; both raise Stopped when it must end.

    The result is made from the fields below, so they must be true at each such call.
    """

    instance: Instance
    settings: Settings
    budget: Budget
    executor: Executor | None = None
    extensions: Extensions = NO_EXTENSIONS
    rows: Sequence[Row] = ()  # what the extensions' functions gave

    best: Best | None = None  # at first the user's `start`, if there is one
    lower_bound: float = -math.inf  # proved for every legal schedule; a heuristic leaves it
    fleet_bound: int | None = None  # likewise
    cuts: Sequence[Cut] = ()  # the user's, on which the bounds rest
    infeasible: str | None = None  # the reason, once it is proved
    ending: str = "the method is a heuristic"  # why there is no proof when the method returns by itself
    statistics: dict[str, float] = field(default_factory=dict)
    refresh: Callable[[], None] = lambda: None  # called before these fields are read

    @property
    def limits(self) -> list[Limit]:
        return [*self.rows, *self.extensions.resources]

    def offer(self, blocks: Sequence[Block]) -> float:
        """Check a complete schedule, keep it if it is the best so far, and return its cost."""
        schedule = check_blocks(self.instance, blocks)
        if self.best is None or schedule.cost < self.best.cost:
            self.best = Best(schedule.cost, len(schedule.blocks), lambda: schedule.blocks)
        self.budget.spend(0.0)
        return schedule.cost

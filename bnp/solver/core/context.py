"""What the parts of one search share."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from bnp.budget import Budget
from bnp.model.instance import Instance
from bnp.settings import Component
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.tuning import Tuning


@dataclass
class Context:
    budget: Budget
    scale: CostScale
    incumbent: Incumbent
    random: np.random.Generator
    tuning: Tuning = field(default_factory=Tuning)
    without: frozenset[Component] = frozenset()
    threads: Executor | None = None  # prices layers side by side
    instance: Instance | None = None  # for users' code to read
    complete: Callable[[Problem, Context], Problem] = lambda problem, _: problem  # fixes blocks for the open trips

    def is_cut_off(self, bound: float) -> bool:
        """Whether a part of the search with this bound holds nothing worth finding."""
        return self.scale.rounded_up(bound) >= self.incumbent.cutoff

    def uses(self, component: Component) -> bool:
        return component not in self.without

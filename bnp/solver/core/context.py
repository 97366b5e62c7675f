"""What the parts of one search share."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from bnp.budget import Budget
from bnp.extensions import NO_EXTENSIONS, Extensions
from bnp.model.instance import Instance
from bnp.settings import Component
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent


@dataclass
class Context:
    budget: Budget
    scale: CostScale
    incumbent: Incumbent
    random: np.random.Generator
    threads: Executor | None = None  # prices layers side by side
    without: frozenset[Component] = frozenset()
    extensions: Extensions = NO_EXTENSIONS  # they stay in the process that called `solve`
    instance: Instance | None = None  # for them to read

    def is_cut_off(self, bound: float) -> bool:
        """Whether a part of the search with this bound holds nothing worth finding."""
        return self.scale.rounded_up(bound) >= self.incumbent.cutoff

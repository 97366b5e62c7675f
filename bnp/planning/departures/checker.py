"""Checking an order of departures against (30) to (34) of the paper."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from bnp.model.replay import require
from bnp.planning.departures.plan import DeparturePlan


def deviations(sequence: Sequence[int], kind: int) -> np.ndarray:
    """After each departure, how many buses of one type have left beyond its even share."""
    departed, total = np.cumsum(np.asarray(sequence) == kind), len(sequence)
    return (departed * total - departed[-1] * np.arange(1, total + 1)) / total


def check_departures(counts: Sequence[int] | Mapping[str, int], plan: DeparturePlan) -> float:
    """Check an order of departures, and recompute its objective.

    Args:
        counts: The departures of each type, as a list in the order of the plan's types or as a mapping by name.
        plan: The plan to check.

    Returns:
        The true value of the plan's criterion.

    Raises:
        IllegalSchedule: The order does not have these counts, or the plan's objective or bound is not that value.
    """
    if isinstance(counts, Mapping):
        require(set(counts) == set(plan.types), f"is for the types {', '.join(plan.types)}")
        counts = [counts[name] for name in plan.types]
    departed = Counter(plan.sequence)
    require(departed, "has no departure")
    require(all(0 <= kind < len(counts) for kind in departed), "names a type that does not exist")
    for kind, count in enumerate(counts):
        require(departed[kind] == count, f"type {kind} departs {departed[kind]} times, not {count}")
    rows = (deviations(plan.sequence, kind) for kind in departed)
    if plan.criterion == "max":
        objective = float(max(np.abs(row).max() for row in rows))
    else:
        objective = float(sum(row @ row for row in rows))
    require(math.isclose(plan.objective, objective, abs_tol=1e-9), f"states {plan.objective}, but it is {objective}")
    require(math.isclose(plan.lower_bound, objective, abs_tol=1e-9), "claims to be optimal, but its gap is open")
    return objective

"""Long computations that can be paused.

Column generation, a node of the tree and a dive are generators that yield after each iteration. Whoever drives one may
do other work between two iterations, so the incumbent may have improved when the generator resumes. No generator yields
inside a `with` block of the budget.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

Steps = Generator[None, None, T]


def run_to_end(steps: Steps[T]) -> T:
    """Run all the steps without a pause, and return their result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result

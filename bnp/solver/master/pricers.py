"""The built-in pricer, in the form of a user's."""

from __future__ import annotations

from collections.abc import Callable

from bnp.solver.master.lagrange import Round
from bnp.solver.master.node import Node


def labelling(most: int = 50, coarseness: float = 0.0) -> Callable[[Node], Round]:
    """The built-in pricer: up to `most` blocks a layer. It is a heuristic if `coarseness` is above 0."""
    return lambda node: node.price(None, most, coarseness)

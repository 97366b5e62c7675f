"""The built-in pricer, in the form of a user's."""

from __future__ import annotations

from collections.abc import Callable

from bnp.solver.master.lagrange import PricingRound
from bnp.solver.master.node import Node


def labelling(most: int = 50, coarseness: float = 0.0) -> Callable[[Node], PricingRound]:
    """Make the built-in pricer, to filter or wrap.

    Args:
        most: The most blocks that it gives for each layer.
        coarseness: 0 for exact pricing. Above 0 it is a heuristic, which treats levels that differ by this share of
            the battery as equal.

    Returns:
        A pricer that calls `node.price` at the LP's duals.
    """
    return lambda node: node.price(most=most, coarseness=coarseness)

"""The pricers that column generation tries in turn."""

from __future__ import annotations

from collections.abc import Callable

from bnp.extensions import Pricer
from bnp.solver.master.lagrange import NO_LINE, Round, price_layers
from bnp.solver.master.node import Node


def labelling(most: int = 50, coarseness: float = 0.0) -> Callable[[Node], Round]:
    """The built-in pricer: up to `most` blocks a layer. It is a heuristic if `coarseness` is above 0."""
    return lambda node: price_layers(node.problem, node.start.duals, node.context, most, coarseness)


def proving_nothing(pricer: Pricer) -> Callable[[Node], Round]:
    """A user's pricer. Only its chains are taken, so neither what it finds nor what it misses can reach a bound."""
    return lambda node: Round(node.columns(pricer(node) or ()), node.problem.tables.trips, NO_LINE, NO_LINE)

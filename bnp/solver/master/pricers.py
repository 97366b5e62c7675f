"""The pricers that column generation tries in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from bnp.network.columns import Chain
from bnp.solver.master.lagrange import NO_LINE, Round, price_layers
from bnp.solver.master.node import Node
from bnp_pricing import EXACT, Resolution


def labelling(most: int = 50, coarseness: float = 0.0) -> Callable[[Node], Round]:
    """The built-in pricer: up to `most` blocks a layer. It is a heuristic if `coarseness` is above 0."""
    resolution = Resolution(min(max(round(1 / coarseness), 1), 1000), 6) if coarseness > 0 else EXACT
    return lambda node: price_layers(node.problem, node.start.duals, node.context, most, resolution)


def proving_nothing(pricer: Callable[[Node], Iterable[Chain]]) -> Callable[[Node], Round]:
    """A user's pricer. Only its chains are taken, so neither what it finds nor what it misses can reach a bound."""
    return lambda node: Round(node.columns(pricer(node) or ()), node.problem.tables.trips, NO_LINE, NO_LINE)

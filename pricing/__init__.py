"""Resource-constrained shortest paths on a directed acyclic graph: arrays in, paths out."""

from pricing.graph import Arcs, Graph, build_graph, subgraph
from pricing.paths import Paths
from pricing.pricer import Priced, TooManyLabels, arcs_below, cheapest_relaxed, price
from pricing.restrictions import Restrictions, admitted, unrestricted

__all__ = [
    "Arcs",
    "Graph",
    "Paths",
    "Priced",
    "Restrictions",
    "TooManyLabels",
    "admitted",
    "arcs_below",
    "build_graph",
    "cheapest_relaxed",
    "price",
    "subgraph",
    "unrestricted",
]

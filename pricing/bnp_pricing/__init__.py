"""Resource-constrained shortest paths on a directed acyclic graph: arrays in, paths out."""

from bnp_pricing.graph import Arcs, Graph, build_graph, subgraph
from bnp_pricing.paths import Paths
from bnp_pricing.pricer import Priced, TooManyLabels, arcs_below, cheapest_relaxed, price
from bnp_pricing.restrictions import Restrictions, admitted, unrestricted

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

"""Resource-constrained shortest paths on a directed acyclic graph: arrays in, paths out."""

from bnp_pricing.arcs import NO_ROW, Arcs, Meters, Vehicle
from bnp_pricing.completion import Prices
from bnp_pricing.graph import Graph, build_graph, subgraph
from bnp_pricing.labelling import TooManyLabels
from bnp_pricing.network import Arc, Network, Path
from bnp_pricing.passes import EXACT, Resolution
from bnp_pricing.paths import Paths
from bnp_pricing.pricer import Priced, cheapest_relaxed, cheapest_through, follow, price, relaxed_through
from bnp_pricing.restrictions import UNRESTRICTED, Restrictions, admitted
from bnp_pricing.subset_rows import SubsetRows

__all__ = [
    "EXACT",
    "NO_ROW",
    "UNRESTRICTED",
    "Arc",
    "Arcs",
    "Graph",
    "Meters",
    "Network",
    "Path",
    "Paths",
    "Priced",
    "Prices",
    "Resolution",
    "Restrictions",
    "SubsetRows",
    "TooManyLabels",
    "Vehicle",
    "admitted",
    "build_graph",
    "cheapest_relaxed",
    "cheapest_through",
    "follow",
    "price",
    "relaxed_through",
    "subgraph",
]

"""Everything for extending branch-and-price. docs/extending.md is the manual."""

from bnp.solver.extensions import BranchingRule, Callback, Extensions, Heuristic, MasterRows, Pricer
from bnp.methods.events import Event
from bnp.model.limits import Resource, Row
from bnp.network.columns import Chain
from bnp.network.export import to_networkx
from bnp.solver.master.node import Node
from bnp.solver.master.pricers import labelling
from bnp.solver.tree.branching import on_follow_on, on_layer
from bnp.solver.core.decisions import Follows, RunsFrom, Split

__all__ = [
    "BranchingRule",
    "Callback",
    "Chain",
    "Event",
    "Extensions",
    "Follows",
    "Heuristic",
    "MasterRows",
    "Node",
    "Pricer",
    "Resource",
    "Row",
    "RunsFrom",
    "Split",
    "labelling",
    "on_follow_on",
    "on_layer",
    "to_networkx",
]

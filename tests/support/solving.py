"""Ways to call the solver and its parts."""

import numpy as np

import bnp
from bnp.budget import Budget
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem

# With this, a tiny instance goes through the stages that are meant for large ones.
ALL_STAGES = bnp.Tuning(
    first_order_from=0,
    parts_from_trips=0,
    neighbourhoods_from_trips=0,
    short_list_from_stations=1,
    coarse_from_arcs=0,
    finish_trips=2,
)

# Without these components, the stored cases need more than a few nodes.
FOR_A_LARGE_TREE = ["cuts", "dives", "strong-branching"]


def send_subtrees_at_once(monkeypatch):
    """Workers get nodes as soon as there are any, in jobs of a node or two."""
    monkeypatch.setattr("bnp.solver.search.LNS_FROM_WORK", 0.0)
    monkeypatch.setattr("bnp.solver.search.WORKER_START_WORK", 0.0)
    monkeypatch.setattr("bnp.solver.primal.lns.SHORTEST_ROUND", 0.001)
    monkeypatch.setattr("bnp.solver.tree.subtrees.SHORTEST_JOB", 0.02)


def mip(instance, **options):
    return bnp.solve(instance, method="mip", threads=1, **options)


def prepared(instance):
    problem = Problem.of(Tables(instance)).with_graphs(Budget())
    return problem, Context(
        budget=Budget(), scale=CostScale.of(problem), incumbent=Incumbent(problem), random=np.random.default_rng(0)
    )

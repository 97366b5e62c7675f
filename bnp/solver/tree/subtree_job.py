"""A job that searches the subtrees under some open nodes. It holds all that it needs, so it can run in any process.

A job and its outcome travel as bytes, whatever the executor. So a worker that is a thread shares nothing with the
search either. The outcome names the tables and the graphs that came with the job, and does not hold them again. That
keeps one copy of each in the tree, and keeps true the tests by identity, such as `next_trip is tables.next_trip`.
"""

from __future__ import annotations

import io
import pickle
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bnp.budget import Budget, Stopped
from bnp.network.columns import Columns
from bnp.settings import Component
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.decisions import Decision
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import run_to_end
from bnp.solver.tree.search import OpenNode, Tree
from bnp.tuning import Tuning

OVERRUN = 3  # a job is stopped in the middle of a node once it has done so many times its work, since others wait


class SubtreeJob(NamedTuple):
    nodes: list[OpenNode]
    whole: Problem  # without graphs
    scale: CostScale
    schedule: Columns | None  # the incumbent's
    cost: float  # likewise

    # What the tree has learnt
    pseudocosts: dict[Decision, float]
    pool: Columns
    pool_nodes: int
    nodes_to_skip: int  # of the subset-row separator
    backoff: int  # likewise

    # Limits
    max_arcs: int
    open_elsewhere: int
    work: float
    seconds: float  # until the deadline

    seed: int
    tuning: Tuning
    without: frozenset[Component]


class Outcome(NamedTuple):
    """The leaves that replace a job's nodes. They and their bounds speak only of the schedules that beat `cost`."""

    open_nodes: list[OpenNode]
    closed_bound: float
    cost: float  # of the worker's incumbent
    schedules: list[Columns]  # those that it found, the best first
    pseudocosts: dict[Decision, float]  # those that have changed
    new_columns: Columns  # of the pool
    nodes: int
    cuts: int
    work: float


def pack_job(job: SubtreeJob) -> bytes:
    return pickle.dumps(job, pickle.HIGHEST_PROTOCOL)


def run_packed_job(packed: bytes) -> bytes:
    """This is what a worker runs. `unpack_outcome` reads its result."""
    job: SubtreeJob = pickle.loads(packed)
    file = io.BytesIO()
    _OutcomePickler(file, job).dump(_search(job))
    return file.getvalue()


def unpack_outcome(packed: bytes, job: SubtreeJob) -> Outcome:
    outcome: Outcome = _OutcomeUnpickler(io.BytesIO(packed), job).load()
    return outcome


def _search(job: SubtreeJob) -> Outcome:
    """There are no dives, because one may take longer than the job. Plunges look for schedules instead."""
    budget = Budget(deadline=time.monotonic() + job.seconds, work_limit=OVERRUN * job.work)
    incumbent = Incumbent(job.whole, job.cost)
    incumbent.columns = job.schedule
    schedules: list[Columns] = []
    incumbent.listeners.append(schedules.append)
    context = Context(
        budget=budget,
        scale=job.scale,
        incumbent=incumbent,
        random=np.random.default_rng(job.seed),
        tuning=job.tuning,
        without=job.without,
    )
    tree = _tree(job, context)
    with suppress(Stopped):  # the node in hand stays open
        while not tree.is_finished:
            run_to_end(tree.solve_node())
            half_a_node = budget.work / max(tree.nodes, 1) / 2
            if budget.work + half_a_node >= job.work:
                break
    pseudocosts = tree.branching.pseudocosts.items()
    return Outcome(
        open_nodes=tree.open_nodes(),
        closed_bound=tree.closed_bound,
        cost=incumbent.cost,
        schedules=schedules[::-1],
        pseudocosts={decision: score for decision, score in pseudocosts if score != job.pseudocosts.get(decision)},
        new_columns=tree.branching.pool.columns.new_to(job.pool),
        nodes=tree.nodes,
        cuts=tree.cuts,
        work=budget.work,
    )


def _tree(job: SubtreeJob, context: Context) -> Tree:
    tree = Tree(job.nodes, context)
    tree.branching.pseudocosts = dict(job.pseudocosts)
    tree.branching.pool.columns = job.pool
    tree.branching.pool.nodes = job.pool_nodes
    tree.separation.nodes_to_skip = job.nodes_to_skip
    tree.separation.backoff = job.backoff
    tree.max_arcs = job.max_arcs
    tree.open_elsewhere = job.open_elsewhere
    return tree


def _shared_objects(job: SubtreeJob) -> list[object]:
    """The parts of a job that never change and that its outcome may refer to, in the same order in both processes."""
    objects: list[object] = []
    for node in job.nodes:
        problem = node.problem
        objects += [node.start, problem, problem.tables, problem.next_trip, problem.capacity, problem.design]
        objects += problem.graphs
        objects += [graph.vehicle for graph in problem.graphs]
        objects += problem.cuts.items
    return objects


class _OutcomePickler(pickle.Pickler):
    """Writes a shared object as its number."""

    def __init__(self, file: io.BytesIO, job: SubtreeJob) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._objects = _shared_objects(job)  # while they are held, no other object gets the `id` of one
        self._numbers = {id(shared): number for number, shared in enumerate(self._objects)}

    def persistent_id(self, obj: object) -> int | None:
        return self._numbers.get(id(obj))


class _OutcomeUnpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, job: SubtreeJob) -> None:
        super().__init__(file)
        self._objects = _shared_objects(job)

    def persistent_load(self, pid: int) -> object:
        return self._objects[pid]

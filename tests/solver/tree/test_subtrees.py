"""Subtrees in workers: the same optimum, a valid bound whatever becomes of a job, and runs that repeat."""

from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import pytest

import bnp
from bnp.budget import Budget, Stopped
from bnp.extend import Extensions
from bnp.solver.primal import lns_job
from bnp.solver.solve import BranchAndPrice
from bnp.solver.tree import subtree_job, subtrees
from bnp.solver.tree.search import Tree
from tests.support.cases import BRANCHING, FRACTIONAL
from tests.support.solving import FOR_A_LARGE_TREE, send_subtrees_at_once


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    send_subtrees_at_once(monkeypatch)


class Inline(Executor):
    """Runs each job as it is submitted."""

    def __init__(self):
        self.jobs = 0

    def submit(self, function, /, *args):
        self.jobs += 1
        future = Future()
        self.settle(future, lambda: function(*args))
        return future

    def settle(self, future, run):
        future.set_result(run())


class Failing(Inline):
    def settle(self, future, run):
        if self.jobs % 2:
            future.set_exception(EOFError())
        else:
            future.set_result(run())


class Cancelling(Inline):
    def settle(self, future, run):
        future.cancel()


class ShutDown(Inline):
    def settle(self, future, run):
        raise RuntimeError("cannot schedule new futures after shutdown")


def search_of(case, executor, threads=3, **options):
    options = {"without": FOR_A_LARGE_TREE} | options
    return BranchAndPrice(bnp.Instance(**case["instance"]), Budget(), threads=threads, executor=executor, **options)


def prove(search, case):
    """Run the search, and read its bound wherever it spends work."""
    bounds = []
    search.budget.listeners.append(lambda: bounds.append(search.lower_bound))
    search.run()
    assert max(bounds) <= case["cost"] + 1e-5
    assert (search.lower_bound, search.incumbent.cost) == pytest.approx([case["cost"]] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("without", "cases"),
    [(FOR_A_LARGE_TREE, FRACTIONAL[::3]), (["dives", "cuts", "plunges"], BRANCHING), (["strong-branching"], BRANCHING)],
)
def test_subtrees_prove_the_stored_optima(without, cases):
    executor = Inline()
    for case in cases:
        prove(search_of(case, executor, without=without), case)
    assert executor.jobs


@pytest.mark.parametrize("kind", [Failing, Cancelling, ShutDown])
def test_the_nodes_of_a_lost_job_are_solved_here(kind, caplog):
    for case in BRANCHING:
        caplog.clear()
        prove(search_of(case, kind()), case)
        assert caplog.text.count("goes on without them") == 1


@pytest.mark.parametrize("overrun", [0.1, 0.4])
def test_a_job_that_is_stopped_in_a_node_leaves_it_open(overrun, monkeypatch):
    monkeypatch.setattr(subtree_job, "OVERRUN", overrun)
    for case in BRANCHING:
        prove(search_of(case, Inline()), case)


def test_nodes_that_never_come_back_stay_in_the_bound():
    """The search is interrupted once it has solved all its own nodes, and waits for a worker that does not answer."""

    class Silent(Inline):
        def settle(self, future, run):
            pass

    def interrupt(future, budget):
        budget.interrupt()

    unproved = 0
    for case in BRANCHING:
        search = search_of(case, Silent())
        with pytest.MonkeyPatch.context() as patch, suppress(Stopped):
            patch.setattr("bnp.solver.search.WORKER_START_WORK", 1e9)
            patch.setattr(subtrees, "wait_for", interrupt)
            search.run()
        assert search.lower_bound <= case["cost"] + 1e-5
        unproved += search.lower_bound < search.incumbent.cutoff
    assert unproved


def test_a_schedule_that_the_checker_refuses_prunes_nothing(monkeypatch):
    """The worker claims a schedule under the optimum, and closes all its nodes by it."""
    honest_search = subtree_job._search

    def false_search(job):
        cost = min(node.bounds.lowest for node in job.nodes)
        schedule = job.nodes[0].start.columns  # no schedule at all
        return honest_search(job)._replace(open_nodes=[], closed_bound=cost, cost=cost, schedules=[schedule])

    monkeypatch.setattr(subtree_job, "_search", false_search)
    for case in BRANCHING:
        executor = Inline()
        prove(search_of(case, executor, threads=2), case)
        assert executor.jobs == 1


def test_returned_nodes_share_the_tables_and_the_graphs(monkeypatch):
    take_back = Tree.take_back
    returned = []

    def checked(tree, batch, *, open_nodes, **rest):
        sent = batch.nodes[0].problem
        for node in open_nodes:
            assert node.problem.tables is node.problem.cuts.tables is sent.tables
            assert node.problem.next_trip is sent.tables.next_trip
            assert all(one is other for one, other in zip(node.problem.graphs, sent.graphs, strict=True))
        returned.extend(open_nodes)
        take_back(tree, batch, open_nodes=open_nodes, **rest)

    monkeypatch.setattr(Tree, "take_back", checked)
    for case in BRANCHING:
        search_of(case, Inline(), without=[*FOR_A_LARGE_TREE, "elimination"]).run()
    assert returned


@pytest.mark.parametrize("field", ["pricers", "separators", "branching", "heuristics", "monitors"])
def test_users_code_keeps_the_tree_in_this_process(field):
    case = BRANCHING[0]
    executor = Inline()
    prove(search_of(case, executor, extensions=Extensions(**{field: [lambda _: ()]})), case)
    assert executor.jobs == 0


def test_the_methods_that_end_at_the_root_send_nothing():
    executor = Inline()
    for case in BRANCHING:
        search_of(case, executor, root_only=True, without=[*FOR_A_LARGE_TREE, "plunges"]).run()
    assert executor.jobs == 0


def test_a_run_repeats_on_any_executor_under_a_work_limit():
    case = BRANCHING[-1]
    instance = bnp.Instance(**case["instance"])
    options = {"threads": 2, "without": FOR_A_LARGE_TREE}
    limit = 0.6 * bnp.solve(instance, executor=Inline(), **options).work
    inline = Inline()
    with ThreadPoolExecutor(1) as threads:
        runs = [bnp.solve(instance, work_limit=limit, executor=one, **options) for one in (inline, threads, None)]
    assert inline.jobs
    assert runs[0].reason == "work limit"
    assert runs[0].lower_bound <= case["cost"] + 1e-5
    assert len({(run.cost, run.lower_bound, run.statistics["nodes"], repr(run.blocks)) for run in runs}) == 1


def test_the_workers_take_turns_between_the_tree_and_neighbourhoods(monkeypatch):
    monkeypatch.setattr("bnp.solver.search.Search._stages_share", lambda _: 0.75)
    functions = []

    class Recording(Inline):
        def submit(self, function, /, *args):
            functions.append(function)
            return super().submit(function, *args)

    tuning = bnp.Tuning(neighbourhoods_from_trips=0, hopeful_gap=1e6)
    for case in BRANCHING:
        prove(search_of(case, Recording(), threads=2, tuning=tuning), case)
    changes = list(pairwise(functions))
    assert changes.count((subtree_job.run_packed_job, lns_job.run_job)) > len(BRANCHING)

"""Strong branching's evaluations against the LPs that they estimate, and the starts that they hand on."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bnp
from bnp.budget import Budget
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.decisions import FleetSize, Follows, RunsFrom, TermCount
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.core.steps import run_to_end
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.lagrange import zero_duals
from bnp.solver.master.relaxation import solve_relaxation
from bnp.solver.master.simplex import SimplexMaster
from bnp.solver.master.vertex import Vertex
from bnp.solver.master.warm_start import BASIC, WarmStart
from bnp.solver.tree import branching, search
from bnp.solver.tree.evaluation import Evaluator
from bnp.solver.tree.pool import GlobalPool
from bnp.solver.tree.search import OpenNode, Tree
from tests.support.cases import FRACTIONAL

RULES = [rule for stage in branching.AFTER_USERS_RULES for rule in stage]


def begun(instance, **options):
    problem = Problem.of(Tables(instance)).with_graphs(Budget())
    scale = CostScale.of(problem)
    return problem, Context(
        budget=Budget(),
        scale=scale,
        incumbent=Incumbent(problem, scale.ceiling),
        random=np.random.default_rng(0),
        **options,
    )


def root_evaluator(instance):
    problem, context = begun(instance, tuning=bnp.Tuning(lent_columns=100, kept_columns=1000))
    context.incumbent.offer = lambda columns: False  # so that no root is cut off
    relaxation = run_to_end(
        solve_relaxation(problem, WarmStart(Columns.of(), zero_duals(problem)), BoundsByFleetSize(problem), context)
    )
    gap = context.scale.max_block_cost
    further = GlobalPool(context).lend(relaxation, gap)
    decisions = [split.decision for rule in RULES for split in list(rule(relaxation.node(problem, context)))[:3]]
    return relaxation, further, Evaluator(relaxation, further, gap, context), decisions


def exact_gain(vertex, child):
    """By HiGHS. Over the LP's solutions, the value moves as the reduced costs say."""
    bounds = np.column_stack((vertex.lower, np.where(child.is_zero, 0, vertex.upper)))
    sides = [(sign * child.amounts, side) for sign, side in ((1, child.most), (-1, -child.least)) if np.isfinite(side)]
    rows, most = map(np.array, zip(*sides)) if sides else (None, None)
    result = linprog(vertex.reduced_cost, rows, most, vertex.matrix, np.zeros(vertex.matrix.shape[0]), bounds)
    return result.fun - vertex.reduced_cost @ vertex.value if result.status == 0 else np.inf


def test_a_whole_evaluation_finds_the_childs_lp_value_and_a_short_one_stays_under_it():
    kinds = set()
    for instance in [bnp.Instance(**case["instance"]) for case in FRACTIONAL[::3]] + [bnp.generate(40, seed=2)]:
        relaxation, further, evaluator, decisions = root_evaluator(instance)
        vertex, slack = Vertex.of(relaxation.master, further), 0.01 * evaluator.context.scale.unit
        for decision in decisions:
            kinds.add(type(decision))
            children = evaluator.children(decision)
            expected = [min(exact_gain(vertex, child), evaluator.gap) for child in children]
            assert evaluator.gains(children, 500) == pytest.approx(expected, rel=1e-3, abs=slack)
            assert (np.array(evaluator.gains(children, 2)) <= 1.001 * np.array(expected) + slack).all()
    assert kinds >= {FleetSize, TermCount, Follows, RunsFrom}


@pytest.mark.parametrize("case", FRACTIONAL[::4], ids=lambda case: case["instance"]["name"])
def test_an_evaluation_bars_what_its_child_bars_and_hands_it_a_basis(case):
    relaxation, _, evaluator, decisions = root_evaluator(bnp.Instance(**case["instance"]))
    for decision in decisions:
        for problem, child in zip(decision.children(relaxation.master.problem), evaluator.children(decision)):
            if not len(child.amounts):
                assert (child.is_zero[: len(evaluator.columns)] == ~problem.allows(evaluator.columns)).all()
            for pivots in (1, 500):
                _, start = evaluator.warm_start(decision, child, pivots)
                columns, design, slacks, tight, _ = start.basis
                assert (columns == BASIC).sum() + (design == BASIC).sum() + len(slacks) == len(set(tight))
                master = SimplexMaster(problem, evaluator.context.scale.max_block_cost, start.only_basic())
                assert sum(statuses.count(BASIC) for statuses in master.lp.getBase()) == len(master.held_rows)


@pytest.mark.parametrize("limit", ["MAX_ARCS", "MAX_WARM_TRIPS"])
def test_a_tree_that_spares_its_memory_proves_the_same(limit, monkeypatch):
    monkeypatch.setattr(search, limit, 0)
    for case in FRACTIONAL[::5]:
        result = bnp.solve(bnp.Instance(**case["instance"]), without=["cuts", "dives"])
        assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))


def test_a_plunge_leaves_the_rest_of_the_tree_open():
    cut_short = 0
    for case in FRACTIONAL[::3]:
        problem, context = begun(bnp.Instance(**case["instance"]), without=frozenset(["cuts"]))
        start = WarmStart(columns=Columns.of(), duals=zero_duals(problem))
        tree = Tree([OpenNode(problem=problem, start=start, bounds=BoundsByFleetSize(problem))], context)
        run_to_end(tree.plunge())
        assert tree.bound <= case["cost"] + 1e-3
        cut_short += not tree.is_finished
        run_to_end(tree.solve())
        assert (tree.bound, context.incumbent.cost) == pytest.approx([case["cost"]] * 2, abs=1e-2)
    assert cut_short


def test_duals_that_are_far_too_high_are_a_start_like_any_other():
    bounds = []
    for dual in (0, 1e4):
        problem, context = begun(bnp.generate(12))
        by_fleet = BoundsByFleetSize(problem)
        run_to_end(solve_relaxation(problem, WarmStart(Columns.of(), zero_duals(problem) + dual), by_fleet, context))
        bounds.append(by_fleet.lowest)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-3)

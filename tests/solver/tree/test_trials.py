"""Strong branching's trials against the LPs that they estimate, and the starts that they hand on."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bnp
from bnp.budget import Budget
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.decisions import Buses, Count, Follows, RunsFrom
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import NO_EXTENSIONS
from bnp.solver.master.lagrange import Envelope, no_duals
from bnp.solver.master.relaxation import relax
from bnp.solver.master.simplex import BASIC, Master, Start
from bnp.solver.master.vertex import Vertex
from bnp.solver.tree import branching, search
from bnp.solver.tree.pool import Pool
from bnp.solver.tree.search import Branch, Tree
from bnp.solver.tree.trials import Trials
from tests.support.cases import FRACTIONAL

RULES = [rule for stage in branching.LAST_STAGES for rule in stage]


def begun(instance, **options):
    problem = Problem.of(Tables(instance)).built(Budget())
    scale = CostScale.of(problem)
    return problem, Context(Budget(), scale, Incumbent(problem, scale.ceiling), np.random.default_rng(0), **options)


def root_trials(instance):
    problem, context = begun(instance, tuning=bnp.Tuning(lent_columns=100, kept_columns=1000))
    context.incumbent.offer = lambda columns: False  # so that no root is cut off
    relaxation = relax(problem, Start(Columns.of(), no_duals(problem)), Envelope(problem), context)
    room = context.scale.dearest_block
    further = Pool(context).beside(relaxation, room)
    decisions = [split.decision for rule in RULES for split in list(rule(relaxation.node(problem, context)))[:3]]
    return relaxation, further, Trials(relaxation, further, room, context), decisions


def exact_rise(vertex, child):
    """By HiGHS. Over the LP's solutions, the value moves as the reduced costs say."""
    bounds = np.column_stack((vertex.lower, np.where(child.barred, 0, vertex.upper)))
    sides = [(sign * child.amounts, side) for sign, side in ((1, child.most), (-1, -child.least)) if np.isfinite(side)]
    rows, most = map(np.array, zip(*sides)) if sides else (None, None)
    result = linprog(vertex.reduced_cost, rows, most, vertex.matrix, np.zeros(vertex.matrix.shape[0]), bounds)
    return result.fun - vertex.reduced_cost @ vertex.value if result.status == 0 else np.inf


def test_a_whole_trial_finds_the_childs_lp_value_and_a_short_one_stays_under_it():
    kinds = set()
    for instance in [bnp.Instance(**case["instance"]) for case in FRACTIONAL[::3]] + [bnp.generate(40, seed=2)]:
        relaxation, further, trials, decisions = root_trials(instance)
        vertex, slack = Vertex.of(relaxation.master, further), 0.01 * trials.context.scale.unit
        for decision in decisions:
            kinds.add(type(decision))
            children = trials.children(decision)
            expected = [min(exact_rise(vertex, child), trials.room) for child in children]
            assert trials.rises(children, 500) == pytest.approx(expected, rel=1e-3, abs=slack)
            assert (np.array(trials.rises(children, 2)) <= 1.001 * np.array(expected) + slack).all()
    assert kinds >= {Buses, Count, Follows, RunsFrom}


@pytest.mark.parametrize("case", FRACTIONAL[::4], ids=lambda case: case["instance"]["name"])
def test_a_trial_bars_what_its_child_bars_and_hands_it_a_basis(case):
    relaxation, _, trials, decisions = root_trials(bnp.Instance(**case["instance"]))
    for decision in decisions:
        for problem, child in zip(decision.children(relaxation.master.problem), trials.children(decision)):
            if not len(child.amounts):
                assert (child.barred[: len(trials.columns)] == ~problem.allows(trials.columns)).all()
            for pivots in (1, 500):
                _, start = trials.start(decision, child, pivots)
                columns, purchases, slacks, tight, _ = start.basis
                assert (columns == BASIC).sum() + (purchases == BASIC).sum() + len(slacks) == len(set(tight))
                master = Master(problem, trials.context.scale.dearest_block, start.bare())
                assert sum(statuses.count(BASIC) for statuses in master.lp.getBase()) == len(master.held)


@pytest.mark.parametrize("limit", ["MOST_ARCS", "MOST_WARM_TRIPS"])
def test_a_tree_that_spares_its_memory_proves_the_same(limit, monkeypatch):
    monkeypatch.setattr(search, limit, 0)
    for case in FRACTIONAL[::5]:
        result = bnp.solve(bnp.Instance(**case["instance"]), without=["cuts", "dives"])
        assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))


def test_a_plunge_leaves_the_rest_of_the_tree_open():
    cut_short = 0
    for case in FRACTIONAL[::3]:
        problem, context = begun(bnp.Instance(**case["instance"]), without=frozenset(["cuts"]))
        tree = Tree(
            [Branch(problem, Start(Columns.of(), no_duals(problem)), Envelope(problem))], context, NO_EXTENSIONS
        )
        tree.plunge()
        assert tree.bound <= case["cost"] + 1e-3
        cut_short += not tree.is_finished
        tree.run()
        assert (tree.bound, context.incumbent.cost) == pytest.approx([case["cost"]] * 2, abs=1e-2)
    assert cut_short


def test_duals_that_are_far_too_high_are_a_start_like_any_other():
    bounds = []
    for dual in (0, 1e4):
        problem, context = begun(bnp.generate(12))
        envelope = Envelope(problem)
        relax(problem, Start(Columns.of(), no_duals(problem) + dual), envelope, context)
        bounds.append(envelope.bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-3)

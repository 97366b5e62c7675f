"""HiGHS beside other users of it, and what becomes of its statuses."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array

import bnp
from bnp import highs
from bnp.planning import plan_night
from bnp.solver.presolve.program import Program
from experiments.peers import time_space
from tests.support.schedules import yard

PATIENCE = 300  # seconds, for what must not hang; the kernels may have to compile


def covering(size, whole=False):
    """A random covering problem, which takes HiGHS many pivots, and in whole numbers many nodes."""
    rng = np.random.default_rng(0)
    return highs.Model(
        cost=rng.uniform(1, 2, size),
        lower=np.zeros(size),
        upper=np.ones(size),
        whole=np.full(size, whole),
        matrix=csc_array((rng.random((size, size)) < 0.03) + np.eye(size)),
        row_lower=np.ones(size),
        row_upper=np.full(size, np.inf),
    )


def users_own_run(threads):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    solver.addVar(0, 1)
    return solver.run() == highspy.HighsStatus.kOk


def fail_with(monkeypatch, fault):
    """Make every run fail: in the call of that name, or with that model status."""
    if isinstance(fault, str):
        monkeypatch.setattr(highspy.Highs, fault, lambda *_: highspy.HighsStatus.kError)
    else:
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: fault)


FAULTS = ["setOptionValue", "passModel", "run", highspy.HighsModelStatus.kUnknown]


@pytest.fixture(scope="module")
def city():
    city = bnp.generate(40, seed=1)
    return city.replace(vehicle_types=[bus.replace(battery=None) for bus in city.vehicle_types], stations=[])


def solved(city):
    return bnp.solve(city, threads=1, tuning=bnp.Tuning(first_order_from=0))


@pytest.fixture(scope="module")
def cost(city):
    return solved(city).cost


@pytest.fixture
def flows(monkeypatch):
    """The outcomes of the solver's runs of HiGHS."""
    outcomes = []
    solve = Program.solve

    def spy(*arguments, **options):
        outcomes.append(outcome := solve(*arguments, **options))
        return outcome

    monkeypatch.setattr(Program, "solve", spy)
    return outcomes


@pytest.mark.parametrize("user_is_first", [True, False])
def test_every_order_works_in_several_threads_beside_the_users_own_runs(city, cost, flows, user_is_first):
    night = yard((6, 18, 140), (6, 20, 210), station={"demand_charge": 0.2})

    def in_turn(threads):
        assert not user_is_first or users_own_run(threads)
        for _ in range(2):
            assert solved(city).cost == pytest.approx(cost)
            assert plan_night(*night).status == "optimal"
            assert users_own_run(threads)

    pools = {threads: ThreadPoolExecutor(1) for threads in (1, 2, 3)}  # new threads, which HiGHS has not seen
    for running in [pool.submit(in_turn, threads) for threads, pool in pools.items()]:
        running.result(PATIENCE)
    assert len(flows) >= 6 and all(flow.values is not None for flow in flows)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_solver_says_that_highs_failed_and_does_without(city, cost, flows, fault, monkeypatch, caplog):
    fail_with(monkeypatch, fault)
    result = solved(city)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert [(flow.values, flow.bound) for flow in flows] == [(None, -math.inf)]
    assert "HiGHS" in caplog.text


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failure_proves_nothing_of_a_night_or_in_the_peer(city, fault, monkeypatch, caplog):
    fail_with(monkeypatch, fault)
    plan = plan_night(*yard((6, 18, 140)))
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert "HiGHS" in caplog.text
    assert plan_night(*yard((6, 18, 240), station={"grid_kw": 10})).status == "unknown"
    with pytest.raises(highs.HighsFailure):
        time_space.highs(city.replace(rules=city.rules.replace(depot_returns=False)), None, 0)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"no_such_option": 1}, "refused the option no_such_option"),
        ({}, {"time_limit": -1.0}, "refused the option time_limit"),
        ({"matrix": csc_array(1e30 * np.eye(5))}, {}, "refused the model"),
        ({"cost": -np.ones(5), "upper": np.full(5, np.inf)}, {}, "unbounded"),
    ],
)
def test_what_highs_refuses_is_a_failure(change, options, message):
    with pytest.raises(highs.HighsFailure, match=message):
        highs.run(replace(covering(5), **change), options)


@pytest.mark.parametrize(("least", "ending"), [(0, highs.Ending.OPTIMAL), (1, highs.Ending.INFEASIBLE)])
def test_a_model_without_variables_is_judged_by_its_rows(least, ending):
    model = replace(covering(0), matrix=csc_array((1, 0)), row_lower=np.array([least]), row_upper=np.ones(1))
    assert highs.run(model, {}).ending is ending


def test_the_work_is_told_in_the_callers_thread_and_alike_in_every_run(monkeypatch):
    monkeypatch.setattr(highs, "PIVOTS_AT_ONCE", 2)

    def told():
        calls = []
        highs.run(covering(200), {}, lambda *steps: calls.append((threading.get_ident(), *steps)))
        return [call for call in calls if any(call[1:])]

    first = told()
    assert len(first) > 1 and first == told()
    assert {thread for thread, _, _ in first} == {threading.get_ident()}


@pytest.mark.parametrize("whole", [False, True])
def test_the_caller_stops_a_run(whole, monkeypatch):
    monkeypatch.setattr(highs, "PIVOTS_AT_ONCE", 1)
    model = covering(200, whole)
    options = {"time_limit": float(PATIENCE)}
    answer = highs.run(model, options, lambda pivots, rounds: pivots + rounds > 0)
    assert (answer.ending, answer.reason) == (highs.Ending.STOPPED, "interrupted by user")
    with pytest.raises(ZeroDivisionError):
        highs.run(model, options, lambda pivots, rounds: 1 / 0)


def test_a_mip_that_is_killed_keeps_its_solution(monkeypatch):
    news = {}
    monkeypatch.setattr(highs, "replace", lambda answer, **fields: news.update(fields) or replace(answer, **fields))
    model = covering(300, whole=True)
    answer = highs.run_apart(model, {"time_limit": float(PATIENCE)}, lambda: len(news) == 2)
    assert answer.ending is highs.Ending.STOPPED
    assert (model.matrix @ answer.values > 1 - 1e-6).all()
    assert -math.inf < answer.mip_bound < model.cost @ answer.values


def test_a_process_that_is_lost_is_a_failure(monkeypatch):
    start_serving = highs.start_serving

    def lost(module):
        process = start_serving(module)
        process.kill()
        return process

    monkeypatch.setattr(highs, "start_serving", lost)
    with pytest.raises(highs.HighsFailure, match="ended early"):
        highs.run_apart(covering(5, whole=True), {}, lambda: False)

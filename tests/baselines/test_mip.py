"""Method `mip` makes claims about the same schedules as branch-and-price, so the two must agree."""

import os
import random
import signal

import pytest

import bnp
from bnp.baselines.mip import formulation, program, search
from tests.support.cases import exact_cases
from tests.support.commands import run_bnp
from tests.support.instances import two_loops
from tests.support.oracle import best_schedule
from tests.support.paths import ROOT
from tests.support.random_instances import varied
from tests.support.solving import mip

QUICK_CASES = random.Random(0).sample([case for case in exact_cases() if len(case["instance"]["trips"]) <= 8], 16)


@pytest.mark.parametrize("case", QUICK_CASES, ids=lambda case: case["instance"]["name"])
def test_exact_case(case):
    result = mip(bnp.Instance.model_validate(case["instance"]))
    assert result.status == case["status"]
    if case["status"] == "optimal":
        assert result.cost == pytest.approx(case["cost"], abs=1e-3)
        assert result.statistics["lp_bound"] <= case["cost"] + 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_equals_brute_force(seed):
    instance = varied(seed, trips=3)
    best, result = best_schedule(instance), mip(instance)
    assert result.status == ("optimal" if best else "infeasible")
    if best:
        assert result.cost == pytest.approx(best[0], abs=1e-3)
        assert result.vehicles_lower_bound <= best[1]


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 101),
        ({"max_sessions": 0}, 200),
        ({"max_block_minutes": 89}, 200),
        ({"station": {"build_cost": 7}}, 108),
        ({"station": {"chargers": 0}}, 200),
        ({"station": {"setup_minutes": 15}}, 101),  # gains just the 10 kWh that are lacking
        ({"station": {"setup_minutes": 15.1}}, 200),
        ({"rules": {"charging": "full"}}, 200),
        ({"rules": {"charging": "fixed", "fixed_charge_minutes": 30}}, 101),
        ({"rules": {"charging": "fixed", "fixed_charge_minutes": 31}}, 200),
        ({"battery": {"charge_curve": [[0.5, 10]]}}, 200),  # the quick part of the curve is behind the bus
        ({"battery": {"soc_start": 1, "soc_max": 0.55}}, 200),
        ({"fixed_cost": 1e9}, 1e9 + 1),
    ],
)
def test_each_rule_binds(changes, cost):
    result = mip(two_loops(**changes))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-3))


def test_the_discount_is_kept_apart_from_the_cost():
    """One bus needs no session, but 20 kWh at 0.5 pay for one."""
    result = mip(two_loops(km=25), discount=0.5)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 101, 100)
    assert "discount" in result.reason
    figures = [result.statistics[name] for name in ("kwh_charged", "discounted_cost", "discounted_bound")]
    assert figures == pytest.approx([20, 91, 91])


def test_a_discount_too_small_to_use_leaves_the_proof():
    result = mip(two_loops(km=25), discount=0.01)
    assert (result.status, result.cost, result.statistics["kwh_charged"]) == ("optimal", 100, 0)


def test_a_trip_beyond_the_range_is_named():
    result = mip(two_loops(km=51))
    assert (result.status, result.reason) == ("infeasible", "trip 't0' is in no legal block")


def test_dwells_are_refused_by_name(tmp_path):
    instance, dwell = two_loops(), {"station": "A", "arrival": 5, "departure": 9, "km": 3}
    instance.replace(trips=[instance.trips[0].replace(dwells=[dwell])]).write(tmp_path / "dwells.json")
    done = run_bnp("solve", tmp_path / "dwells.json", "--method", "mip")
    assert done.returncode == 2
    assert "trips[0].dwells: method 'mip' cannot handle charging during a trip" in done.stderr


@pytest.mark.parametrize(("module", "limit"), [(formulation, "MOST_LINKS"), (program, "MOST_VARIABLES")])
def test_a_model_too_large_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(bnp.InputError, match="'mip' cannot handle a model of more than 2 "):
        mip(two_loops())


def test_start_is_kept_when_there_is_no_time():
    start = mip(two_loops())
    result = mip(two_loops(), start=start, time_limit=0)
    assert (result.status, result.cost, result.reason) == ("feasible", start.cost, "time limit")


def test_a_dear_start_is_improved():
    assert mip(two_loops(), start=mip(two_loops(max_sessions=0))).cost == 101


def test_a_process_of_its_own_gives_the_same(monkeypatch):
    case = next(case for case in QUICK_CASES if case["status"] == "optimal")
    monkeypatch.setattr(search, "SMALL_VARIABLES", 0)
    result = mip(bnp.Instance.model_validate(case["instance"]))
    assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))


@pytest.mark.parametrize("small", [10**6, 0])
def test_ctrl_c_keeps_the_best_so_far(small, monkeypatch):
    def interrupt(now):
        if now.cost is not None:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(search, "SMALL_VARIABLES", small)
    result = mip(bnp.read(ROOT / "instances/stcp-37.json"), progress=interrupt)
    assert (result.status, result.reason) == ("feasible", "interrupted")


def test_an_exception_in_a_callback_passes_through_scip():
    def fail(now):
        if now.cost is not None:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        mip(bnp.read(ROOT / "instances/stcp-37.json"), progress=fail)

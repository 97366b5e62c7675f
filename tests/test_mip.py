"""Method `mip` makes claims about the same schedules as branch-and-price, so the two must agree."""

import os
import random
import signal

import pytest

import bnp
from bnp.baselines.mip import formulation, program, search
from tests.oracle import best_schedule, tiny_instance
from tests.support import ROOT, exact_cases, run_bnp

QUICK_CASES = random.Random(0).sample([case for case in exact_cases() if len(case["instance"]["trips"]) <= 8], 16)


def mip(instance, **options):
    return bnp.solve(instance, method="mip", threads=1, **options)


def shuttle(*, km=30, rules=None, station=None, **bus):
    """Two trips from the depot and back, half an hour apart, on a battery of 50 kWh."""
    battery = {"capacity_kwh": 50, "kwh_per_km": {"service": 1, "deadhead": 1}} | bus.pop("battery", {})
    trip = {"origin": "A", "destination": "A", "km": km}
    return bnp.Instance(
        locations=[{"id": "A"}],
        trips=[trip | {"id": f"t{at}", "departure": at, "arrival": at + 30} for at in (0, 60)],
        deadheads=[],
        vehicle_types=[{"id": "e", "fixed_cost": 100, "battery": battery} | bus],
        depots=[{"id": "A", "location": "A"}],
        stations=[{"id": "A", "location": "A", "power_kw": 40} | (station or {})],
        rules={"charge_cost": 1} | (rules or {}),
    )


def varied(seed, trips=4):
    """A tiny instance with what `tiny_instance` lacks: a second station and depot, odd curves, a limit on sessions."""
    instance, pick = tiny_instance(seed, trips), random.Random(-seed).choice
    bus, *others = instance.vehicle_types
    curve = pick([bus.battery.charge_curve, bus.battery.charge_curve, [[0, 15], [0.4, 80], [0.6, 25]]])
    bus = bus.replace(max_sessions=pick([None, None, 0, 1, 2]), battery=bus.battery.replace(charge_curve=curve))
    station = {"id": "s2", "location": pick("ABC"), "power_kw": pick([30, 90]), "chargers": pick([None, None, 1])}
    return instance.replace(
        vehicle_types=[bus, *others],
        stations=[*instance.stations, *pick([[], [station]])],
        depots=[*instance.depots, *pick([[], [{"id": "away", "location": pick("ABC"), "capacity": 1}]])],
    )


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
    result = mip(shuttle(**changes))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-3))


def test_the_discount_is_kept_apart_from_the_cost():
    """One bus needs no session, but 20 kWh at 0.5 pay for one."""
    result = mip(shuttle(km=25), discount=0.5)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 101, 100)
    assert "discount" in result.reason
    figures = [result.statistics[name] for name in ("kwh_charged", "discounted_cost", "discounted_bound")]
    assert figures == pytest.approx([20, 91, 91])


def test_a_discount_too_small_to_use_leaves_the_proof():
    result = mip(shuttle(km=25), discount=0.01)
    assert (result.status, result.cost, result.statistics["kwh_charged"]) == ("optimal", 100, 0)


def test_a_trip_beyond_the_range_is_named():
    result = mip(shuttle(km=51))
    assert (result.status, result.reason) == ("infeasible", "trip 't0' is in no legal block")


def test_dwells_are_refused_by_name(tmp_path):
    instance, dwell = shuttle(), {"station": "A", "arrival": 5, "departure": 9, "km": 3}
    instance.replace(trips=[instance.trips[0].replace(dwells=[dwell])]).write(tmp_path / "dwells.json")
    done = run_bnp("solve", tmp_path / "dwells.json", "--method", "mip")
    assert done.returncode == 2
    assert "trips[0].dwells: method 'mip' cannot handle charging during a trip" in done.stderr


@pytest.mark.parametrize(("module", "limit"), [(formulation, "MOST_LINKS"), (program, "MOST_VARIABLES")])
def test_a_model_too_large_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(bnp.InputError, match="'mip' cannot handle a model of more than 2 "):
        mip(shuttle())


def test_start_is_kept_when_there_is_no_time():
    start = mip(shuttle())
    result = mip(shuttle(), start=start, time_limit=0)
    assert (result.status, result.cost, result.reason) == ("feasible", start.cost, "time limit")


def test_a_dear_start_is_improved():
    assert mip(shuttle(), start=mip(shuttle(max_sessions=0))).cost == 101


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

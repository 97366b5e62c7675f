"""What Olsen's two heuristics promise alike, and the backtracking of the first."""

from itertools import count

import pytest

import bnp
from bnp.budget import Budget
from tests.support.cases import exact_cases
from tests.support.instances import shuttle
from tests.support.random_instances import tiny_instance, with_dwells

both = pytest.mark.parametrize("method", ["greedy", "flow"])


def sessions(result):
    return [(act.start, act.end) for block in result.blocks for act in block.activities if act.kind == "charge"]


@both
def test_exact_cases_get_a_legal_schedule_and_no_claim(method):
    ratios = []
    for case in exact_cases():
        result = bnp.solve(bnp.Instance.model_validate(case["instance"]), method=method)
        assert result.lower_bound is None
        if case["status"] == "infeasible" or result.cost is None:
            assert result.status == "unknown"
            assert "found no bus for trip" in result.reason
        else:
            assert result.cost >= case["cost"] - 1e-3
            ratios.append(result.cost / case["cost"])
    assert len(ratios) >= 118
    assert sum(ratios) / len(ratios) < 1.15


@both
def test_odd_rules_and_dwells_never_give_an_illegal_schedule(method):
    """`solve` raises if the checker rejects a schedule."""
    instances = [with_dwells(tiny_instance(seed, trips=6), seed) for seed in range(200)]
    results = [bnp.solve(instance, method=method) for instance in instances]
    assert sum(any(act.charges_at for block in r.blocks for act in block.activities) for r in results) > 10


@both
@pytest.mark.parametrize("charging", ["partial", "full"])
def test_a_city_with_few_chargers_is_scheduled_the_same_each_time(method, charging):
    city = bnp.generate(trips=250, depots=2, tight=True)
    city = city.replace(rules=city.rules.replace(charging=charging))
    first, second = (bnp.solve(city, method=method) for _ in range(2))
    assert sessions(first)
    assert first.blocks == second.blocks


@both
def test_a_stop_at_any_moment_ends_cleanly(method, monkeypatch):
    city, check = bnp.generate(trips=40, depots=2, tight=True), Budget.check
    for moment in (0, 3, 10, 30):
        calls = count()

        def interrupting(budget, calls=calls, moment=moment):
            if next(calls) >= moment:
                budget.reason = "interrupted"
            check(budget)

        monkeypatch.setattr(Budget, "check", interrupting)
        result = bnp.solve(city, method=method)
        assert (result.status, result.reason) == ("unknown", "interrupted")


@both
def test_a_dwell_saves_a_bus(method):
    instance = shuttle([(0, 40), (30, 30)], station="Y")
    assert bnp.solve(instance, method=method).vehicles == 2
    halting = instance.trips[0].replace(dwells=[{"station": "s", "arrival": 10, "departure": 20, "km": 20}])
    result = bnp.solve(instance.replace(trips=[halting, instance.trips[1]]), method=method)
    assert [act.charges_at for act in result.blocks[0].activities if act.trip] == [(0,), None]


@both
def test_a_timetable_without_a_usable_bus_is_not_called_infeasible(method):
    instance = shuttle([(0, 10)])
    result = bnp.solve(instance.replace(vehicle_types=[instance.vehicle_types[0].replace(count=0)]), method=method)
    assert (result.status, result.reason) == ("unknown", "the heuristic found no bus for trip 't0'")


def test_greedy_charges_only_when_it_must():
    assert not sessions(bnp.solve(shuttle([(0, 30), (60, 30)]), method="greedy"))


def test_greedy_goes_back_to_the_gap_with_the_greatest_intake():
    """The last trip leaves no time to charge, and lacks 10 kWh. The earlier gaps give 10 and 20."""
    result = bnp.solve(shuttle([(0, 20), (40, 20), (90, 10), (120, 20)]), method="greedy")
    assert (result.vehicles, sessions(result)) == (1, [(70, 90)])


def test_greedy_goes_back_more_than_once():
    result = bnp.solve(shuttle([(0, 20), (40, 20), (90, 10), (120, 40)]), method="greedy")
    assert (result.vehicles, sessions(result)) == (1, [(30, 40), (70, 90)])


@pytest.mark.parametrize(("charging", "buses"), [("partial", 1), ("full", 2)])
def test_greedy_needs_more_buses_if_sessions_must_fill_the_battery(charging, buses):
    assert bnp.solve(shuttle([(0, 40), (55, 40)], charging=charging), method="greedy").vehicles == buses


def test_greedy_keeps_enough_charge_to_reach_a_station():
    """Without a session before the second trip the bus could still go home, but never work again."""
    instance = shuttle([(0, 30), (100, 28), (200, 30)], station="Y")
    legs = [leg.replace(kwh=5 if leg.destination == "Y" else 0) for leg in instance.deadheads]
    result = bnp.solve(instance.replace(deadheads=legs), method="greedy")
    assert result.vehicles == 1
    assert len(sessions(bnp.solve(instance.replace(deadheads=legs, trips=instance.trips[:2]), method="greedy"))) == 1

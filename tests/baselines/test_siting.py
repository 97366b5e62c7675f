"""The methods savings, vns and sequential."""

import numpy as np
import pytest

import bnp
from bnp.baselines.siting import moves, search
from bnp.baselines.siting.fleet import FIRST_BLOCK
from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.workshop import Workshop
from bnp.budget import Budget
from bnp.methods.task import Task
from bnp.model.checker import check_blocks
from bnp.model.instance import Instance
from bnp.settings import Settings
from experiments.inputs.siting import siting
from tests.support.cases import exact_cases

METHODS = ("savings", "vns", "sequential")


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(search, "IDLE_ROUNDS", 1)


def shuttle(build_cost, trips=4, pause=30, **changes):
    """Trips of 40 kWh between the depot's stop A and B, for a battery of 100 kWh. A bus costs 1,000."""
    ends, battery = "AB", {"capacity_kwh": 100, "kwh_per_km": {"service": 1, "deadhead": 1}}
    times = [{"departure": 300 + n * (30 + pause), "arrival": 330 + n * (30 + pause)} for n in range(trips)]
    data = {
        "locations": [{"id": "A"}, {"id": "B"}],
        "trips": [
            {"id": n, "origin": ends[n % 2], "destination": ends[1 - n % 2], "km": 40} | times[n] for n in range(trips)
        ],
        "deadheads": [{"origin": a, "destination": b, "minutes": 25, "km": 10} for a, b in ("AB", "BA")],
        "vehicle_types": [{"id": "bus", "fixed_cost": 1000, "cost_per_km": {"deadhead": 1}, "battery": battery}],
        "depots": [{"id": "A", "location": "A"}],
        "stations": [{"id": at, "location": at, "power_kw": 200, "build_cost": build_cost[at]} for at in build_cost],
    }
    return Instance.model_validate(data | changes)


def workshop(instance):
    shop = Workshop(Task(instance, Settings(method="vns"), Budget()))
    construct(shop, shop.start())
    return shop


@pytest.mark.parametrize(
    ("method", "step", "least_optimal"), [("savings", 1, 0.3), ("vns", 2, 0.6), ("sequential", 3, 0.5)]
)
def test_exact_cases_get_legal_schedules_and_no_claims(method, step, least_optimal):
    found, optimal, feasible = 0, 0, 0
    for case in exact_cases()[::step]:
        result = bnp.solve(Instance.model_validate(case["instance"]), method=method)
        assert result.lower_bound is None
        assert result.status in (("unknown",) if case["status"] == "infeasible" else ("feasible", "unknown"))
        feasible += case["status"] != "infeasible"
        if result.cost is not None:
            assert result.cost >= case["cost"] - 1e-3
            assert result.history[-1].cost == pytest.approx(result.cost)  # the search's own cost is the checker's
            found, optimal = found + 1, optimal + (result.cost <= case["cost"] + 1e-3)
    assert found >= 0.95 * feasible
    assert optimal >= least_optimal * feasible


@pytest.mark.parametrize("method", ["savings", "vns"])
@pytest.mark.parametrize(("build_cost", "cost", "stations"), [(600, 1600, 1), (1500, 2000, 0)])
def test_a_station_is_built_only_if_it_pays(method, build_cost, cost, stations):
    result = bnp.solve(shuttle({"A": build_cost}), method=method)
    assert (result.cost, result.statistics["stations_built"]) == (cost, stations)


def test_sequential_sites_the_cheapest_stations_for_the_range_free_blocks():
    result = bnp.solve(shuttle({"A": 700, "B": 600}), method="sequential")
    assert result.cost == 1600
    assert [result.statistics[name] for name in ("flow_blocks", "electric_blocks", "stations_sited")] == [1, 1, 1]


def test_sequential_keeps_a_station_that_joint_planning_does_without():
    instance = shuttle({"A": 1500})
    assert [bnp.solve(instance, method=method).cost for method in ("sequential", "vns")] == [2500, 2000]


def test_sequential_adds_buses_where_no_station_helps():
    result = bnp.solve(shuttle({"A": 10, "B": 10}, pause=0), method="sequential")
    assert (result.statistics["electric_blocks"], result.statistics["stations_sited"], result.cost) == (0, 0, 2000)


@pytest.mark.parametrize(("sessions", "buses"), [(0, 3), (1, 2), (2, 1)])
def test_the_limit_on_sessions_binds(sessions, buses):
    instance = shuttle({"A": 0}, trips=6)
    bus = instance.vehicle_types[0].model_copy(update={"max_sessions": sessions})
    assert bnp.solve(instance.replace(vehicle_types=[bus]), method="vns").vehicles == buses


@pytest.mark.parametrize("method", METHODS)
def test_charging_during_a_trip_is_refused_by_name(method):
    data = shuttle({"A": 0}).model_dump()
    data["trips"][0]["dwells"] = [{"station": "A", "arrival": 310, "departure": 315, "km": 20}]
    with pytest.raises(bnp.InputError, match=r"trips\[0\].dwells.*charging during a trip"):
        bnp.solve(Instance.model_validate(data), method=method)


def test_shifting_charges_closes_a_station():
    shop = workshop(shuttle({"A": 100, "B": 300}))
    assert shop.fleet.sites["sessions"].tolist() == [1, 0]
    assert moves.replan(shop.day, shop.fleet, FIRST_BLOCK, 0, -np.inf, True) == -200
    assert moves.replan(shop.day, shop.fleet, FIRST_BLOCK, -1, 0.0, True) == 200
    assert shop.fleet.sites["sessions"].tolist() == [1, 0]


@pytest.mark.parametrize("cut", [moves.EXCHANGE, moves.TAILS, moves.GIVE, moves.TAKE])
@pytest.mark.parametrize("charging", ["partial", "full"])
def test_random_moves_stay_legal_and_gain_what_they_say(cut, charging):
    instance = siting(60, 120, charging)
    instance = instance.replace(stations=[station.model_copy(update={"chargers": 1}) for station in instance.stations])
    shop, random, made = workshop(instance), np.random.default_rng(cut), 0
    for _ in range(200):
        one, other = random.permutation(shop.fleet.in_use())[:2]
        before = shop.fleet.cost()
        gain = moves.swap(shop.day, shop.fleet, one, other, 1 << cut, random.random(), -np.inf, True)
        made += gain > -np.inf
        assert before - shop.fleet.cost() == pytest.approx(gain if gain > -np.inf else 0, abs=1e-4)
    shop.task.best = None
    shop.publish()
    assert made
    assert check_blocks(instance, shop.task.best.blocks()).cost == pytest.approx(shop.fleet.cost())


def test_vns_improves_on_savings_and_repeats_for_a_seed():
    instance = bnp.generate(trips=60, tight=True)
    first, second = (bnp.solve(instance, method="vns", seed=3) for _ in range(2))
    assert first.blocks == second.blocks
    assert first.cost < bnp.solve(instance, method="savings").cost


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_made_worse(method):
    instance = siting(30, 120)
    start = bnp.solve(instance, method="vns")
    assert bnp.solve(instance, method=method, start=start).cost <= start.cost + 1e-6


def test_with_a_time_limit_vns_uses_it():
    result = bnp.solve(shuttle({"A": 600}), method="vns", time_limit=0.5)
    assert (result.cost, result.reason) == (1600, "time limit")


@pytest.mark.parametrize("method", METHODS)
def test_without_any_bus_there_is_no_schedule_and_no_claim(method):
    result = bnp.solve(shuttle({"A": 600}, depots=[{"id": "A", "location": "A", "capacity": 0}]), method=method)
    assert result.status == "unknown"

"""Inputs that once broke the solver, extreme values, and changes whose effect on the optimum is known."""

import json
import random
import subprocess
import sys

import pytest

import bnp
from bnp.budget import Budget
from bnp.solver.solve import BranchAndPrice
from tests.support.paths import ROOT, SOLVER_FAULTS
from tests.support.random_instances import tiny_instance, with_dwells, with_meters, with_operations
from tests.support.solving import ALL_STAGES

COSTS = {"fixed_cost", "cost_per_km", "cost_per_hour", "build_cost", "energy_price", "charge_cost"}
COSTS |= {"line_change_cost", "demand_charge"}
ENERGY = {"capacity_kwh", "kwh_per_km", "kwh_per_hour", "power_kw", "grid_kw", "overnight_kw"}


def mixed(seed):
    instance = tiny_instance(seed, trips=5)
    for change, every in ((with_dwells, 4), (with_operations, 2), (with_meters, 3)):
        instance = change(instance, seed) if seed % every == 0 else instance
    return instance.model_dump(mode="json")


def changed(data, names, change, inside=False):
    """The data with `change` applied to every number under one of the keys `names`."""
    if isinstance(data, dict):
        return {key: changed(value, names, change, inside or key in names) for key, value in data.items()}
    if isinstance(data, list):
        return [changed(item, names, change, inside) for item in data]
    return change(data) if inside and isinstance(data, int | float) else data


def scale_steps(records, key, factor):
    for record in records:
        if record and record.get(key):
            record[key] = [(at, value * factor) for at, value in record[key]]


def optimum(data, **options):
    result = bnp.solve(bnp.Instance(**data), threads=1, **options)
    assert result.status in ("optimal", "infeasible")
    return result.cost


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("six-trips-slow-pricing", 415.35),
        ("eighteen-trips-open", 418.992),
        ("far-station", 100),
        ("rounded", 100),
        ("peak-false-optimal", 255.5013),
        ("peak-false-optimal-no-dives", 253.7943),
        ("grid-rounded", 300),
        ("grid-rounded-three-buses", 300),
    ],
)
@pytest.mark.parametrize("without", [[], ["dives"]])
def test_right_value(name, cost, without):
    result = bnp.solve(bnp.read(SOLVER_FAULTS / f"{name}.json"), threads=1, without=without)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-3))


@pytest.mark.parametrize(("name", "proved"), [("islands-250", True), ("many-layers-311", False)])
def test_little_work_is_enough(name, proved):
    search = BranchAndPrice(bnp.read(SOLVER_FAULTS / f"{name}.json"), Budget())
    with search.budget.at_most(10.0):
        search.run()
    assert search.incumbent.columns is not None
    assert not proved or search.lower_bound >= search.incumbent.cutoff


@pytest.mark.parametrize("name", ["rounded", "rounded-one-bus"])
def test_a_start_with_rounded_times_is_the_solvers_too(name):
    instance = bnp.read(SOLVER_FAULTS / f"{name}.json")
    for start in (None, bnp.read_solution(SOLVER_FAULTS / "rounded.start.json")):
        result = bnp.solve(instance, start=start)
        assert (result.status, result.cost) == ("optimal", 100)


@pytest.mark.parametrize("name", ["huge-layover-memory", "time-past-1e6", "huge-power"])
def test_huge_values_are_solved_or_refused_under_a_cap_on_memory(name):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-m", "bnp", "solve", SOLVER_FAULTS / f"{name}.json", "--threads", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)),
        **{"capture_output": True, "text": True, "cwd": ROOT, "check": False},
    )
    assert "Traceback" not in done.stderr
    assert "optimal" in done.stdout if done.returncode == 0 else f"{name}.json: " in done.stderr


@pytest.mark.parametrize("seed", range(30))
def test_changes_with_a_known_effect(seed):
    data, chance = mixed(seed), random.Random(seed)
    cost, factor = optimum(data), chance.choice([1e-2, 7, 1e4])

    def expected(times=1.0):
        return cost if cost is None else pytest.approx(cost * times, abs=3e-3 * max(times, 1), rel=1e-8)

    dearer = changed(data, COSTS, lambda value: value * factor)
    scale_steps(dearer["stations"], "tariff", factor)
    assert optimum(dearer) == expected(factor)

    factor = chance.choice([0.1, 1000])
    larger = changed(data, ENERGY, lambda value: value * factor)
    larger = changed(larger, {"energy_price", "demand_charge"}, lambda value: value / factor)
    scale_steps(larger["stations"], "tariff", 1 / factor)
    scale_steps([bus["battery"] for bus in larger["vehicle_types"]], "charge_curve", factor)
    assert optimum(larger) == expected()

    days = chance.choice([-3, 1, 600])
    assert optimum(changed(data, {"departure", "arrival"}, lambda time: time + 1440 * days)) == expected()

    shuffled = {key: chance.sample(rows, len(rows)) if isinstance(rows, list) else rows for key, rows in data.items()}
    assert optimum(shuffled, tuning=ALL_STAGES) == expected()

    assert optimum(with_far_copy(data), tuning=ALL_STAGES if seed % 2 else None) == expected(2)


@pytest.mark.parametrize("seed", range(25))
def test_twin_trips_lose_no_schedule(seed, monkeypatch):
    """Each trip is doubled. Branching that knows this must end where plain branching does."""
    data = mixed(2 * seed + 1)
    data["trips"] = [trip | {"id": f"{trip['id']}{copy}"} for trip in data["trips"][:4] for copy in "ab"]
    data["depots"][0]["capacity"], data["stations"][0]["chargers"] = None, 1
    cost = optimum(data, without=["dives", "cuts"])
    monkeypatch.setattr("bnp.solver.core.decisions.twins", lambda problem, trip: [trip])
    assert cost == pytest.approx(optimum(data), abs=2e-3)


def with_far_copy(data):
    """Two cities with no deadhead between them, each with its own types of bus."""
    names = {"id", "origin", "destination", "location", "station", "next_trip"}

    def renamed(item):
        if isinstance(item, dict):
            return {key: f"{value}'" if key in names and value else renamed(value) for key, value in item.items()}
        return [renamed(one) for one in item] if isinstance(item, list) else item

    one, other = json.loads(json.dumps(data)), renamed(data)
    for city in (one, other):
        for trip in city["trips"]:
            trip["vehicle_types"] = [bus["id"] for bus in city["vehicle_types"]]
    return {key: rows + other[key] if isinstance(rows, list) else rows for key, rows in one.items()}


@pytest.mark.parametrize("seed", range(120))
def test_an_extreme_value_is_solved_or_refused(seed):
    """Whatever comes back has passed the checker, and a schedule is accepted again as a start."""
    chance = random.Random(seed)
    times = {"minutes", "setup_minutes", "min_layover_minutes", "min_depot_minutes", "max_block_minutes"}
    name = chance.choice(sorted(COSTS | ENERGY | times | {"km", "chargers", "fixed_charge_minutes"}))
    value = chance.choice([0, 1e-300, 1e-9, 1e-4, 1e6, 1e12])
    try:
        instance = bnp.Instance(**changed(mixed(seed), {name}, lambda _: value))
        result = bnp.solve(instance, threads=1)
    except ValueError as refusal:
        assert not isinstance(refusal, bnp.IllegalSchedule)
        assert isinstance(refusal, bnp.InputError) or "validation error" in str(refusal)
        return
    assert result.status in ("optimal", "infeasible") or result.reason == "numerical trouble in the LP"
    if result.blocks:
        assert bnp.solve(instance, start=result, threads=1).cost == pytest.approx(result.cost, abs=2e-3, rel=1e-7)

"""The three phases of method `flow`."""

from itertools import permutations

import numpy as np
import pytest

import bnp
from bnp.baselines import flow
from bnp.baselines.flow.decompositions import DECOMPOSITIONS
from bnp.baselines.flow.matching import bottleneck
from bnp.settings import DECOMPOSITION_NAMES
from tests.support.cases import exact_cases
from tests.support.commands import run_bnp
from tests.support.instances import shuttle


def without_batteries(instance):
    return instance.replace(stations=[], vehicle_types=[instance.vehicle_types[0].replace(battery=None)])


def blocks(instance, decomposition):
    return sorted(block.trips for block in bnp.solve(instance, method="flow", decomposition=decomposition).blocks)


@pytest.mark.parametrize("name", DECOMPOSITIONS)
def test_no_decomposition_changes_the_cost_of_the_flow(name):
    """A battery that never runs flat, so that the rules have energies to look at and no block is split."""
    city = bnp.generate(trips=150, depots=2)
    bus = city.vehicle_types[0]
    bus = bus.replace(battery=bus.battery.replace(capacity_kwh=1e4))
    result = bnp.solve(city.replace(vehicle_types=[bus]), method="flow", decomposition=name)
    assert result.cost == pytest.approx(result.statistics["flow_cost"])
    assert result.statistics["flow_optimal"] == result.statistics["electric_km_share"] == 1


def test_without_batteries_the_flow_is_as_cheap_as_the_exact_method():
    compared = 0
    for case in exact_cases()[:60]:
        instance = bnp.Instance.model_validate(case["instance"])
        if len(instance.vehicle_types) == 1 and instance.vehicle_types[0].max_block_minutes is None:
            instance = without_batteries(instance)
            exact, result = bnp.solve(instance, threads=1), bnp.solve(instance, method="flow")
            assert result.cost == pytest.approx(exact.cost)
            compared += 1
    assert compared > 15


def test_pooled_depots_give_a_legal_schedule_and_no_claim_on_the_flow(monkeypatch):
    city = without_batteries(bnp.generate(trips=150, depots=3))
    exact = bnp.solve(city, method="flow")
    monkeypatch.setattr(flow, "MOST_TRIP_ARCS", 0)
    pooled = bnp.solve(city, method="flow")
    assert pooled.statistics["flow_optimal"] == 0
    assert pooled.statistics["flow_cost"] - 1e-6 <= exact.cost <= pooled.cost + 1e-6


# Two buses stand together at X. The first to arrive has used more, and the first departure needs more.
CROSSING = [(0, 45), (5, 10), (50, 45), (55, 10)]
IN_ORDER, CROSSED = [["t0", "t2"], ["t1", "t3"]], [["t0", "t3"], ["t1", "t2"]]


@pytest.mark.parametrize(
    ("name", "away", "at_station"),
    [
        ("fifo", IN_ORDER, IN_ORDER),
        ("lifo", CROSSED, CROSSED),
        ("max-min-charging-time", IN_ORDER, IN_ORDER),
        ("balance-consumption", CROSSED, CROSSED),
        ("max-min-charging-time-balance-consumption", CROSSED, IN_ORDER),
        ("extended-max-min-charging-time-balance-consumption", CROSSED, CROSSED),
        ("extended-balance-consumption", CROSSED, CROSSED),
        ("max-min-charging-time-extended-balance-consumption", CROSSED, IN_ORDER),
    ],
)
def test_each_decomposition_applies_its_rule(name, away, at_station):
    assert blocks(shuttle(CROSSING, station="Y", diesel=True), name) == away
    assert blocks(shuttle(CROSSING, station="X", diesel=True), name) == at_station


def test_the_extended_rule_joins_the_parts_that_no_battery_can_run():
    instance = shuttle([(0, 70), (5, 10), (50, 10), (55, 70)], station="Y", diesel=True)
    assert blocks(instance, "balance-consumption") == IN_ORDER
    assert blocks(instance, "extended-balance-consumption") == CROSSED


def test_a_block_that_no_battery_can_run_goes_to_diesel_or_is_split():
    trips = [(0, 45), (5, 10), (40, 45), (45, 10)]
    mixed = bnp.solve(shuttle(trips, station="Y", diesel=True), method="flow", decomposition="fifo")
    assert [block.vehicle_type for block in mixed.blocks] == ["d", "e"]
    shares = [mixed.statistics[f"electric_{name}_share"] for name in ("block", "trip", "km")]
    assert shares == pytest.approx([1 / 2, 2 / 4, 22 / 114])
    electric = bnp.solve(shuttle(trips, station="Y"), method="flow", decomposition="fifo")
    assert (electric.vehicles, electric.statistics["flow_blocks"], electric.statistics["split_blocks"]) == (3, 2, 1)


def test_the_bottleneck_matching_agrees_with_enumeration():
    chance, rows = np.random.default_rng(0), np.arange(4)
    for _ in range(100):
        weights, ties = chance.integers(0, 5, (2, 4, 4)).astype(float)
        allowed, first = (chance.random((4, 4)) < 0.8) | np.eye(4, dtype=bool), chance.random((4, 4)) < 0.3
        scores = {
            order: (first[rows, order].sum(), weights[rows, order].max(), ties[rows, order].sum())
            for order in permutations(range(4))
            if allowed[rows, order].all()
        }
        assert scores[tuple(bottleneck(weights, allowed, ties, first))] == min(scores.values())


def test_an_unknown_decomposition_is_refused_with_the_known_names():
    process = run_bnp("solve", "instances/stcp-37.json", "--method", "flow", "--decomposition", "BalanceConsumption")
    assert process.returncode == 2
    assert "'BalanceConsumption' is not one of fifo, lifo," in process.stderr
    assert "did you mean 'balance-consumption'?" in process.stderr


def test_the_settings_name_every_decomposition():
    assert tuple(DECOMPOSITIONS) == DECOMPOSITION_NAMES

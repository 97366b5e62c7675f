"""Files hold rounded numbers. Every method must mean by them what the checker does."""

import pytest

import bnp
from bnp.comparison.ladder import ladder
from tests.support.instances import two_loops
from tests.support.paths import SOLVER_FAULTS
from tests.support.random_instances import varied
from tests.support.solving import mip

OFF = 2e-6  # two or three numbers with six decimals can add up to this


def with_six_decimals(instance):
    trips = [t.replace(departure=round(t.departure, 6), arrival=round(t.arrival, 6)) for t in instance.trips]
    return instance.replace(trips=trips, deadheads=[d.replace(minutes=round(d.minutes, 6)) for d in instance.deadheads])


@pytest.mark.parametrize("method", ["mip", "greedy", "flow", "savings", "vns"])
@pytest.mark.parametrize("name", ["rounded", "rounded-one-bus"])
def test_a_connection_that_is_short_by_rounding_is_made(name, method):
    result = bnp.solve(bnp.read(SOLVER_FAULTS / f"{name}.json"), method=method, threads=1)
    assert result.cost == 100


def test_mip_proves_a_rounded_start_optimal():
    instance = bnp.read(SOLVER_FAULTS / "rounded-one-bus.json")
    result = mip(instance, start=bnp.read_solution(SOLVER_FAULTS / "rounded.start.json"))
    assert (result.status, result.cost) == ("optimal", 100)
    assert [(rung.status, rung.cost) for rung in ladder(instance)] == [("reached", pytest.approx(100))] * 3


@pytest.mark.parametrize("chargers", [None, 1])
@pytest.mark.parametrize(
    "at_the_limit",
    [
        lambda off: {"km": 35 + off},
        lambda off: {"max_block_minutes": 90 - off},
        lambda off: {"station": {"setup_minutes": 15 + off}},
        lambda off: {"station": {"power_kw": 60 - off}, "rules": {"charging": "full"}},
        lambda off: {"rules": {"charging": "fixed", "fixed_charge_minutes": 30 + off}},
        lambda off: {"rules": {"min_layover_minutes": 30 + off}},
    ],
    ids=["energy", "length", "setup", "full", "fixed", "layover"],
)
def test_mip_forgives_rounding_and_no_more(at_the_limit, chargers):
    for off, cost in ((OFF, 101), (1e-2, 200)):
        instance = two_loops(**at_the_limit(off))
        result = mip(instance.replace(stations=[instance.stations[0].replace(chargers=chargers)]))
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize("seed", range(8))
def test_rounding_the_times_leaves_the_optimum_of_mip(seed):
    exact, rounded = mip(varied(seed)), mip(with_six_decimals(varied(seed)))
    assert (rounded.status, rounded.cost) == (exact.status, pytest.approx(exact.cost, abs=1e-3))

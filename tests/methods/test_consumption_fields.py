"""Hills, heating and the reserve: every method reads them as the checker does."""

import pytest

import bnp
from bnp.comparison.ladder import ladder
from tests.support.instances import two_loops

METHODS = ["branch-and-price", "dive", "mip", "greedy", "flow", "savings", "vns"]


def priced(factor=None, **battery):
    """Two trips of 20 km and half an hour on 50 kWh. A bus costs 100, a session 1 and a kWh 0.1."""
    instance = two_loops(km=20, battery=battery, rules={"energy_price": 0.1}, cost_per_km={"service": 1})
    return instance.replace(trips=[trip.replace(traction_factor=factor) for trip in instance.trips])


CASES = {
    "flat": (priced(), 100 + 40 + 4),
    "uphill": (priced(1.5), 101 + 40 + 6),
    "steep": (priced(2), 200 + 40 + 8),
    "downhill": (priced(0.5, capacity_kwh=20), 100 + 40 + 2),
    "heated": (priced(kwh_per_hour={"service": 20}), 101 + 40 + 6),
    "reserve": (priced(soc_min=0.3, soc_critical=0), 101 + 40 + 4),  # no schedule may use it
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_each_method_finds_the_optimum(case, method):
    instance, cost = CASES[case]
    assert bnp.solve(instance, method=method, threads=1).cost == pytest.approx(cost)


@pytest.mark.parametrize("case", CASES)
def test_the_ladder_pays_for_the_same_energy(case):
    instance, cost = CASES[case]
    energy = bnp.solve(instance, method="mip", threads=1).cost_split["energy"]
    peak, flow, compact = ladder(instance)
    assert peak.cost == pytest.approx(140 + energy)
    assert all(peak.cost - 1e-6 <= rung.cost <= cost + 1e-6 for rung in (flow, compact))

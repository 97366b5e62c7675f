"""OPTSCHED against every order of small fleets."""

import random
from fractions import Fraction
from itertools import permutations

import pytest

from bnp import IllegalSchedule, InputError
from bnp.planning import check_departures, plan_departures


def measures(order, counts):
    gaps = [
        order[:k].count(kind) - Fraction(count * k, len(order))
        for kind, count in enumerate(counts)
        for k in range(1, len(order) + 1)
    ]
    return {"max": max(map(abs, gaps)), "sum": sum(gap**2 for gap in gaps)}


@pytest.mark.parametrize("seed", range(30))
def test_matches_enumeration(seed):
    rng = random.Random(seed)
    buses = rng.choices(range(4), [rng.random() for _ in range(4)], k=rng.randint(1, 7))
    counts = [buses.count(kind) for kind in range(4)]
    everything = [measures(order, counts) for order in set(permutations(buses))]
    for objective in ("max", "sum"):
        plan, least = plan_departures(counts, objective), min(one[objective] for one in everything)
        assert measures(plan.sequence, counts)[objective] == least
        assert plan.objective == plan.lower_bound == pytest.approx(float(least))


def test_a_thousand_departures_keep_within_the_known_bounds():
    """Steiner and Yeomans give the lower bound, Brauner and Crama the upper."""
    assert 1 - 0.613 <= plan_departures([613, 250, 101, 36]).objective <= 0.999


@pytest.mark.parametrize("counts", [[], [0, 0], [2, -1], [1.5], [True], [10**7]])
def test_bad_counts_are_refused(counts):
    with pytest.raises(InputError, match="counts"):
        plan_departures(counts)


@pytest.mark.parametrize(
    "change", [{"sequence": (0, 0, 0, 1, 1, 2)}, {"sequence": (0, 1, 0, 2, 1, 1)}, {"objective": 0.4}]
)
def test_checker_refuses_false_plans(change):
    with pytest.raises(IllegalSchedule):
        check_departures([3, 2, 1], plan_departures([3, 2, 1]).replace(**change))


def test_counts_by_name_are_checked_in_any_order():
    plan = plan_departures({"long": 3, "short": 1})
    assert check_departures({"short": 1, "long": 3}, plan) == plan.objective
    with pytest.raises(IllegalSchedule, match="departs 3 times, not 1"):
        check_departures({"short": 3, "long": 1}, plan)
    with pytest.raises(IllegalSchedule, match="is for the types long, short"):
        check_departures({"long": 3, "midi": 1}, plan)

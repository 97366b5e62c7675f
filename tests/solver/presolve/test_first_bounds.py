"""The bounds that need no tree: on the fleet, and from a flow."""

from itertools import islice

import pytest

import bnp
from bnp.network.tables import Tables
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.flow_duals import flow_duals
from bnp.solver.presolve.fleet_bounds import peak_trips, range_free_fleet, spaced_peaks
from experiments.inputs.binding import variant
from tests.support.instances import loops
from tests.support.solving import prepared


def range_free(trips, seed):
    city = bnp.generate(trips, seed=seed)
    rules = city.rules.replace(depot_returns=False)
    return city.replace(vehicle_types=[city.vehicle_types[0].replace(battery=None)], stations=[], rules=rules)


@pytest.mark.parametrize("seed", range(4))
def test_range_free_fleet_is_a_maximum_matching(seed):
    instance = range_free(120, seed)
    partner, legs = {}, instance.deadhead_between

    def follows(one, other):
        leg = legs.get((one.destination, other.origin))
        return one.arrival + (leg.minutes if leg else 0) <= other.departure

    def augment(one, seen):
        for other in instance.trips:
            if other.id not in seen and follows(one, other):
                seen.add(other.id)
                if other.id not in partner or augment(partner[other.id], seen):
                    partner[other.id] = one
                    return True
        return False

    problem, context = prepared(instance)
    fleet = range_free_fleet(problem, context.budget)
    assert peak_trips(problem.tables) <= fleet == 120 - sum(augment(trip, set()) for trip in instance.trips)


def test_flow_bound_is_close_under_the_range_free_optimum():
    instance = range_free(150, 1)
    problem, context = prepared(instance)
    problem = problem.with_buses(range_free_fleet(problem, context.budget))
    by_fleet, optimum = BoundsByFleetSize(problem), bnp.solve(instance).cost
    list(islice(flow_duals(problem, by_fleet, context, 10.0), 7))
    assert 0.98 * optimum <= by_fleet.lowest <= optimum


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_is_proved_without_a_tree(seed):
    result = bnp.solve(variant(400, "free", seed), threads=1)
    assert (result.status, result.statistics["nodes"]) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(12))
def test_moments_far_apart_bound_the_fleet(seed):
    city = range_free(14, seed)
    counting = {"fixed_cost": 1, "cost_per_km": {}, "cost_per_hour": {}, "max_block_minutes": 200 + 25 * seed}
    city = city.replace(vehicle_types=[city.vehicle_types[0].replace(**counting)])
    fewest = bnp.solve(city, method="mip")
    assert fewest.status == "optimal"
    assert peak_trips(Tables(city)) <= spaced_peaks(Tables(city)) <= fewest.vehicles


@pytest.mark.parametrize(("limit", "buses"), [(129, 2), (130, 1)])
def test_a_block_may_just_span_two_moments(limit, buses):
    assert spaced_peaks(Tables(loops([(0, 30), (100, 130)], bus={"max_block_minutes": limit}))) == buses


def test_the_fleet_bound_sees_the_battery():
    city = variant(200, "garage", seed=1)
    result, (problem, context) = bnp.solve(city, method="dive", threads=1), prepared(city)
    assert range_free_fleet(problem, context.budget) < result.vehicles - 1 <= result.vehicles_lower_bound

"""The parts that find schedules."""

from dataclasses import replace

import numpy as np
import pytest

import bnp
from bnp.budget import Budget
from bnp.network.blocks import Layouts
from bnp.network.columns import Columns
from bnp.solver.core.steps import run_to_end
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.node import FirstOrderNode
from bnp.solver.master.lagrange import zero_duals
from bnp.solver.presolve.fleet_bounds import range_free_fleet
from bnp.solver.primal.first_order_dive import ROUGH, first_order_dive
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.lns_job import Job, applied, run_job
from bnp.solver.primal.lns_kinds import KINDS
from bnp.solver.primal.neighbourhood import ReferenceSolution
from bnp.solver.solve import BranchAndPrice
from tests.support.solving import ALL_STAGES, prepared


def true_cost(instance, problem, columns):
    return Layouts(instance, problem.tables).checked(columns).cost


def test_greedy_keeps_the_limits_across_its_batches():
    instance = bnp.generate(900, seed=1, depots=2, tight=True)
    problem, context = prepared(instance)
    rest = fullest_first(problem, context)
    assert true_cost(instance, problem, rest.fixed) == pytest.approx(rest.sunk_cost)


@pytest.mark.parametrize("kind", [0, 1, 6])
def test_neighbourhoods_improve_within_the_room_that_is_left(kind):
    """Two jobs start from one schedule; together they must not overbook a charger or the diesel fleet."""
    instance = bnp.generate(200, seed=2, tight=True)
    instance = instance.replace(stations=[station.replace(build_cost=30) for station in instance.stations])
    problem, context = prepared(instance)
    first = schedule = fullest_first(problem, context).fixed
    least = problem.with_buses(range_free_fleet(problem, context.budget))
    root = FirstOrderNode.from_flow(least, first, BoundsByFleetSize(least), context)
    run_to_end(root.solve())
    run_to_end(first_order_dive(root.master, ROUGH))
    reference = ReferenceSolution.of_first_order(root.master)
    columns = Columns.join(reference.columns, context.incumbent.columns)
    reference = reference._replace(columns=columns, weights=np.resize(reference.weights, len(columns)))
    for seed in (1, 2):
        job = Job(replace(problem, graphs=()), context.scale, first, reference, 0.2, KINDS[kind], 0.4, 600, seed)
        schedule = applied(problem, schedule, run_job(job))
    assert true_cost(instance, problem, schedule) < true_cost(instance, problem, first)


def test_a_job_of_trivial_neighbourhoods_ends_soon():
    """Choosing a neighbourhood is work too. Unbooked, it let one job hold up a round for minutes."""
    problem, context = prepared(bnp.generate(100, seed=1))
    schedule = fullest_first(problem, context).fixed
    reference = ReferenceSolution(schedule, np.ones(len(schedule)), zero_duals(problem))
    job = Job(replace(problem, graphs=()), context.scale, schedule, reference, 0.2, KINDS[0], 0.1, 600, 0)
    assert 1 <= len(run_job(job)) <= 10


def siting_city(trips, seed):
    """A station may be built at every stop, and each trip halts at two of them."""
    city = bnp.generate(trips, seed=seed)
    places = [location.id for location in city.locations]
    stations = [{"id": place, "location": place, "power_kw": 300, "chargers": 1, "build_cost": 60} for place in places]
    bus = city.vehicle_types[0]

    def dwells(number, trip):
        moments = [trip.departure + share * trip.minutes for share in (0.2, 0.6)]
        return [
            {"station": places[(number + k) % len(places)], "arrival": at, "departure": at + 1, "km": trip.km * k / 2}
            for k, at in enumerate(moments)
        ]

    return city.replace(
        stations=stations,
        trips=[trip.replace(dwells=dwells(number, trip)) for number, trip in enumerate(city.trips)],
        vehicle_types=[bus.replace(battery=bus.battery.replace(capacity_kwh=90))],
    )


@pytest.mark.parametrize("method", ["branch-and-price", "root"])
@pytest.mark.parametrize("seed", range(2))
def test_siting_first_keeps_the_optimum(seed, method):
    """Its schedules come from a restriction, whose rows are numbered anew."""
    city = siting_city(9, seed)
    optimum = bnp.solve(city).cost
    result = bnp.solve(city, method=method, tuning=ALL_STAGES)
    assert result.lower_bound - 1e-3 <= optimum <= result.cost + 1e-3
    assert method == "root" or result.status == "optimal"


def test_station_choices_grow_cheaper():
    city = siting_city(60, 0)
    city = city.replace(stations=[city.stations[0].replace(build_cost=1e5), *city.stations[1:]])
    search, found = BranchAndPrice(city, Budget(), tuning=bnp.Tuning(short_list_from_stations=2)), []
    search.incumbent.listeners.append(found.append)
    with search.budget.at_most(0.3):
        search.run()
    schedules = [Layouts(city, search.tables).checked(columns) for columns in found]
    assert schedules[-1].cost < schedules[0].cost
    assert any(act.charges_at for block in schedules[-1].blocks for act in block.activities)
    assert 0 < schedules[-1].cost_split["stations"] < 1e5

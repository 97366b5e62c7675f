"""The parts that find schedules or guide the search."""

from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import bnp
from bnp.budget import Budget
from bnp.network.blocks import Layouts
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.flow import flow_duals
from bnp.solver.master.lagrange import Envelope, no_duals
from bnp.solver.master.min_fleet import peak_trips, range_free_fleet, spaced_peaks
from bnp.solver.master.relaxation import relax
from bnp.solver.master.root import Root
from bnp.solver.master.simplex import Master, Start
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.primal.improve import Job, applied, improve
from bnp.solver.primal.neighbourhood import Guide
from bnp.solver.primal.smooth_dive import ROUGH, smooth_dive
from bnp.solver.solve import BranchAndPrice
from experiments.inputs.binding import variant
from tests.support import ALL_STAGES
from tests.test_solve import shuttle


def prepared(instance):
    problem = Problem.of(Tables(instance)).built(Budget())
    return problem, Context(Budget(), CostScale.of(problem), Incumbent(problem), np.random.default_rng(0))


def true_cost(instance, problem, columns):
    return Layouts(instance, problem.tables).checked(columns).cost


def range_free(trips, seed):
    city = bnp.generate(trips, seed=seed)
    rules = city.rules.replace(depot_returns=False)
    return city.replace(vehicle_types=[city.vehicle_types[0].replace(battery=None)], stations=[], rules=rules)


def test_greedy_keeps_the_limits_across_its_batches():
    instance = bnp.generate(900, seed=1, depots=2, tight=True)
    problem, context = prepared(instance)
    rest = fullest_first(problem, context)
    assert true_cost(instance, problem, rest.fixed) == pytest.approx(rest.paid)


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
    envelope, optimum = Envelope(problem), bnp.solve(instance).cost
    list(islice(flow_duals(problem, envelope, context, 10.0), 7))
    assert 0.98 * optimum <= envelope.bound <= optimum


@pytest.mark.parametrize("kind", [0, 1, 6])
def test_neighbourhoods_improve_within_the_room_that_is_left(kind):
    """Two jobs start from one schedule; together they must not overbook a charger or the diesel fleet."""
    instance = bnp.generate(200, seed=2, tight=True)
    instance = instance.replace(stations=[station.replace(build_cost=30) for station in instance.stations])
    problem, context = prepared(instance)
    first = schedule = fullest_first(problem, context).fixed
    least = problem.with_buses(range_free_fleet(problem, context.budget))
    root = Root.from_flow(least, first, Envelope(least), context)
    root.approach()
    smooth_dive(root.master, ROUGH)
    guide = Guide.of(root.master)
    columns = Columns.join(guide.columns, context.incumbent.columns)
    guide = guide._replace(columns=columns, weights=np.resize(guide.weights, len(columns)))
    for seed in (1, 2):
        job = Job(replace(problem, graphs=()), context.scale, first, guide, 0.2, kind, 0.4, 600, seed)
        schedule = applied(problem, schedule, improve(job))
    assert true_cost(instance, problem, schedule) < true_cost(instance, problem, first)


def test_a_job_of_trivial_neighbourhoods_ends_soon():
    """Choosing a neighbourhood is work too. Unbooked, it let one job hold up a round for minutes."""
    problem, context = prepared(bnp.generate(100, seed=1))
    schedule = fullest_first(problem, context).fixed
    guide = Guide(schedule, np.ones(len(schedule)), no_duals(problem))
    job = Job(replace(problem, graphs=()), context.scale, schedule, guide, 0.2, 0, 0.1, 600, 0)
    assert 1 <= len(improve(job)) <= 10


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


def test_a_basis_outlives_the_only_side_of_a_row():
    """A dive fixes buses, so a fleet row at its lower side in the parent can have no side at all in the child."""
    free = Problem.of(Tables(bnp.generate(12))).built(Budget())
    context = Context(Budget(), CostScale.of(free), Incumbent(free), np.random.default_rng(0))
    crowded = free.with_buses(least=len(free.trips) - 1)
    nothing = replace(context, incumbent=SimpleNamespace(offer=lambda _: None, cutoff=np.inf))
    parent = relax(crowded, Start(Columns.of(), no_duals(free)), Envelope(crowded), nothing)
    master = Master(free, context.scale.dearest_block, parent.start)
    master.set_box(no_duals(free), np.full(len(no_duals(free)), 1e4))
    assert master.solve(Budget()).value < parent.value


@pytest.mark.parametrize("price", [0, 300, 400_000])
def test_the_first_order_root_reaches_the_lp_whatever_a_bus_costs(price):
    city = variant(130, "capital", seed=1)
    city = city.replace(vehicle_types=[city.vehicle_types[0].replace(fixed_cost=price)])
    exact = bnp.solve(city, method="root", without=["first-order", "cuts"]).lower_bound
    problem, context = prepared(city)
    envelope = Envelope(problem)
    Root.from_flow(problem, fullest_first(problem, context).fixed, envelope, context).approach()
    assert 0.985 * exact <= envelope.bound <= exact + 1e-3


@pytest.mark.parametrize(("patience", "stops_early"), [(1e-3, True), (np.inf, False)])
def test_column_generation_gives_up_on_an_error_that_hovers(patience, stops_early):
    problem, context = prepared(variant(130, "garage", seed=1))
    root = Root.from_flow(problem, fullest_first(problem, context).fixed, Envelope(problem), context)
    master, iterate, rounds = root.master, root.master.iterate, []

    def hovering(envelope):
        iterate(envelope)
        master.error = 50.0
        rounds.append(master.point.residual)

    master.iterate = hovering
    assert not master.approach(root.envelope, 120, root.hottest, patience=patience)
    assert (len(rounds) < 120) == stops_early and np.mean(rounds[-4:]) < 0.03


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
    assert spaced_peaks(Tables(shuttle([(0, 30), (100, 130)], bus={"max_block_minutes": limit}))) == buses


def test_the_fleet_bound_sees_the_battery():
    city = variant(200, "garage", seed=1)
    result, (problem, context) = bnp.solve(city, method="dive", threads=1), prepared(city)
    assert range_free_fleet(problem, context.budget) < result.vehicles - 1 <= result.vehicles_lower_bound

"""First schedules, and what keeps a dive to its fleet and its grid limit."""

import numpy as np
import pytest

import bnp
from bnp.network.blocks import Layouts
from bnp.solver.master.lagrange import zero_duals
from bnp.solver.presolve.fleet_bounds import range_free_fleet
from bnp.solver.presolve.matching import Matching
from bnp.solver.primal.charger_counts import with_charger_counts
from bnp.solver.primal.fleet_guard import FleetGuard
from bnp.solver.primal.flow_schedule import flow_schedule
from bnp.solver.primal.fullest_first import fullest_first
from bnp.solver.siting import Siting
from experiments.inputs.binding import variant
from tests.support.instances import loops
from tests.support.solving import prepared


@pytest.mark.parametrize("seed", range(2))
def test_the_first_schedule_does_not_give_up_at_a_full_meter(seed):
    instance = variant(400, "everything", seed)
    problem, context = prepared(instance)
    rest = fullest_first(problem, context)
    assert not len(rest.trips)
    assert Layouts(instance, problem.tables).checked(rest.fixed).cost == pytest.approx(rest.sunk_cost)


@pytest.mark.parametrize("seed", range(3))
def test_with_diesel_buses_to_spare_the_flow_gives_the_least_fleet(seed):
    instance = variant(500, "diesel", seed)
    problem, context = prepared(instance)
    rest = flow_schedule(problem, context)
    assert len(Layouts(instance, problem.tables).checked(rest.fixed).blocks) == range_free_fleet(
        problem, context.budget
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_repaired_matching_is_as_large_as_one_on_new_graphs(seed):
    problem, context = prepared(variant(150, "free", seed))
    matching = Matching.of(problem, context.budget)
    random = np.random.default_rng(seed)
    for _ in range(4):
        problem = problem.closing(random.choice(problem.trips, 25, replace=False))
        matching = matching.within(problem, context.budget)
        assert matching.buses == Matching.of(problem.with_graphs(context.budget), context.budget).buses


def test_the_guard_passes_over_a_connection_that_costs_a_bus():
    """Trip 0 can be followed by 2 or 3, and trip 1 by 3 alone."""
    problem, context = prepared(loops([(0, 30), (10, 60), (40, 90), (70, 100)], km=1))
    before = np.array([0, 0])
    after = np.array([3, 2])

    def connecting(rest, some):
        return rest.with_connections(before[some[:1]], after[some[:1]])

    def successor_of_first_trip(buses):
        guard = FleetGuard(problem, context.budget)
        return guard.first_that_fit(problem, connecting, np.arange(2), count=1, buses=buses).next_trip[0]

    assert successor_of_first_trip(buses=2) == 2
    assert successor_of_first_trip(buses=3) == 3


@pytest.mark.parametrize(("grid_kw", "chargers"), [(450, 1), (600, 2), (299, np.inf)])
def test_a_count_of_chargers_implies_the_grid_limit_and_leaves_one(grid_kw, chargers):
    problem, _ = prepared(loops(stations=[{"id": "s", "location": "A", "power_kw": 300, "grid_kw": grid_kw}]))
    restricted, _ = with_charger_counts(problem, zero_duals(problem))
    slots = slice(problem.tables.first_slot_row, problem.tables.first_meter_row)
    assert set(restricted.capacity[slots]) == {chargers}


def test_a_station_that_the_short_list_does_not_need_is_dropped(monkeypatch):
    """The large battery makes all stations needless, and the list begins with two of them."""
    city = variant(100, "sites", seed=1)
    costly = [number for number, station in enumerate(city.stations) if station.build_cost]
    free = set(range(len(city.stations))) - set(costly)
    lists = []
    search_list = Siting._searched_to_first_dive

    def spy(siting, stations):
        lists.append(stations)
        return search_list(siting, stations)

    monkeypatch.setattr("bnp.solver.siting.short_list", lambda *_, **__: free | set(costly[:2]))
    monkeypatch.setattr(Siting, "_searched_to_first_dive", spy)
    result = bnp.solve(city, threads=1, work_limit=3, tuning=bnp.Tuning(short_list_from_stations=2))
    assert [len(stations - free) for stations in lists][:3] == [2, 1, 0]
    assert result.cost_split["stations"] == 0

"""OPT against every plan of small problems, and by hand."""

import math
from collections import Counter
from contextlib import suppress
from itertools import combinations, product

import pytest

from bnp import IllegalSchedule, InputError
from bnp.io.validation import validated
from bnp.planning import RoutesPlan, RoutesProblem, check_routes, plan_routes
from bnp.planning.routes import mixes
from bnp.planning.routes.checker import Audit
from bnp.planning.routes.definitions import conventional_left, existing_demand
from bnp.planning.routes.plan import Charge, Conversion, NewLink, NewStations, Purchase
from bnp.planning.routes.printed import printed_demand
from tests.support.planning_cases import routes_case


class Unequipped(Audit):
    """The checker's rules for routes alone, as if every station stood."""

    def __init__(self, problem):
        self.problem, self.demand, self.capital_cost, self.operating_cost = problem, Counter(), 0, 0
        self.stations = Counter({(site.id, name): 1 for site in problem.sites for name in site.stations})


def all_conversions(problem, route):
    """Each legal conversion with its value, demand and costs, including those that charge more often than needed."""
    purchases = []
    for candidate in route.candidates:
        bus = problem.bus_by_id[candidate.type]
        visits = [
            [None, *(Charge(stop=stop.id, station=name, cycle=cycle + 1) for name in bus.charge_minutes)]
            for cycle, stop in product(range(bus.cycles), route.stops)
        ]
        purchases.append([None])
        for home, charges in product(bus.charge_minutes, product(*visits)):
            one = Purchase(type=bus.id, count=1, depot_station=home, charges=tuple(filter(None, charges)))
            with suppress(IllegalSchedule):
                Unequipped(problem)._run(route, candidate, bus, one)
                purchases[-1] += [one.replace(count=count) for count in range(1, 5)]
    distinct = {None: (0, None, {}, 0)}
    for bought in product(*purchases):
        audit = Unequipped(problem)
        with suppress(IllegalSchedule):
            done = audit._convert(route, Conversion(id=route.id, new_buses=tuple(filter(None, bought))))
            key = (*(new and new.count for new in bought), *sorted(audit.demand.items()))
            key += (done.new_buses,) if problem.station_load == "printed" else ()
            distinct[key] = (done.value, done, audit.demand, audit.capital_cost)
    return distinct.values()


def all_equipment(problem, demands):
    """The stations that the demand needs, perhaps one more at B for (10), with every way to link them."""
    total, needed = Counter(), Counter()
    for demand in (existing_demand(problem), *demands):
        total.update(demand)
    for (site, name, _), load in total.items():
        needed[site, name] = max(needed[site, name], 1, math.ceil(load - 0.1 - 1e-9))
    for extra in ((), [("B", "p")], [("B", "q")])[: 1 + 2 * bool(problem.bus_types[0].required_sites)]:
        stations = [
            NewStations(site=site, type=name, count=count - bay.existing)
            for (site, name), count in (needed | Counter(extra)).items()
            if (bay := problem.site_by_id[site].stations.get(name)) and count > bay.existing
        ]
        sites = sorted({new.site for new in stations if not problem.site_by_id[new.site].is_open})
        for ends in product(combinations("TU", problem.links_per_site), repeat=len(sites)):
            yield stations, [NewLink(transformer=end, site=site) for site, some in zip(sites, ends) for end in some]


def enumerated_optimum(problem):
    choices = product(*(all_conversions(problem, route) for route in problem.routes))
    for choice in sorted(choices, key=lambda choice: -sum(part[0] for part in choice)):
        _, routes, demands, costs = zip(*choice)
        if problem.station_load == "printed":
            demands = (*demands, printed_demand(problem, filter(None, routes)))
        for stations, links in all_equipment(problem, demands) if sum(costs) <= problem.capital_budget else ():
            plan = RoutesPlan(status="feasible", routes=tuple(filter(None, routes)), stations=stations, links=links)
            with suppress(IllegalSchedule):
                return Audit(problem, plan).value
    return None


@pytest.mark.parametrize("seed", range(30))
def test_matches_enumeration(seed, monkeypatch):
    if seed % 5 == 0:
        monkeypatch.setattr(mixes, "MOST_MIXES", 0)  # the relaxation for routes with very many mixes
    problem = RoutesProblem(**routes_case(seed))
    plan, best = plan_routes(problem), enumerated_optimum(problem)
    assert plan.status == ("infeasible" if best is None else "optimal")
    assert plan.value == pytest.approx(best)


def line(**changes):
    """Four diesel buses on a 20 km cycle of 60 minutes. An electric bus needs 10 minutes at either end."""
    return {
        "capital_budget": 1000,
        "operating_budget": 1000,
        "station_types": [{"id": "p", "power_kw": 300, "capital_cost": 20, "operating_cost": 2}],
        "bus_types": [{"id": "e", "passengers": 80, "capital_cost": 100, "range_km": 15, "charge_minutes": {"p": 10}}],
        "transformers": [{"id": "T", "power_kw": 900, "capital_cost": 7}],
        "sites": [{"id": name, "stations": {"p": {}}, "depot_minutes": 300} for name in "ABD"],
        "links": [{"transformer": "T", "site": name, "capital_cost": 1} for name in "ABD"],
        "routes": [
            {
                "id": "1",
                "depot": "D",
                "depot_km": 2,
                "max_headway_minutes": 20,
                "stops": [{"id": name, "site": name, "km_to_next": 10} for name in "AB"],
                "conventional": [{"id": "diesel", "count": 4, "passengers": 80, "cycle_minutes": 60}],
                "candidates": [{"type": "e", "cycle_minutes": 60, "operating_cost": 10}],
            }
            | changes.pop("route", {})
        ],
    } | changes


def test_figures_worked_out_by_hand():
    plan = plan_routes(RoutesProblem(**line()))
    assert (plan.value, plan.capital_cost, plan.operating_cost) == (320, 4 * 100 + 3 * 20 + 3 + 7, 4 * 10 + 3 * 2)
    assert (plan.routes[0].headway_minutes, plan.fleet(), plan.transformers) == (20, {"e": 4}, ("T",))


@pytest.mark.parametrize(
    ("change", "value", "rule"),
    [
        ({"capital_budget": 469.999}, 240, "(1)"),
        ({"operating_budget": 35}, 160, "(2)"),
        ({"transformers": [{"id": "T", "power_kw": 899}]}, 0, "(5)"),
        ({"route": {"max_headway_minutes": 18}}, 160, "(6)"),
        ({"route": {"depot_km": 16}}, 0, "(8)"),
        ({"route": {"candidates": [{"type": "e", "cycle_minutes": 60, "cannot_drive": [["B", "A"]]}]}}, 0, "(8)"),
        ({"sites": [{"id": n, "stations": {"p": {"max_count": 0}}, "depot_minutes": 9} for n in "ABD"]}, 0, "(9)"),
        ({"sites": [{"id": name, "stations": {"p": {}}, "depot_minutes": 30} for name in "ABD"]}, 240, "(11)"),
        ({"links_per_site": 2}, 0, "(12)"),
    ],
)
def test_each_limit_binds_the_solver_and_the_checker(change, value, rule):
    tighter = RoutesProblem(**line(**change))
    assert plan_routes(tighter).value == value
    with pytest.raises(IllegalSchedule) as fault:
        check_routes(tighter, plan_routes(RoutesProblem(**line())))
    assert rule in str(fault.value)


@pytest.mark.parametrize(("replaced", "left"), [(0, [4, 2]), (260, [2, 1]), (300, [2, 1]), (515, []), (600, [])])
def test_conventional_vehicles_that_stay(replaced, left):
    sizes = {"solo": (4, 80), "long": (2, 100)}
    buses = [{"id": id, "count": n, "passengers": size, "cycle_minutes": 60} for id, (n, size) in sizes.items()]
    route = RoutesProblem(**line(route={"conventional": buses})).routes[0]
    assert [count for count in conventional_left(route, replaced).values() if count] == left


def test_a_sweep_gives_the_frontier():
    plan = plan_routes(RoutesProblem(**line()), sweep=[370, 0, 200])
    points = [(point.capital_budget, point.value, round(point.upper_bound)) for point in plan.frontier]
    assert points == [(0, 0, 0), (200, 80, 80), (370, 240, 240), (1000, 320, 320)]


def test_an_infeasible_problem_names_the_limit():
    old = {"type": "e", "count": 12, "cycle_minutes": 80, "depot_station": "p", "charges": {"A": "p"}}
    sites = [{"id": name, "stations": {"p": {"existing": 1}}, "depot_minutes": 300} for name in "ABD"]
    plan = plan_routes(RoutesProblem(**line(route={"existing": [old]}, sites=sites, capital_budget=19)))
    assert plan.status == "infeasible"
    assert "1 of type 'p' at site 'A'" in plan.reason and "capital cost" in plan.reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"route": {"depot": "d"}}, "route '1': unknown site 'd'; did you mean 'D'"),
        ({"value": "fuel"}, "needs that table"),
        ({"route": {"stops": []}}, "at least one stop"),
        ({"links_per_site": 3}, "links_per_site: must be less than or equal to 2"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        validated(RoutesProblem, line(**change), "routes.json")


def test_the_printed_load_counts_every_electric_bus_that_passes():
    """Two routes of four buses an hour meet at A, where only the first must charge, for 10 minutes."""
    data = line(capital_budget=2000)
    other = data["routes"][0] | {"id": "2", "candidates": [{"type": "n", "cycle_minutes": 60}]}
    night = {"id": "n", "passengers": 80, "charging": "single-charge", "charge_minutes": {"slow": 60}}
    data["routes"].append(other)
    data["bus_types"].append(night)
    data["station_types"].append({"id": "slow", "power_kw": 0.001})
    data["sites"][2]["stations"]["slow"] = {}
    data["transformers"][0]["power_kw"] = 9000
    problem = RoutesProblem(**data)
    by_type, printed = plan_routes(problem), plan_routes(problem.replace(station_load="printed"))
    at_a = [sum(new.count for new in plan.stations if new.site == "A") for plan in (by_type, printed)]
    assert (by_type.value, printed.value, at_a) == (640, 640, [1, 2])  # 10 × 4/80 against 10 × (4/80 + 4/60)
    with pytest.raises(IllegalSchedule, match=r"\(11\) site 'A' needs 2"):
        check_routes(problem.replace(station_load="printed"), by_type)


@pytest.mark.parametrize("seed", range(8))
def test_the_printed_load_matches_enumeration(seed):
    problem = RoutesProblem(**routes_case(seed) | {"station_load": "printed"})
    plan, best = plan_routes(problem), enumerated_optimum(problem)
    assert plan.status == ("infeasible" if best is None else "optimal")
    assert plan.value == pytest.approx(best)

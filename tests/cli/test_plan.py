"""`bnp plan` as a user runs it, on the examples."""

import json

import pytest

from bnp import planning
from tests.support.cases import exact_cases
from tests.support.commands import run_bnp
from tests.support.paths import PLANNING_EXAMPLES, ROOT
from tests.support.planning_cases import depot_case
from tests.support.schedules import shuttle


def test_depot(tmp_path):
    out, plot = tmp_path / "plan.json", tmp_path / "plan.png"
    done = run_bnp("plan", "depot", PLANNING_EXAMPLES / "depot.json", "--out", out, "--plot", plot, "--gap", 0.02)
    assert done.returncode == 0, done.stderr
    plan = planning.DepotPlan.read(out)
    assert planning.check_depot(planning.DepotProblem.read(PLANNING_EXAMPLES / "depot.json"), plan) == pytest.approx(
        plan.cost
    )
    assert plan.gap <= 0.02 and "against charging on arrival" in done.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_depot_from_a_schedule(tmp_path):
    case = next(
        case
        for case in exact_cases()
        if case["status"] == "optimal"
        and len(case["instance"]["depots"]) == 1
        and all(bus.get("battery") for bus in case["instance"]["vehicle_types"])
    )
    site = json.loads((PLANNING_EXAMPLES / "depot-site.json").read_text()) | {"batteries": []}
    files = {"site": site, "instance": case["instance"], "solution": {"status": "feasible", "blocks": case["blocks"]}}
    for name, data in files.items():
        (tmp_path / name).write_text(json.dumps(data))
    schedule = ["--instance", tmp_path / "instance", "--solution", tmp_path / "solution"]
    done = run_bnp("plan", "depot", tmp_path / "site", *schedule, "--out", tmp_path / "plan.json")
    assert done.returncode == 0, done.stderr
    assert len(planning.DepotPlan.read(tmp_path / "plan.json").buses) == len(case["blocks"])


def test_an_infeasible_depot_exits_3_and_says_why(tmp_path):
    data = depot_case(0) | {"connections": [{"id": "thin", "power_kw": 5}], "start_full": False}
    (tmp_path / "depot.json").write_text(json.dumps(data))
    done = run_bnp("plan", "depot", tmp_path / "depot.json", "--out", tmp_path / "plan.json")
    assert done.returncode == 3 and "cannot carry one charger" in done.stderr
    assert planning.DepotPlan.read(tmp_path / "plan.json").status == "infeasible"


def test_routes_then_departures(tmp_path):
    out, plot, order = tmp_path / "plan.json", tmp_path / "plan.svg", tmp_path / "order.json"
    options = ["--sweep", "0", "--gap", 0.2, "--plot", plot]
    done = run_bnp("plan", "routes", PLANNING_EXAMPLES / "routes.json", "--out", out, *options)
    assert done.returncode == 0, done.stderr
    plan = planning.RoutesPlan.read(out)
    assert planning.check_routes(planning.RoutesProblem.read(PLANNING_EXAMPLES / "routes.json"), plan) == plan.value > 0
    assert len(plan.frontier) == 2 and "Frontier" in plot.read_text()

    done = run_bnp("plan", "departures", out, "--route", plan.routes[0].id, "--out", order)
    assert done.returncode == 0, done.stderr
    written = json.loads(order.read_text())
    assert dict(zip(written["types"], written["counts"])) == plan.routes[0].fleet


def test_departures_from_counts(tmp_path):
    assert run_bnp("plan", "departures", "--counts", "3,2,1", "--out", tmp_path / "order.json").returncode == 0
    written = json.loads((tmp_path / "order.json").read_text())
    assert (sorted(written["sequence"]), written["objective"]) == ([0, 0, 0, 1, 1, 2], 0.5)


def test_names_stay_text_in_a_plot(tmp_path):
    planning.plot_departures(planning.plan_departures({"$\\nonsense$": 2, "_hidden": 1}), tmp_path / "order.svg")
    assert all(name in (tmp_path / "order.svg").read_text() for name in ("$\\nonsense$", "_hidden"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["departures", "--counts", "3;2"], "cannot use '3;2'"),
        (["routes", PLANNING_EXAMPLES / "depot.json"], "'bnp-routes/1' is needed"),
        (["routes", PLANNING_EXAMPLES / "routes.json", "--sweep", "4,000,000"], "cannot use '000'"),
        (["depot", PLANNING_EXAMPLES / "depot-site.json"], "give --instance and --solution"),
        (["depot", PLANNING_EXAMPLES / "depot.json", "--plot", "plan.doc"], "must end in .png"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(arguments, message, tmp_path):
    done = run_bnp("plan", *arguments, "--out", tmp_path / "plan.json")
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.iterdir())


def test_a_routes_file_is_drafted_from_a_timetable():
    """Two buses run the shuttle at once: 40 km up and 20 down, an hour each."""
    problem, assumed = planning.routes_from_instance(shuttle(2)[0])
    (route,) = problem.routes
    assert [(stop.site, stop.km_to_next) for stop in route.stops] == [("town", 40), ("hill", 20)]
    assert (route.depot, route.depot_km) == ("yard", 2)
    assert (route.conventional[0].count, route.conventional[0].cycle_minutes) == (2, 132)
    assert problem.bus_types[0].range_km == 90
    assert problem.site_by_id["hill"].charge_minutes(problem.bus_types[0], "terminal 120 kW") == 2 + 30
    assert any("2 in all" in line for line in assumed)
    assert planning.plan_routes(problem.replace(capital_budget=1e7, operating_budget=1e7)).value == 160


def test_a_routes_file_is_drafted_from_a_feed_and_never_replaced(tmp_path):
    feed, out = ROOT / "tests/data/released/feed.zip", tmp_path / "routes.json"
    assert "with --draft" in run_bnp("plan", "routes", feed, "--out", out).stderr
    done = run_bnp("plan", "routes", feed, "--draft", "--station-load", "printed", "--out", out)
    assert done.returncode == 0 and "assumed:" in done.stdout, done.stderr
    assert planning.RoutesProblem.read(out).station_load == "printed"
    again = run_bnp("plan", "routes", feed, "--draft", "--out", out)
    assert again.returncode == 2 and "may hold your edits" in again.stderr

"""What was released keeps working. The files in tests/data/released are as 0.1.0 wrote them, and are never edited."""

import json
import shutil

import pytest

import bnp
from bnp import planning
from bnp.study.experiment import Experiment
from bnp.study.spec import read_study
from bnp.study.store import Store
from tests.support.files import rows_in
from tests.support.paths import ROOT
from tests.support.surface import NEEDS, surface

RELEASED = ROOT / "tests/data/released"


def stored(name):
    return json.loads((RELEASED / name).read_text("utf-8"))


def holds(new, old):
    """Whether `new` has all of `old`. It may have more keys."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.fixture(scope="module")
def instance():
    return bnp.read(RELEASED / "instance.json")


def test_every_name_argument_field_and_flag_is_still_there():
    old, new = set((RELEASED / "surface.txt").read_text("utf-8").splitlines()), set(surface())
    assert sorted(line for line in old - new if NEEDS not in line) == []
    released = {line.partition(":")[0] for line in old}
    assert sorted(line for line in new - old if NEEDS in line and line.partition(":")[0] in released) == []


@pytest.mark.parametrize("name", ["instance.json", "tables", "tables.xlsx"])
def test_an_instance_reads_as_it_was_written(name):
    assert holds(bnp.read(RELEASED / name).model_dump(mode="json"), stored("instance.json"))


def test_a_solution_stays_legal_and_optimal(instance):
    solution = bnp.read_solution(RELEASED / "solution.json")
    assert bnp.check(instance, solution) == pytest.approx(stored("solution.json")["cost"])
    again = bnp.solve(instance, start=solution)
    assert (again.status, again.cost) == ("optimal", pytest.approx(solution.cost))


def test_a_solution_is_written_with_its_released_keys(tmp_path):
    bnp.read_solution(RELEASED / "solution.json").write(tmp_path / "again.json")
    assert holds(json.loads((tmp_path / "again.json").read_text("utf-8")), stored("solution.json"))


def test_an_export_keeps_its_columns(instance, tmp_path):
    bnp.export(instance, bnp.read_solution(RELEASED / "solution.json"), tmp_path)
    for name in ("blocks.csv", "activities.csv", "sessions.csv"):
        assert holds(rows_in(tmp_path / name), rows_in(RELEASED / "export" / name))


def test_a_scenario_gives_the_instance_that_it_gave():
    imported = bnp.import_gtfs(RELEASED / "feed.zip", scenario=RELEASED / "feed.scenario.toml")
    assert imported.instance == bnp.read(RELEASED / "feed.json")


def test_a_study_resumes_from_its_stored_runs(tmp_path):
    """Its other grid names every method, decomposition and component."""
    folder = shutil.copytree(RELEASED, tmp_path / "copy")
    study = read_study(folder / "study.toml", None, False)
    work = Experiment(study, Store(folder / "study.csv", False), ["stored"], keep_stale=True)
    assert (len(work.runs), len(work.chosen), work.jobs) == (20, 1, {})
    work.run(1, None, print)
    assert holds(rows_in(folder / "study.csv"), rows_in(RELEASED / "study.csv"))


def test_a_comparison_keeps_its_columns_and_rungs(instance, tmp_path):
    bnp.compare(instance, ["branch-and-price", "greedy"], threads=1).write(tmp_path / "again.csv")
    new = {(row["kind"], row["name"]): row for row in rows_in(tmp_path / "again.csv")}
    for old in rows_in(RELEASED / "comparison.csv"):
        row = new[old["kind"], old["name"]]
        assert row.keys() >= old.keys() and row["format"] == old["format"]
        if old["name"] in ("branch-and-price", "final"):
            assert float(row["cost"]) == pytest.approx(float(old["cost"]), abs=0.001)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (planning.DepotProblem, "depot.json"),
        (planning.DepotPlan, "depot-plan.json"),
        (planning.RoutesProblem, "routes.json"),
        (planning.RoutesPlan, "routes-plan.json"),
        (planning.DeparturePlan, "departures.json"),
    ],
)
def test_a_planning_file_is_read_and_written_as_it_was(kind, name, tmp_path):
    kind.read(RELEASED / name).write(tmp_path / name)
    assert holds(json.loads((tmp_path / name).read_text("utf-8")), stored(name))


def test_plans_stay_legal():
    depot = planning.DepotProblem.read(RELEASED / "depot.json"), planning.DepotPlan.read(RELEASED / "depot-plan.json")
    assert planning.check_depot(*depot) == pytest.approx(stored("depot-plan.json")["cost"])
    routes = planning.RoutesProblem.read(RELEASED / "routes.json")
    plan = planning.RoutesPlan.read(RELEASED / "routes-plan.json")
    assert planning.check_routes(routes, plan) == pytest.approx(stored("routes-plan.json")["value"])
    departures = planning.DeparturePlan.read(RELEASED / "departures.json")
    assert planning.check_departures([3, 5], departures) == stored("departures.json")["objective"]

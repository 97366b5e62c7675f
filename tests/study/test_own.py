"""Studies of a user's extensions and methods, and settings that are tables."""

import math
import re
import shutil

import pytest

import bnp
from bnp.study.own import checked_result
from bnp.study.spec import flattened, nested_combinations
from tests.support.cases import exact_cases
from tests.support.paths import ROOT
from tests.support.studies import TINY, experiment, finished

OWN = """
import bnp
def method(instance, time_limit, seed, size=1): ...
def wide(instance, time_limit, seed, threads, gap=0): ...
def parts(instance, size=1): ...
"""
FAULTY = """
import bnp
def method(instance, time_limit, seed, fault):
    if fault == "refuses":
        raise bnp.InputError(f"not with seed {seed} in {time_limit:g} s")
    return 1 / 0 if fault == "raises" else [{"id": "1", "depot": "D1", "vehicle_type": "electric", "activities": []}]
def parts(instance):
    return [print]
"""


def test_the_lists_of_inner_tables_are_axes():
    table = {"seed": [1, 2], "tuning": {"candidates": [2, 8], "step": 0.5, "deep": {"pair": [[1, 2]]}}}
    chosen = list(nested_combinations(table, "here"))
    assert [(one["seed"], one["tuning"]["candidates"]) for one in chosen] == [(1, 2), (1, 8), (2, 2), (2, 8)]
    assert flattened(chosen[-1]) == {"seed": 2, "tuning.candidates": 8, "tuning.step": 0.5, "tuning.deep.pair": [1, 2]}
    together = [{"a": 1, "b": 2}, {"a": [3]}]
    assert [one["tuning"] for one in nested_combinations({"tuning": together}, "here")] == together
    with pytest.raises(bnp.InputError, match="here: tuning: a: is empty"):
        list(nested_combinations({"tuning": {"a": []}}, "here"))


def test_the_example_runs(tmp_path):
    shutil.copy(ROOT / "docs/examples/study/own.py", tmp_path)
    text = (ROOT / "docs/examples/study/own.toml").read_text()
    plain, none, one, own = rows = finished(experiment(tmp_path, text))
    assert [row["status"] for row in rows] == ["optimal", "optimal", "optimal", "feasible"]
    assert float(none["cost"]) > float(one["cost"]) >= float(plain["cost"]) - 1e-3
    assert (one["method"], one["label"], one["setting.arguments.most"]) == ("branch-and-price", "few_changes", "1")
    assert one["setting.extensions"] == "own.py:few_changes"
    assert (own["method"], own["label"], own["lower_bound"]) == ("own.py:best_of", "best_of", "")
    solution = bnp.read_solution(tmp_path / f"study.runs/{own['run']}.solution.json")
    assert bnp.check(bnp.generate(20, seed=3), solution) == float(own["cost"])

    assert not experiment(tmp_path, text).jobs
    (tmp_path / "own.py").write_text((tmp_path / "own.py").read_text() + "EDITED = True\n")
    assert len(experiment(tmp_path, text).jobs) == 3


def test_faults_of_own_code_are_rows(tmp_path):
    (tmp_path / "own.py").write_text(FAULTY)
    text = """seeds = 7\ntime_limit = 9\nmethods = [
        { function = "own.py:method", arguments.fault = ["refuses", "raises", "cheats"] },
        { extensions = "own.py:parts" },
    ]"""
    assert [(row["status"], row["failure"], row["message"]) for row in finished(experiment(tmp_path, TINY + text))] == [
        ("refused", "", "not with seed 7 in 9 s"),
        ("failed", "error", "ZeroDivisionError: division by zero (own.py, line 6)"),
        ("failed", "check", "block '1': has no trip"),
        ("failed", "error", "parts must return bnp.extend.Extensions, not list"),
    ]


def test_a_method_gets_the_settings_that_it_names(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    text = "gap = 0.1\nmethods = [{ function = ['own.py:method', 'own.py:wide'] }]"
    plain, wide = experiment(tmp_path, TINY + text).runs
    assert plain.own.keywords(plain.settings) == {"time_limit": None, "seed": 0} and "setting.gap" not in plain.cells
    assert wide.own.keywords(wide.settings) == {"time_limit": None, "seed": 0, "threads": 1, "gap": 0.1}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("function = 'own.py:method', extensions = 'own.py:parts'", "has both function and extensions"),
        ("arguments.size = 1", "arguments are for a function or for extensions"),
        ("extension = 'own.py:parts'", "extension: unknown key; did you mean 'extensions'?"),
        ("extensions = 3", 'extensions: 3 must have the form "FILE.py:FUNCTION"'),
        ("function = 'own.py:metod'", "function: own.py has no function 'metod'; did you mean 'method'?"),
        ("function = 'own.py:parts'", "cannot be called as parts(instance, time_limit=..., seed=...)"),
        ("extensions = 'own.py:parts', arguments.sise = 2", "cannot be called as parts(instance, sise=...)"),
        ("function = 'own.py:method', arguments = 2", "arguments: must be a table"),
        ("function = 'own.py:method', arguments.size = []", "arguments: size: is empty"),
        ("function = 'own.py:method', arguments.seed = 2", "arguments: seed is a setting of the run"),
        ("function = 'own.py:method', method = 'mip'", "method: an own method gets time_limit, seed"),
        ("function = 'own.py:method', gap = 0.1", "gap: an own method gets"),
        ("function = 'own.py:method', time_limit = -1", "time_limit: must be greater than or equal to 0"),
    ],
)
def test_a_fault_of_the_table_is_named_before_anything_runs(tmp_path, table, message):
    (tmp_path / "own.py").write_text(OWN)
    with pytest.raises(bnp.InputError, match=re.escape(f"study.toml: methods[0]: {message}")):
        experiment(tmp_path, TINY + f"methods = [{{ {table} }}]")


@pytest.fixture(scope="module")
def solved():
    case = next(case for case in exact_cases() if case["status"] == "optimal")
    result = bnp.Result(status="feasible", blocks=case["blocks"])
    return bnp.Instance(**case["instance"]), result, case["cost"]


def test_the_figures_of_an_answer_are_the_checkers(solved):
    instance, result, cost = solved
    bare = checked_result(instance, iter(result.blocks), 2.0)
    assert (bare.status, bare.cost, bare.gap, bare.history[0].seconds) == ("feasible", pytest.approx(cost), None, 2)
    bounded = checked_result(instance, result.replace(lower_bound=cost / 2, gap=0, seconds=0), 2.0)
    assert (bounded.status, bounded.gap, bounded.seconds) == ("feasible", pytest.approx(0.5), 2)
    assert checked_result(instance, result.replace(lower_bound=cost), 2.0).status == "optimal"
    assert [checked_result(instance, nothing, 2.0).status for nothing in (None, [])] == ["unknown"] * 2
    assert checked_result(instance, bnp.Result(status="unknown", cost=1), 2.0).cost is None


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"lower_bound": 1e9}, "lies above the cost"),
        ({"lower_bound": math.nan}, "lower_bound: must be a finite number"),
        ({"vehicles_lower_bound": 99}, "vehicles_lower_bound lies above"),
        ({"cost": 1.0}, "states cost 1.0"),
        ({"status": "optimal"}, "its gap is open"),
        ({"status": "infeasible"}, "has a schedule"),
        ({"blocks": ()}, "but no blocks"),
    ],
)
def test_a_false_claim_is_caught(solved, claim, message):
    instance, result, _ = solved
    with pytest.raises(bnp.IllegalSchedule, match=message):
        checked_result(instance, result.model_copy(update=claim), 1.0)


@pytest.mark.parametrize(("answer", "message"), [(3.5, "not float"), ([["t1"]], r"blocks\[0\]: must be an object")])
def test_an_answer_of_another_kind_is_named(solved, answer, message):
    with pytest.raises(bnp.IllegalSchedule, match=message):
        checked_result(solved[0], answer, 1.0)

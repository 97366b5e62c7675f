"""Studies under a work limit."""

import math
import re

import pytest

import bnp
from bnp.study import supervisor
from tests.support.studies import TINY, experiment, finished

OWN = """
def counting(instance, time_limit, seed, work_limit): ...
def timed(instance, time_limit, seed): ...
"""


def limits(work):
    return [(run.cells["time_limit"], run.cells["work_limit"]) for run in work.runs]


def test_a_run_ends_at_its_work_limit_however_long_it_takes(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", -math.inf)  # any deadline has passed
    monkeypatch.setattr(supervisor, "GRACE_SHARE", -math.inf)
    whole = bnp.solve(bnp.generate(300), method="greedy", threads=1)
    limit = whole.work / 2
    text = f"instances = [{{ generate.trips = 300 }}]\nmethods = [{{ method = 'greedy', work_limit = [{limit}, 9] }}]"
    cut, free = finished(experiment(tmp_path, text))
    assert (cut["failure"], cut["message"], cut["time_limit"]) == ("", "work limit", "")
    assert float(cut["work"]) == pytest.approx(limit, abs=1e-6)
    first = next(moment for moment in whole.history if moment.cost is not None)
    assert (free["work_limit"], float(free["work"]), float(free["first_work"])) == ("9", whole.work, first.work)
    assert "setting.work_limit" not in free


def test_a_table_that_gives_one_limit_inherits_neither(tmp_path):
    text = f"""{TINY}time_limit = 60
        [[grids]]
        work_limit = 30
        methods = ["greedy", {{ method = "mip", time_limit = 6 }}, {{ work_limit = 90, time_limit = 24 }}]
        [[grids]]
        quick.work_limit = 3
        """
    work = experiment(tmp_path, text)
    assert limits(work) == [(None, 30), (6, None), (24, 90), (60, None)]
    assert work.summary() == ["4 runs, 4 to do, up to about 2.0 core-minutes"]
    assert limits(experiment(tmp_path, text, quick=True)) == [(None, 3)]


def test_an_own_method_gets_the_work_limit_if_it_names_it(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    text = """work_limit = 5
        methods = [{ function = "own.py:counting" }, { function = "own.py:counting", time_limit = 2 }]
        """
    by_work, by_time = experiment(tmp_path, TINY + text).runs
    assert by_work.own.keywords(by_work.settings) == {"time_limit": None, "work_limit": 5, "seed": 0}
    assert by_time.own.keywords(by_time.settings) == {"time_limit": 2, "work_limit": None, "seed": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("work_limit = -1", "work_limit: must be greater than or equal to 0"),
        ("work_limit = 5\nmethods = 'mip'", "methods[0]: work_limit: method 'mip' counts no work"),
        ("work_limit = 5\nmethods = [{ function = 'own.py:timed' }]", "methods[0]: work_limit: timed has no such"),
    ],
)
def test_a_work_limit_that_cannot_be_kept_is_a_fault_of_the_study(tmp_path, text, message):
    (tmp_path / "own.py").write_text(OWN)
    with pytest.raises(bnp.InputError, match=re.escape(f"study.toml: {message}")):
        experiment(tmp_path, TINY + text)

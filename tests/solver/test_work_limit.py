"""A work limit ends a run at the same point, whatever the clock does."""

import itertools
import time

import pytest

import bnp
from bnp.budget import STEP, WORK_LIMIT, Budget, Stopped
from bnp.extend import Extensions
from tests.support.commands import run_bnp

CITY = bnp.generate(150, seed=3, tight=True)


def repeatable_part(result):
    """All of a result but its seconds."""
    history = [state.replace(seconds=0) for state in result.history]
    counts = {name: value for name, value in result.statistics.items() if not name.endswith("_seconds")}
    return result.model_dump(exclude={"seconds", "history", "statistics"}), history, counts


@pytest.mark.parametrize(("method", "threads", "limit"), [("branch-and-price", 1, 0.6), ("vns", 1, 0.2)])
def test_a_run_repeats_exactly_on_a_clock_that_leaps(monkeypatch, method, threads, limit):
    calm = bnp.solve(CITY, work_limit=limit, method=method, threads=threads)
    clock = time.monotonic
    leaps = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 0.05 * next(leaps))
    loaded = bnp.solve(CITY, work_limit=limit, method=method, threads=threads)
    assert (calm.status, calm.reason, calm.work) == ("feasible", WORK_LIMIT, limit)
    assert repeatable_part(loaded) == repeatable_part(calm)


def test_a_shorter_run_is_the_beginning_of_a_longer_one():
    short = bnp.solve(CITY, work_limit=0.2, threads=1)
    long = bnp.solve(CITY, work_limit=0.4, threads=1)
    beginning = [(state.work, state.cost, state.lower_bound) for state in long.history if state.work < 0.2]
    assert beginning == [(state.work, state.cost, state.lower_bound) for state in short.history if state.work < 0.2]
    assert len(beginning) > 2


def test_a_proof_within_the_limit_records_its_work():
    events = []
    result = bnp.solve(bnp.generate(20), work_limit=100, extensions=Extensions(callbacks=[events.append]))
    assert result.status == "optimal"
    assert 0 < result.work < 100
    assert result.settings["work_limit"] == 100
    assert events[-1].progress.work == result.work
    assert result.history_frame()["work"].is_monotonic_increasing


def test_pricing_is_left_as_soon_as_it_exceeds_the_limit():
    budget = Budget(work_limit=1000 * STEP)
    made = 0
    with pytest.raises(Stopped, match=WORK_LIMIT), budget.part().pricing() as tick:
        for _ in range(100):
            tick(300)
            made += 1
    assert made == 3
    assert budget.work == budget.work_limit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"work_limit": -1}, "work_limit"),
        ({"work_limit": "5"}, "work_limit"),
        ({"work_limit": float("nan")}, "work_limit"),
        ({"work_limit": 5, "method": "mip"}, "'mip' counts no work"),
    ],
)
def test_a_bad_work_limit_is_refused(options, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(CITY, **options)


def test_the_command_takes_a_work_limit(tmp_path):
    CITY.write(tmp_path / "city.json")
    run = run_bnp("solve", tmp_path / "city.json", "--work-limit", 0.1, "--out", tmp_path / "out.json")
    assert "feasible (work limit)" in run.stdout
    assert bnp.read_solution(tmp_path / "out.json").work == 0.1

"""`bnp solve`, `check` and `generate`, as a user runs them."""

import json
import os
import signal
import subprocess
import sys

import pytest

import bnp
from tests.support.cases import exact_cases
from tests.support.commands import run_bnp, start_bnp
from tests.support.paths import ROOT, STCP


def test_solve_then_check(tmp_path):
    out = tmp_path / "solution.json"
    run = run_bnp("solve", STCP, "--out", out)
    assert run.returncode == 0
    assert "optimal" in run.stdout
    assert "1,500,040.056" in run.stdout
    assert "incumbent" in run.stderr
    assert run_bnp("check", STCP, out).returncode == 0
    out.write_text(json.dumps(json.loads(out.read_text()) | {"cost": 1}))
    run = run_bnp("check", STCP, out)
    assert (run.returncode, "states cost 1" in run.stderr) == (1, True)


def test_infeasible_and_unknown_are_written_too(tmp_path):
    instance, out = tmp_path / "instance.json", tmp_path / "solution.json"
    instance.write_text(json.dumps(next(case for case in exact_cases() if case["status"] == "infeasible")["instance"]))
    assert run_bnp("solve", instance, "--out", out).returncode == 3
    assert bnp.read_solution(out).status == "infeasible"
    assert run_bnp("solve", STCP, "--out", out, "--time-limit", 0).returncode == 4
    assert bnp.read_solution(out).status == "unknown"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.json"], "missing.json: cannot be read"),
        (["solve", STCP, "--out", STCP], "is also an input"),
        (["solve", STCP, "--out", "no/such/folder.json"], "there is no folder"),
        (["solve", STCP, "--gap", "nan"], "gap: must be a finite number"),
        (["solve", STCP, "--start", STCP], "'bnp-solution/1' is needed"),
        (["generate", "--trips", 0, "--out", "unwritten.json"], "trips: must be from 1"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    run = run_bnp(*arguments)
    assert (run.returncode, "Traceback" in run.stderr) == (2, False)
    assert message in run.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_to_the_whole_group_keeps_the_best_schedule(tmp_path, number):
    instance, out = tmp_path / "city.json", tmp_path / "solution.json"
    bnp.generate(600, tight=True).write(instance)
    with start_bnp("solve", instance, "--out", out, "--threads", 2, start_new_session=True) as process:
        next(line for line in process.stderr if line.rstrip().endswith("%"))
        os.killpg(process.pid, number)
        assert "Traceback" not in process.communicate()[1]
    result = bnp.read_solution(out)
    assert (process.returncode, result.status, result.reason) == (0, "feasible", "interrupted")
    assert bnp.check(bnp.read(instance), result) == pytest.approx(result.cost)


def test_importing_bnp_loads_no_heavy_library():
    program = "import sys, bnp.cli.app; print({'numba', 'pyscipopt', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "set()\n"

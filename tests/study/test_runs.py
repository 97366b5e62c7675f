"""Running studies on this machine: the table, resuming, failures, limits and Ctrl-C."""

import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

import bnp
from bnp.study import supervisor
from bnp.study.machine import Cores
from tests.support.commands import have_ended, run_bnp, run_processes, start_bnp, until
from tests.support.files import rows_in
from tests.support.paths import ROOT
from tests.support.studies import ENDLESS, TINY, experiment, finished, study_file

COLUMNS = """
import os, numpy
def figures(instance, result):
    return {"blocks": numpy.int64(len(result.blocks)), "blas": os.environ["OPENBLAS_NUM_THREADS"], "note": "=1+1"}
"""


def test_a_study_is_tabled_and_only_what_changed_runs_again(tmp_path):
    (tmp_path / "own.py").write_text(COLUMNS)
    bnp.generate(5).write(tmp_path / "@city.json")
    text = f"instances = ['{ROOT}/instances/stcp-37.json', '@city.json']\ncolumns = 'own.py:figures'\n"
    stcp, city = finished(experiment(tmp_path, text))
    assert (stcp["status"], stcp["trips"], stcp["vehicles"], stcp["cost.fixed"]) == ("optimal", "37", "3", "1500000")
    assert float(stcp["cost"]) == pytest.approx(1_500_040.056, abs=1e-3)
    assert (stcp["blocks"], stcp["blas"], stcp["note"], city["instance"]) == ("3", "1", "'=1+1", "'@city")
    assert (stcp["stat.compiling_seconds"], stcp["version.bnp"]) == ("0", bnp.__version__)
    assert float(stcp["peak_mb"]) > 50
    assert str(tmp_path) not in str([stcp, city]) and socket.gethostname() not in stcp.values()
    solution = bnp.read_solution(tmp_path / f"study.runs/{stcp['run']}.solution.json")
    assert bnp.check(bnp.read(ROOT / "instances/stcp-37.json"), solution) == float(stcp["cost"])
    assert not experiment(tmp_path, text).jobs

    bnp.generate(6).write(tmp_path / "@city.json")
    (tmp_path / "own.py").write_text(COLUMNS.replace("=1+1", "new"))
    work = experiment(tmp_path, text)
    assert [job.solution is None for job in work.jobs.values()] == [False, True]
    kept, new = finished(work)
    assert kept == stcp | {"note": "new"}
    assert new["trips"] == "6" and new["instance_hash"] != city["instance_hash"]

    (tmp_path / f"study.runs/{new['run']}.json").write_text('{"format": "bnp-')
    assert list(experiment(tmp_path, text).jobs) == [new["run"]]


def test_failures_are_recorded_and_stop_nothing(tmp_path):
    (tmp_path / "bad.json").write_text("{")
    (tmp_path / "own.py").write_text(
        "import os\ndef die(instance, result): os._exit(9)\ndef fail(instance, result): open(__file__ + 'x')"
    )
    text = f"""
        [[grids]]
        instances = ["bad.json"]
        [[grids]]
        {TINY}memory_limit_mb = 1
        [[grids]]
        {TINY}columns = "own.py:fail"
        [[grids]]
        {TINY}columns = "own.py:die"
        """
    process = run_bnp("experiment", study_file(tmp_path, text), "--jobs", 1)
    rows = rows_in(tmp_path / "study.csv")
    assert process.returncode == 1 and "Traceback" not in process.stderr
    assert [(row["status"], row["failure"]) for row in rows] == [
        ("failed", "instance"),
        ("failed", "memory"),
        ("optimal", "columns"),
        ("optimal", "columns"),
    ]
    assert rows[0]["message"].startswith("{study}/bad.json: line 1")
    assert rows[2]["message"].endswith("'{study}/own.pyx' (own.py, line 3)")
    assert rows[3]["message"] == "the process ended with status 9"
    assert not experiment(tmp_path, text).jobs
    assert [job.solution is None for job in experiment(tmp_path, text, retry=True).jobs.values()] == [True, False]


def test_a_refusal_is_a_row_and_no_failure(tmp_path):
    city = bnp.generate(1).model_dump()
    (trip,) = city["trips"]
    trip["dwells"] = [{"station": "H1", "arrival": trip["departure"] + 1, "departure": trip["departure"] + 5, "km": 1}]
    bnp.Instance(**city).write(tmp_path / "city.json")
    text = "instances = 'city.json'\nmethods = 'mip'"
    (row,) = finished(experiment(tmp_path, text))
    assert (row["status"], row["failure"]) == ("refused", "")
    assert "cannot handle charging during a trip" in row["message"]
    assert not experiment(tmp_path, text, retry=True).jobs


def test_a_solve_that_overruns_its_limit_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", -600)
    monkeypatch.setattr(supervisor, "GRACE_SHARE", -1)
    (row,) = finished(experiment(tmp_path, ENDLESS + "time_limit = 600"))
    assert (row["status"], row["failure"], row["cost"]) == ("failed", "time", "")


def test_a_killed_run_is_a_crash(tmp_path):
    with start_bnp("experiment", study_file(tmp_path, ENDLESS)) as command:
        until(lambda: run_processes(command))[0].kill()
        assert command.wait() == 1
    assert rows_in(tmp_path / "study.csv")[0]["failure"] == "crash"


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_ending_the_command_leaves_no_process_and_keeps_what_is_done(tmp_path, sign):
    text = "instances = [{ generate = { trips = [6, 1500] } }]"
    with start_bnp("experiment", study_file(tmp_path, text), "--jobs", 1) as command:
        assert command.stderr.readline().startswith("[1/2]")
        processes = until(lambda: [process for process in run_processes(command) if process.num_threads() > 1])
        if sign == signal.SIGTERM:  # a cluster's scheduler sends it to every process, and the run may get it first
            while not have_ended(processes):  # it ignores the signal while it starts
                with suppress(psutil.NoSuchProcess):
                    processes[0].terminate()
                time.sleep(0.05)
        command.send_signal(sign)
        status = command.wait()
    if sign != signal.SIGKILL:
        assert status == 130 and have_ended(processes)
        assert [row["trips"] for row in rows_in(tmp_path / "study.csv")] == ["6"]
    until(lambda: have_ended(processes))
    assert len(experiment(tmp_path, text).jobs) == 1


def test_an_edited_table_is_replaced_only_with_force(tmp_path):
    (tmp_path / "empty.json").touch()
    text = "instances = ['empty.json']"
    rows = finished(experiment(tmp_path, text))
    assert finished(experiment(tmp_path, text)) == rows
    (tmp_path / "study.csv").write_text("my notes")
    with pytest.raises(bnp.InputError, match="--force"):
        finished(experiment(tmp_path, text))
    assert (tmp_path / "study.csv").read_text() == "my notes"
    assert finished(experiment(tmp_path, text, force=True)) == rows


def test_a_dry_run_counts_and_writes_nothing(tmp_path):
    process = run_bnp("experiment", study_file(tmp_path, TINY + "seeds = [1, 2, 3]\ntime_limit = 30"), "--dry-run")
    assert (process.returncode, process.stdout) == (0, "3 runs, 3 to do, at most 1.5 core-minutes\n")
    assert os.listdir(tmp_path) == ["study.toml"]


def test_cores_are_never_oversubscribed(tmp_path):
    cores, lock, booked, loads = Cores(4), threading.Lock(), [], []

    def run(threads):
        with cores.booked(threads, lambda: False):
            with lock:
                booked.append(threads)
                loads.append(sum(booked))
            time.sleep(0.01)
            with lock:
                booked.remove(threads)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(run, [1, 3, 2, 4, 1, 1, 2, 3] * 2))
    assert max(loads) == 4
    with pytest.raises(bnp.InputError, match="a run asks for 1024"):
        finished(experiment(tmp_path, TINY + "threads = 1024"))

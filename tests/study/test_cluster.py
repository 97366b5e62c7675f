"""A real Dask scheduler and workers on loopback, each in a process and a folder of its own."""

import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

import bnp
from bnp import cluster as cluster_module
from bnp.cluster import Cluster
from tests.support.cases import BRANCHING
from tests.support.commands import have_ended, run_bnp, run_processes, start_bnp, until
from tests.support.files import rows_in
from tests.support.paths import ROOT
from tests.support.solving import FOR_A_LARGE_TREE, send_subtrees_at_once
from tests.support.studies import ENDLESS, TINY, experiment, finished, study_file

pytest.importorskip("distributed", reason="needs the extra `dask`")

# Dask may look up its own address by a route to a public host. Here it knows of loopback only.
LAUNCH = """
import distributed.utils
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
from distributed.cli.dask_{role} import main
main()
"""


class Loopback:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self.folder)

    def _start(self, role, *options):
        command = [sys.executable, "-c", LAUNCH.format(role=role), *options, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "pricing")))}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=settings, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def wait_for_workers(self, count):
        def workers():
            with Cluster(self.address, needs_workers=False) as cluster:
                return cluster.workers

        until(lambda: workers() == count)


@pytest.fixture
def dask(tmp_path_factory):
    loopback = Loopback(tmp_path_factory.mktemp("cluster"))
    yield loopback
    for process in loopback.processes:
        process.kill()
        process.wait()


def test_a_study_needs_no_shared_files_and_survives_a_lost_worker(tmp_path, dask):
    bnp.generate(8).write(tmp_path / "city.json")
    (tmp_path / "own.py").write_text("import os\ndef f(instance, result): return {'worker': os.getppid()}")
    study = study_file(tmp_path, "instances = 'city.json'\ncolumns = 'own.py:f'\nseeds = [1, 2]")
    with start_bnp("experiment", study, "--scheduler", dask.address) as command:
        assert "no workers yet" in command.stderr.readline()
        for name in ("city.json", "own.py"):
            (tmp_path / name).unlink()
        first = dask.worker()
        assert command.stderr.readline().startswith("[1/2]")
        orphans = until(lambda: run_processes(first))
        first.kill()
        second = dask.worker()
        assert command.wait() == 0
    rows = rows_in(tmp_path / "study.csv")
    assert {int(row["worker"]) for row in rows} == {first.pid, second.pid}
    assert [float(row["cost"]) for row in rows] == pytest.approx([bnp.solve(bnp.generate(8), threads=1).cost] * 2)
    until(lambda: have_ended(orphans))


def test_own_extensions_and_methods_travel_to_the_workers(tmp_path, dask):
    shutil.copy(ROOT / "docs/examples/study/own.py", tmp_path)
    text = """methods = [
        { extensions = "own.py:few_changes", arguments.most = 0 },
        { function = "own.py:best_of", arguments.tries = 1, time_limit = 60 },
    ]"""
    work = experiment(tmp_path, TINY + text)
    (tmp_path / "own.py").unlink()
    dask.worker()
    extended, own = finished(work, dask.address)
    assert (extended["status"], own["status"]) == ("optimal", "feasible")
    solution = bnp.read_solution(tmp_path / f"study.runs/{extended['run']}.solution.json")
    assert solution.settings["extra_limits"] == ["line changes <= 0"]


def test_ctrl_c_and_a_lost_scheduler_end_a_study_cleanly(tmp_path, dask):
    worker = dask.worker()
    (row,) = finished(experiment(tmp_path, TINY + "threads = 2"), dask.address)
    assert (row["failure"], row["message"]) == ("worker", "the run needs 2 threads, and its worker has 1")

    arguments = ("experiment", study_file(tmp_path, ENDLESS), "--scheduler", dask.address)
    with start_bnp(*arguments) as command:
        processes = until(lambda: run_processes(worker))
        command.send_signal(signal.SIGINT)
        assert command.wait() == 130
    until(lambda: have_ended(processes))

    with start_bnp(*arguments) as command:
        processes = until(lambda: run_processes(worker))
        dask.scheduler.kill()
        errors = command.communicate()[1]
    assert command.returncode == 2 and "the connection was lost" in errors and "Traceback" not in errors
    until(lambda: have_ended(processes))
    assert len(experiment(tmp_path, ENDLESS).jobs) == 1


def test_a_solve_gets_neighbourhoods_from_workers_and_outlives_them(dask, caplog):
    with pytest.raises(bnp.InputError, match="has no workers"):
        Cluster(dask.address)
    worker, futures = dask.worker(), []
    dask.wait_for_workers(1)

    class Losing(Cluster):
        def submit(self, *task):
            if futures:
                worker.kill()
            futures.append(super().submit(*task))
            return futures[-1]

    def stop_once_alone(_):
        if "goes on without them" in caplog.text:
            signal.raise_signal(signal.SIGINT)

    city = bnp.generate(400, tight=True)
    with Losing(dask.address) as cluster, caplog.at_level(logging.WARNING, "bnp"):
        result = bnp.solve(city, threads=2, executor=cluster, progress=stop_once_alone, time_limit=300)
    assert futures[0].result() and isinstance(futures[1].exception(), bnp.InputError)
    assert result.reason == "interrupted" and bnp.check(city, result) == result.cost


def test_a_solve_gets_subtrees_from_workers(dask, monkeypatch):
    send_subtrees_at_once(monkeypatch)
    dask.worker()
    dask.wait_for_workers(1)
    futures = []

    class Recording(Cluster):
        def submit(self, *task):
            futures.append(super().submit(*task))
            return futures[-1]

    with Recording(dask.address) as cluster:
        for case in BRANCHING:
            result = bnp.solve(bnp.Instance(**case["instance"]), threads=3, executor=cluster, without=FOR_A_LARGE_TREE)
            assert (result.status, result.cost) == ("optimal", pytest.approx(case["cost"], abs=1e-3))
    answered = [future for future in futures if not future.cancelled()]
    assert answered and all(future.result() for future in answered)


def test_the_solve_command_uses_every_worker(tmp_path, dask):
    dask.worker(), dask.worker()
    dask.wait_for_workers(2)
    arguments = ("solve", "instances/stcp-37.json", "--scheduler", dask.address, "--out", tmp_path / "out.json")
    assert run_bnp(*arguments).returncode == 0
    assert bnp.read_solution(tmp_path / "out.json").settings["threads"] == 3


def test_a_missing_scheduler_or_extra_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(bnp.InputError, match="no Dask scheduler can be reached"):
            Cluster(address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(bnp.InputError, match="needs Dask"):
            Cluster(address)

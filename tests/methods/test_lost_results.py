"""A result outlives a failing write, a lack of memory, and a kill."""

import errno
import logging
import math
import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bnp
from bnp import memory
from bnp.baselines.mip.apart import run_apart
from bnp.budget import Budget
from bnp.cli import app as app_module
from bnp.cli import progress
from bnp.comparison import relaxations
from bnp.files import write_or_rescue, write_text
from bnp.methods import exact
from bnp.methods.events import Checkpoint
from bnp.solver.core.events import Event
from bnp.solver.workers import Workers
from tests.support.commands import run_bnp
from tests.support.paths import ROOT, STCP
from tests.support.schedules import operator

ADDRESS_SPACE_BYTES = 2**31


def failing(fault):
    def fail(*_, **__):
        raise fault

    return fail


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """The folders that may take a rescued file, in their order."""
    folders = [tmp_path / name for name in ("current", "home", "temporary")]
    for folder in folders:
        folder.mkdir()
    monkeypatch.chdir(folders[0])
    monkeypatch.setattr(Path, "home", lambda: folders[1])
    monkeypatch.setattr(tempfile, "tempdir", str(folders[2]))
    return folders


@pytest.fixture
def full(tmp_path, monkeypatch, folders):
    """A folder whose disk is found full only when a file is written."""
    folder = tmp_path / "full"
    folder.mkdir()
    write = Path.write_text

    def write_unless_full(path, *arguments, **options):
        if path.parent == folder:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_text", write_unless_full)
    return folder


def command(*arguments):
    logger = logging.getLogger("bnp")
    level = logger.level
    try:
        return CliRunner().invoke(app_module.app, list(map(str, arguments)), catch_exceptions=False)
    finally:
        logger.setLevel(level)


@pytest.mark.parametrize("gone", [0, 1, 2])
def test_a_file_goes_to_the_first_folder_that_takes_it(tmp_path, folders, gone, caplog):
    for folder in folders[:gone]:
        folder.rmdir()
    place = write_or_rescue(tmp_path / "gone/plan.csv", lambda path: write_text(path, "kept"))
    assert (place.parent, place.suffix, place.read_text()) == (folders[gone], ".csv", "kept")
    assert f"plan.csv: cannot be written: No such file or directory; it is kept in {place}" in caplog.text


def test_solve_says_where_it_has_kept_the_result(full, folders):
    run = command("solve", STCP, "--method", "greedy", "--out", full / "plan.json")
    (rescued,) = folders[0].iterdir()
    assert run.exit_code == 5
    assert "status       feasible" in run.stdout
    assert f"written to   {rescued}" in run.stdout
    assert bnp.check(bnp.read(STCP), bnp.read_solution(rescued))


def test_solve_prints_a_result_that_no_folder_takes(full, folders):
    for folder in folders:
        folder.rmdir()
    run = command("solve", STCP, "--method", "greedy", "--out", full / "plan.json")
    printed = run.stdout.splitlines()[-1].removeprefix("solution")
    assert run.exit_code == 5
    assert bnp.check(bnp.read(STCP), bnp.Result.model_validate_json(printed))


def test_a_failing_log_hides_neither_the_summary_nor_the_result(full, folders, tmp_path):
    run = command("solve", STCP, "--method", "root", "--out", tmp_path / "plan.json", "--log", full / "log.csv")
    assert run.exit_code == 5
    assert "lower bound" in run.stdout
    assert bnp.read_solution(tmp_path / "plan.json").blocks
    assert [file.suffix for file in folders[0].iterdir()] == [".csv"]


@pytest.mark.parametrize("arguments", [["compare", "--methods", "greedy"], ["evaluate"]], ids=lambda given: given[0])
def test_other_long_commands_keep_their_tables(full, folders, tmp_path, arguments):
    operator().write(tmp_path / "instance.json")
    run = command(*arguments, tmp_path / "instance.json", "--out", full / "table.csv")
    (rescued,) = folders[0].iterdir()
    assert run.exit_code == 5
    assert run.stdout.endswith(f"\nwrote {rescued}\n")


def test_the_library_returns_a_result_that_it_cannot_write(full, folders, monkeypatch, caplog):
    monkeypatch.setattr("bnp.methods.events.CHECKPOINT_EVERY_SECONDS", 0.0)
    result = bnp.solve(bnp.read(STCP), threads=1, checkpoint=full / "plan.json")
    (rescued,) = folders[0].iterdir()
    assert bnp.read_solution(rescued).cost == result.cost
    assert caplog.text.count("the search goes on") == 1


def test_progress_that_cannot_be_shown_does_not_end_the_search(monkeypatch):
    monkeypatch.setattr(progress, "print", failing(BrokenPipeError()), raising=False)
    assert command("solve", STCP, "--method", "greedy").exit_code == 0


def checkpoints(path, states, **options):
    """The cost and the bound in the file after each of these, which come an hour apart."""
    checkpoint = Checkpoint(path, **options)
    for hour, (cost, bound) in enumerate(states, start=1):
        result = bnp.Result(status="unknown", cost=cost, lower_bound=bound)
        now = bnp.Progress(seconds=3600 * hour, cost=cost, lower_bound=bound)
        checkpoint(Event(kind="tick", progress=now, result=lambda result=result: result, stop=lambda: None))
        kept = bnp.read_solution(path) if path.exists() else None
        yield kept and (kept.cost, kept.lower_bound)


def test_a_checkpoint_follows_the_bound_with_and_without_a_schedule(tmp_path):
    states = [(None, 1), (None, 2), (9, 2), (9, 3), (8, 3)]
    assert list(checkpoints(tmp_path / "best.json", [(None, None), *states])) == [None, *states]


def test_a_checkpoint_is_never_worse_than_the_start(tmp_path):
    states = [(None, 1), (9, 2), (8, 3)]
    assert list(checkpoints(tmp_path / "best.json", states, start_cost=8)) == [None, None, (8, 3)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_network_too_large_for_the_memory_leaves_the_first_bounds(tmp_path):
    import resource

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_BYTES, ADDRESS_SPACE_BYTES))

    instance = ROOT / "tests/data/faults/solver/out-of-memory.json"
    out = tmp_path / "plan.json"
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each takes address space
    run = run_bnp("solve", instance, "--time-limit", 120, "--out", out, preexec_fn=limit_memory, env=one_thread)
    result = bnp.read_solution(out)
    assert run.returncode == 4
    assert "out of memory" in run.stderr
    assert "Traceback" not in run.stderr
    assert (result.reason, result.lower_bound, result.vehicles_lower_bound) == ("out of memory", 5000, 50)


@pytest.mark.parametrize(
    "fault",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        RuntimeError("can't start new thread"),
        ImportError("libscip.so: failed to map segment from shared object"),
        Exception("SCIP: error in LP solver!"),
    ],
    ids=lambda fault: type(fault).__name__,
)
def test_a_bound_from_the_middle_of_a_step_is_not_believed(fault, monkeypatch):
    instance = bnp.read(STCP)
    start = bnp.solve(instance, method="greedy")

    def solve(task):
        task.lower_bound = 7.0
        task.budget.spend(1.0)
        task.refresh = lambda: setattr(task, "lower_bound", math.inf)  # a node has left the tree, with no child yet
        raise fault

    monkeypatch.setattr(exact, "solve", solve)
    monkeypatch.setattr(memory, "PLENTY_BYTES", 2**62)
    result = bnp.solve(instance, start=start)
    assert (result.status, result.reason) == ("feasible", "out of memory")
    assert (result.cost, result.lower_bound) == (start.cost, 7.0)


def test_numerical_trouble_is_no_lack_of_memory(monkeypatch):
    monkeypatch.setattr(memory, "PLENTY_BYTES", 1)
    assert not memory.is_out_of_memory(Exception("SCIP: error in LP solver!"))


def ask_for_too_much(tell):
    bytearray(2**62)


def test_a_solvers_process_reports_its_lack_of_memory(capfd):
    with pytest.raises(MemoryError):
        run_apart(ask_for_too_much, (), None, Budget())
    assert "Traceback" not in capfd.readouterr().err


def test_threads_that_cannot_start(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", failing(RuntimeError("can't start new thread")))
    with Workers(1) as workers:
        assert memory.is_out_of_memory(workers.submit(os.getpid).exception())
    with pytest.raises(RuntimeError, match="can't start new thread"):
        run_apart(print, (), None, Budget())


def test_a_comparison_goes_on_after_a_bound_that_is_too_large(monkeypatch):
    monkeypatch.setattr(relaxations, "compact_lp", failing(MemoryError()))
    comparison = bnp.compare(operator(), "dive", threads=1)
    assert (comparison.ladder[2].status, comparison.ladder[2].note) == ("not reached", "out of memory")
    assert comparison.cost is not None

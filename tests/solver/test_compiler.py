"""Kernels compile in other processes, side by side, and a signal ends those."""

import importlib
import logging
import os
import sys

import psutil
import pytest

import bnp
from bnp.budget import Budget, Stopped
from bnp.signals import on_stop_signals
from bnp.solver.compilation import compile_kernels
from bnp.solver.compiler import compile_apart
from tests.support.commands import have_ended, start_bnp, until
from tests.support.paths import ROOT

# Compiling `slow` leaves the number of the process in a file. While the file `hold` exists, it interrupts and hangs.
KERNELS = """
import os, signal, time
from pathlib import Path
import numba
from numba.extending import overload

def same(value):
    return value

@overload(same)
def compile_same(value):
    Path(__file__).with_name("compiler").write_text(str(os.getpid()))
    if Path(__file__).with_name("hold").exists():
        os.kill({tests}, signal.SIGINT)
        time.sleep(3600)
    return lambda value: value

@numba.njit
def inner(value):
    return same(value)

@numba.njit
def slow(value):
    return inner(value) + 1

# Compiling `meeting` ends only when two processes are at it.
def meet(value):
    return value

@overload(meet)
def compile_meet(value):
    Path(__file__).with_name(str(os.getpid()) + ".arrived").touch()
    deadline = time.monotonic() + 120
    while len(list(Path(__file__).parent.glob("*.arrived"))) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    return lambda value: value

@numba.njit
def meeting(value):
    return meet(value)
"""


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """They have no cache, so their code must come back through the pipe."""
    (tmp_path / "slow_kernels.py").write_text(KERNELS.format(tests=os.getpid()))
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("slow_kernels")
    del sys.modules["slow_kernels"]


def test_an_interrupted_compilation_ends_and_can_be_done_again(kernels, tmp_path):
    (tmp_path / "hold").touch()
    budget = Budget()
    with pytest.raises(Stopped, match="interrupted"), on_stop_signals(budget.interrupt):
        compile_kernels(budget, lambda: kernels.slow(1))
    assert not psutil.pid_exists(int((tmp_path / "compiler").read_text()))

    (tmp_path / "hold").unlink()
    budget = Budget(deadline=0.0)
    compile_kernels(budget, lambda: kernels.slow(1))
    assert kernels.slow(1) == 2
    assert int((tmp_path / "compiler").read_text()) != os.getpid()
    assert budget.deadline == budget.seconds["compiling"] > 0


def test_without_another_process_the_kernels_compile_here(kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    compile_kernels(Budget(), lambda: kernels.slow(1))
    assert int((tmp_path / "compiler").read_text()) == os.getpid()


def test_warm_ups_are_compiled_side_by_side_and_report_their_progress(kernels, tmp_path, caplog):
    warm_ups = [lambda: kernels.meeting(1), lambda: kernels.slow(kernels.meeting(1)), lambda: kernels.meeting(0.5)]
    with caplog.at_level(logging.INFO, logger="bnp"):
        compile_apart(warm_ups, Budget(), processes=2)
        compile_apart(warm_ups, Budget(), processes=2)
    compilers = {int(file.stem) for file in tmp_path.glob("*.arrived")}
    assert len(compilers - {os.getpid()}) == len(compilers) == 2
    assert not any(map(psutil.pid_exists, compilers))
    assert (len(kernels.meeting.signatures), len(kernels.slow.signatures)) == (2, 1)
    assert caplog.messages[1:] == [f"compiling the kernels: {done} of 3 groups done" for done in (1, 2, 3)]


def test_a_kernel_that_no_module_names_is_compiled_here(kernels, tmp_path):
    slow = kernels.slow
    del kernels.slow
    compile_kernels(Budget(), lambda: slow(1))
    assert int((tmp_path / "compiler").read_text()) == os.getpid()


def test_sigterm_during_the_first_compilation_keeps_the_start(tmp_path, monkeypatch):
    instance = ROOT / "instances/stcp-37.json"
    out = tmp_path / "solution.json"
    start = bnp.solve(bnp.read(instance), method="greedy", checkpoint=out)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    with start_bnp("solve", instance, "--start", out, "--out", out) as command:
        assert command.stderr.readline().startswith("compiling")
        compilers = until(psutil.Process(command.pid).children)
        command.terminate()
        summary, errors = command.communicate()
    assert command.returncode == 0
    assert "feasible (interrupted)" in summary
    assert "Traceback" not in errors
    assert have_ended(compilers)
    assert bnp.read_solution(out).blocks == start.blocks

"""Running the `bnp` command, and watching its processes."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

from tests.support.paths import ROOT


def run_bnp(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "bnp", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False, **options)


@contextmanager
def start_bnp(*arguments, **options):
    """The command is killed at the end, so that a test that fails or times out does not wait for it."""
    command = [sys.executable, "-m", "bnp", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, cwd=ROOT, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition, seconds=180):
    """The first true value of `condition()`. The wait may include compiling the kernels."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def run_processes(parent):
    return psutil.Process(parent.pid).children()


def have_ended(processes):
    try:
        return all(not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes)
    except psutil.NoSuchProcess:
        return False  # it ended between the two looks; the next call sees that

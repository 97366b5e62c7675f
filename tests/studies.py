"""Small studies, and ways to watch them run."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

from bnp.study.experiment import Experiment
from bnp.study.spec import read_study
from bnp.study.store import Store
from tests.support import ROOT

TINY = "instances = [{ generate = { trips = 6 } }]\n"
ENDLESS = "instances = [{ generate = { trips = 1500 } }]\n"  # it is not proved while a test waits


def study_file(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def experiment(folder, text, *, data=None, quick=False, force=False, **options):
    study = read_study(study_file(folder, text), data, quick)
    return Experiment(study, Store(folder / "study.csv", force), **options)


def rows_in(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def finished(work, scheduler=None):
    work.run(1, scheduler, lambda *_: None)
    return rows_in(work.store.csv)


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

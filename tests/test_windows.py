"""What differs on Windows, as far as it can be tried on another system."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import bnp
from bnp import files, processes
from bnp.baselines.mip.apart import run_apart
from bnp.budget import Budget
from bnp.study.table import _without_folders
from tests.support.commands import run_bnp


def read_standard_input(tell):
    tell(os.read(sys.stdin.fileno(), 1))


def test_nothing_in_a_solvers_process_waits_on_standard_input():
    """On Windows a read that blocks there makes the import of SciPy hang."""
    told = []
    assert run_apart(read_standard_input, (), told.append, Budget())
    assert told == [b""]


def test_a_serving_process_gets_a_group_of_its_own(monkeypatch):
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32", executable="python.exe", path=[]))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    options = processes.start_serving("bnp.study.child")
    assert options["creationflags"] == 512
    assert not {"start_new_session", "pass_fds"} & options.keys()


@pytest.mark.parametrize("tries_refused", [2, 99])
def test_a_file_that_another_program_holds(tmp_path, monkeypatch, tries_refused):
    path, replace, tries = tmp_path / "blocks.csv", Path.replace, iter(range(99))
    path.write_text("old")

    def held(scratch, target):
        if next(tries) < tries_refused:
            raise PermissionError
        return replace(scratch, target)

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "PATIENCE", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", held)
    if tries_refused == 2:
        files.write_text(path, "new")
    else:
        with pytest.raises(bnp.InputError, match=r"blocks\.csv: cannot be written: it is open in another program"):
            files.write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new" if tries_refused == 2 else "old"]


def test_a_windows_path_in_toml_gets_a_hint(tmp_path):
    (tmp_path / "s.toml").write_text('table = "C:\\Users\\deadheads.csv"')
    with pytest.raises(bnp.InputError, match="write a path with /"):
        files.read_toml(tmp_path / "s.toml")


def test_names_that_the_consoles_code_page_lacks(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    done = run_bnp("generate", "--trips", 2, "--out", tmp_path / "Вокзал.json", env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert "\\u0412" in done.stdout


@pytest.mark.parametrize("path", [r"C:\Users\Jo Doe\own.py", r"C:\\Users\\own.py", r"\\server\share\own.py"])
def test_a_studys_table_holds_no_folder_of_the_machine(path):
    study = SimpleNamespace(folder=None, data=None)
    assert _without_folders(f"No such file: '{path}'", study) == "No such file: 'own.py'"

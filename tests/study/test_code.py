"""A run's name covers its code: what makes a stored run stale, and what then happens to it."""

import shutil
import sys

import pytest
from typer.testing import CliRunner

import bnp
from bnp.cli.app import app
from bnp.study import reach
from bnp.study.experiment import Experiment
from bnp.study.job import Outcome
from bnp.study.spec import read_study
from bnp.study.store import Store
from tests.support.files import rows_in
from tests.support.paths import ROOT
from tests.support.studies import TINY, experiment, finished, study_file

GREEDY = TINY + "methods = 'greedy'\n"
EXTENDED = f"""{TINY}
methods = [{{ method = "greedy", label = "plain" }}, {{ method = "greedy", extensions = "own.py:parts" }}]
"""
IMPORTS_LATE = """
def parts(instance):
    import prices
    from bnp.extend import Extensions
    return Extensions()
"""


@pytest.fixture(autouse=True)
def import_path(monkeypatch):
    """A study adds its folder to the import path, where the next test would find its files."""
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def solves(monkeypatch):
    """Jobs are answered without a process. The cost of each is the number of solves so far."""
    jobs = []

    def execute(job, cores, cancelled):
        jobs.append(job)
        figures = {"status": "feasible", "cost": len(jobs), "lower_bound": None, "seconds": 0.0}
        return Outcome(job.record.model_copy(update={"figures": figures, "finished": len(jobs)}), "{}")

    monkeypatch.setattr("bnp.study.pools.execute", execute)
    return jobs


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def costs(work):
    return [row["cost"] for row in finished(work)]


def command(study, *options):
    return CliRunner().invoke(app, ["experiment", str(study), *options], catch_exceptions=False).stdout.splitlines()


def test_an_edit_reruns_the_runs_that_import_the_file_at_any_depth(tmp_path, solves):
    files = {
        "own.py": IMPORTS_LATE,
        "prices.py": "from tariffs.day import RATE",
        "tariffs/__init__.py": "",
        "tariffs/day.py": "from . import night\nimport pandas\nRATE = 1",
        "tariffs/night.py": "import prices",
        "notes.py": "",
    }
    write(tmp_path, files)
    assert costs(experiment(tmp_path, EXTENDED)) == ["1", "2"]
    assert solves[1].code.libraries.keys() - solves[0].code.libraries.keys() == {"pandas"}
    write(tmp_path, {"notes.py": "EDITED = True"})
    assert not experiment(tmp_path, EXTENDED).jobs

    write(tmp_path, {"tariffs/night.py": "RATE = 2"})
    work = experiment(tmp_path, EXTENDED)
    assert work.reasons == {"stale: tariffs/night.py changed": 1}
    assert costs(work) == ["1", "3"]

    write(tmp_path, files)
    assert costs(experiment(tmp_path, EXTENDED)) == ["1", "2"]


def test_every_file_of_bnp_is_covered():
    files = [path.relative_to(ROOT) for path in ROOT.glob("bnp/**/*.py")]
    files += [path.relative_to(ROOT / "pricing") for path in ROOT.glob("pricing/bnp_pricing/**/*.py")]
    assert reach.Reach().code(None).files.keys() == {file.as_posix() for file in files}


def test_an_edit_to_bnp_or_another_library_is_named(tmp_path, solves, monkeypatch):
    write(tmp_path, {"bnp/__init__.py": "", "bnp/budget.py": "STEP = 1\n"})
    monkeypatch.setattr(reach, "STARTING_PATH", (str(tmp_path),))
    monkeypatch.setattr(reach, "library_version", lambda name: "1.0")
    finished(experiment(tmp_path, GREEDY))
    (tmp_path / "bnp/budget.py").write_bytes(b"STEP = 1\r\n")
    assert not experiment(tmp_path, GREEDY).jobs

    write(tmp_path, {"bnp/budget.py": "STEP = 2\n"})
    monkeypatch.setattr(reach, "library_version", lambda name: "1.1" if name == "numba" else "1.0")
    assert experiment(tmp_path, GREEDY).reasons == {"stale: bnp/budget.py, numba (1.0 to 1.1) changed": 1}


def test_stale_runs_are_kept_on_request_and_marked(tmp_path, solves):
    write(tmp_path, {"own.py": IMPORTS_LATE, "prices.py": "RATE = 1"})
    study = study_file(tmp_path, EXTENDED)
    command(study, "--jobs", "1")
    write(tmp_path, {"prices.py": "RATE = 2"})
    command(study)
    write(tmp_path, {"prices.py": "RATE = 3"})
    assert command(study, "--dry-run") == [
        "2 runs, 1 to do, no time limit",
        "  1 stale: prices.py changed",
        "stale runs stay stored, and --keep-stale uses them as they are",
    ]
    assert command(study, "--only", "plain")[1] == "  1 stale and left out of the table by --only: prices.py changed"
    assert command(study, "--keep-stale")[1] == "  1 stale and kept: prices.py changed"
    rows = rows_in(tmp_path / "study.csv")
    assert [(row["cost"], row["version.stale"]) for row in rows] == [("1", ""), ("3", "prices.py changed")]


def test_a_run_that_is_replaced_is_set_aside(tmp_path, solves):
    study = study_file(tmp_path, GREEDY)
    (row,) = finished(experiment(tmp_path, GREEDY))
    record = tmp_path / f"study.runs/{row['run']}.json"
    first = record.read_text()
    assert command(study, "--rerun")[1:3] == [
        "  1 rerun as asked",
        f"the stored runs that are replaced move to {tmp_path / 'study.runs/replaced'}",
    ]
    assert rows_in(tmp_path / "study.csv")[0]["cost"] == "2"
    record.write_text("damaged")
    assert command(study)[1] == "  1 without a readable record"
    kept = sorted(tmp_path.glob(f"study.runs/replaced/*/{record.name}"))
    assert [path.read_text() for path in kept] == [first, "damaged"]
    assert all(path.with_suffix(".solution.json").exists() for path in kept)


def test_a_run_of_the_first_release_is_stale_and_can_be_kept(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/released", tmp_path / "copy")
    (released,) = rows_in(folder / "study.csv")
    study = read_study(folder / "study.toml")
    store = Store(folder / "study.csv", force=False)
    assert Experiment(study, store, ["stored"]).reasons == {"stale: made by code that was not recorded": 1}
    work = Experiment(study, store, ["stored"], keep_stale=True)
    assert not work.jobs
    (row,) = finished(work)
    assert row.items() >= released.items() and row["version.code"] == "unknown"


def test_a_run_is_not_stored_under_the_name_of_other_code(tmp_path):
    write(tmp_path, {"own.py": IMPORTS_LATE, "prices.py": "RATE = 1"})
    work = experiment(tmp_path, EXTENDED, only=["parts"])
    write(tmp_path, {"prices.py": "RATE = 2"})
    with pytest.raises(bnp.InputError, match=r"other code than the study: prices\.py\. After an edit, start"):
        finished(work)
    assert not work.store.names()


def test_columns_follow_their_imports_and_a_hidden_import_is_reported(tmp_path):
    figures = "def figures(instance, result):\n    import rates\n    return {'rate': rates.RATE}"
    write(tmp_path, {"own.py": figures, "rates.py": "RATE = 1", "hidden.py": "RATE = 20"})
    text = GREEDY + "columns = 'own.py:figures'"
    (first,) = finished(experiment(tmp_path, text))
    write(tmp_path, {"rates.py": "RATE = __import__('hidden').RATE"})
    work = experiment(tmp_path, text)
    assert work.reasons == {"for the columns only: rates.py changed": 1}
    assert finished(work) == [first | {"rate": "20"}]
    assert work.uncovered == experiment(tmp_path, text).uncovered == {"hidden"}

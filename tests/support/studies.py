"""Small studies, and ways to run them."""

from bnp.study.experiment import Experiment
from bnp.study.spec import read_study
from bnp.study.store import Store
from tests.support.files import rows_in

TINY = "instances = [{ generate = { trips = 6 } }]\n"
ENDLESS = "instances = [{ generate = { trips = 1500 } }]\n"  # it is not proved while a test waits


def study_file(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def experiment(folder, text, *, data=None, quick=False, force=False, **options):
    study = read_study(study_file(folder, text), data, quick)
    return Experiment(study, Store(folder / "study.csv", force), **options)


def finished(work, scheduler=None):
    work.run(1, scheduler, lambda *_: None)
    return rows_in(work.store.csv)

"""The project's own studies, in their quick form."""

from pathlib import Path

import pytest

from experiments import __main__ as everything
from paper.results import STUDIES
from paper.runs import read_runs
from tests.support.commands import run_bnp
from tests.support.files import rows_in
from tests.support.paths import ROOT


@pytest.mark.parametrize("study", sorted((ROOT / "experiments/studies").glob("*.toml")), ids=lambda path: path.stem)
def test_the_quick_form_runs_without_data(study, tmp_path):
    if study.stem == "binding":
        pytest.importorskip("pyvrp", reason="needs the extra `peers`")
    process = run_bnp("experiment", study, "--quick", "--out", tmp_path / "results.csv")
    assert process.returncode == 0, process.stderr
    rows = rows_in(tmp_path / "results.csv")
    assert any(row["cost"] for row in rows)
    for row in rows:  # no method's schedule may undercut another's bound
        bounds = [other["lower_bound"] for other in rows if other["instance_hash"] == row["instance_hash"]]
        assert all(float(bound) <= float(row["cost"] or "inf") + 1e-3 for bound in bounds if bound)
    if study.stem in ("tariff", "benchmarks", "binding"):
        found = STUDIES[study.stem](read_runs(tmp_path / "results.csv"))
    if study.stem == "tariff":
        assert "generated-60-seed-0 &" in found["prices"]
    if study.stem == "benchmarks":
        assert found["sets"].rows[0][7:10] == ["0", "1", "0"] and rows[0]["trace"].count(":") % 2 == 0
    if study.stem == "binding":
        assert [row["status"] for row in rows] == ["optimal", "optimal", "feasible", "optimal"]
        assert "& HiGHS & 1 & 0.000 &" in found["peers"] and "gap_after_10s" in rows[0]


def test_one_command_runs_every_study_and_then_the_paper(tmp_path, capfd):
    steps = everything.commands(tmp_path, ["--jobs=2"])
    assert sorted(Path(step[2]).stem for step in steps[:-2]) == sorted(STUDIES)
    assert steps[-2:] == [["paper.pages"], ["paper"]]
    assert everything.main([str(tmp_path)]) == 2  # the first study finds no data, and nothing is replaced
    assert "benchmarks.toml" in capfd.readouterr().err

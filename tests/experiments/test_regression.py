"""The regression suite names what got worse, and nothing else."""

import pytest

from bnp.errors import InputError
from experiments.regression.__main__ import SEEDS, TABLE, main
from experiments.regression.instances import ENTRIES
from experiments.regression.measure import Run, read_table, write_table
from experiments.regression.verdict import changes, false_bounds

NAME = "exact-case"


def runs(gaps, **fields):
    plain = Run(
        instance=NAME,
        seed=0,
        work_limit=10.0,
        first_work=1.0,
        early_gap=0.1,
        final_gap=None,
        proof_work=None,
        cost=100.0,
        lower_bound=90.0,
        work=10.0,
        processor_seconds=9.0,
    )
    return [plain._replace(seed=seed, final_gap=gap, **fields) for seed, gap in enumerate(gaps)]


def named(old, new):
    return [(change.measure.name, change.new > change.old) for change in changes(old, new)]


def test_a_gap_that_grows_beyond_the_seeds_spread_is_named():
    assert named(runs([0.0024, 0.0022, 0.0026]), runs([0.047])) == [("final gap", True)]
    assert named(runs([0.047, 0.05, 0.045]), runs([0.0024])) == [("final gap", False)]


def test_a_gap_within_the_seeds_spread_is_not_named():
    assert named(runs([0.01, 0.03, 0.02]), runs([0.035, 0.02, 0.03])) == []
    assert named(runs([0.0, 0.0, 0.0]), runs([1e-5])) == []


def test_a_lost_schedule_or_proof_is_named():
    old = runs([0.0] * 3, proof_work=2.0)
    assert named(old, runs([0.0])) == [("proof", True)]
    assert named(old, runs([None], proof_work=2.0, first_work=None)) == [("first schedule", True), ("final gap", True)]


def test_runs_at_another_limit_are_not_compared():
    assert named(runs([0.001] * 3), runs([0.1], work_limit=1.0)) == []


def test_a_bound_above_another_runs_cost_is_an_alarm():
    assert false_bounds(runs([0.1]) + runs([0.0], cost=95.0, lower_bound=95.0)) == []
    (fault,) = false_bounds(runs([0.1]) + runs([0.0], cost=89.0, lower_bound=89.0))
    assert fault == f"{NAME}: a bound of 90.000 exceeds a schedule's cost of 89.000"


def test_the_committed_table_has_every_instance_and_seed_at_its_limit():
    table = read_table(TABLE)
    wanted = [(name, seed, entry.work_limit) for name, entry in ENTRIES.items() for seed in SEEDS]
    assert [(run.instance, run.seed, run.work_limit) for run in table] == wanted
    assert false_bounds(table) == []


def test_the_command_names_a_worse_row_and_writes_the_new_table(tmp_path, capsys):
    old = tmp_path / "old.csv"
    new = tmp_path / "new.csv"
    write_table(old, runs([0.0], instance="generated-100-metered") + runs([0.0], work_limit=ENTRIES[NAME].work_limit))
    assert main(["--only", NAME, "--jobs", "1", "--table", str(old), "--out", str(new)]) == 1
    assert f"FALSE BOUND  {NAME}" in capsys.readouterr().out  # the old cost of 100 is made up
    first, other = read_table(new)
    assert first.proof_work == first.work > 0
    assert other.instance == "generated-100-metered"


@pytest.mark.parametrize("text", ["", "instance,seed\n", ",".join(Run._fields) + "\nexact-case,0,many\n"])
def test_a_damaged_table_is_refused(text, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=r"table\.csv: line \d"):
        read_table(tmp_path / "table.csv")

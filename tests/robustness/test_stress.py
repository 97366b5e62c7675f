"""Replaying a schedule on random days."""

import csv
import math

import numpy as np
import pytest

import bnp
from bnp.report import write_report
from bnp.robustness.days import Days
from tests.support.commands import run_bnp
from tests.support.schedules import (
    dwell_block,
    dwell_instance,
    repeating,
    result_of,
    saved,
    shuttle,
    solved_cases,
    with_battery,
)

CASES = [case for kind in ("exact", "operating", "metered") for case in list(solved_cases(kind))[::3]]
CALM = {"days": 1, "delay": 0, "spread": 0}


@pytest.fixture
def delayed(monkeypatch):
    """One day on which each trip takes this share longer, and nothing else goes wrong."""

    def delayed(share, instance, result):
        monkeypatch.setattr(Days, "drive", lambda _, trip, deadhead: (np.full(1, share * (not deadhead)), np.ones(1)))
        return bnp.stress(instance, result, days=1).blocks[0]

    return delayed


def test_a_calm_day_goes_to_plan():
    for instance, result in CASES:
        found = bnp.stress(instance, result, late_minutes=0, **CALM)
        frame = found.blocks_frame()
        assert (found.late_departures, found.low_buses, frame["unready_days"].sum()) == (0, 0, 0)
        planned = result.blocks_frame(instance)["lowest_soc"]
        assert frame["bad_day_soc"].tolist() == pytest.approx(planned.tolist(), abs=1e-5, nan_ok=True)


def test_without_chance_it_names_the_blocks_that_shortfalls_names():
    named = 0
    for instance, result in [*CASES, (dwell_instance(), result_of(dwell_instance(), [dwell_block()]))]:
        blocks = bnp.stress(instance, result, consumption=1.3, **CALM).blocks
        expected = [one.block for one in bnp.shortfalls(instance, result, consumption=1.3)]
        assert [one.block for one in blocks if one.low_days or one.unready_days] == expected
        named += len(expected)
    assert named > 20


@pytest.mark.parametrize(
    ("share", "late", "minutes", "soc"),
    [(0.5, 0, 0, 0.58), (0.75, 0, 0, 0.42), (1, 1, 10, 0.36)],
    ids=["18 minutes still flow", "3 minutes give 6 kWh", "the session is missed"],
)
def test_lateness_shortens_a_session_and_then_delays_the_next_trip(delayed, share, late, minutes, soc):
    """The bus is due with 58 kWh at a session of 50 minutes, and needs 22 kWh after it."""
    block = delayed(share, *shuttle())
    assert (block.late_departures, block.bad_day_delay, block.bad_day_soc) == pytest.approx((late, minutes, soc))


def test_a_fixed_session_gives_its_share(delayed):
    instance, result = shuttle()
    fixed = instance.replace(rules={"charging": "fixed", "fixed_charge_minutes": 50})
    assert delayed(0.75, fixed, result).bad_day_soc == pytest.approx(0.58 + 0.042 - 0.22, abs=1e-5)


def test_a_late_bus_loses_time_at_its_dwells(delayed):
    """It is 1 minute late at the first, and 2.5 at the second, where nothing then flows: 100 - 30 + 15 - 90 kWh."""
    block = delayed(0.1, dwell_instance(), result_of(dwell_instance(), [dwell_block()]))
    assert (block.low_days, block.bad_day_soc) == (1, pytest.approx(-0.05))


def test_the_heating_runs_on_in_a_delay(delayed):
    instance, result = shuttle()
    assert delayed(0.25, with_battery(instance, kwh_per_hour={"service": 4}), result).bad_day_soc == pytest.approx(0.53)


def test_a_late_return_shortens_the_night(delayed):
    instance, result = shuttle()
    tight = repeating(instance, 22 * 60 / 1245)  # five minutes to spare
    assert [delayed(share, tight, result).unready_days for share in (0.05, 0.1)] == [0, 1]


def test_delays_are_exponential():
    """The second trip is late if the first overruns its 50 spare minutes. The depot is at the terminal."""
    instance, result = shuttle()
    instance = instance.replace(depots=[{"id": "yard", "location": "town"}])
    result = result_of(instance, [result.blocks[0].replace(activities=result.blocks[0].activities[1:-1])])
    found = bnp.stress(instance, result, days=20_000, delay=0.5)
    assert found.late_departures == pytest.approx(math.exp(-53 / 30), abs=0.01)
    assert found.late_share == found.late_departures / 2


def test_a_reserve_keeps_buses_from_running_low():
    """Both buses are planned down to their floor, so about every other day is too much, and often the same day."""
    instance, result = shuttle(2)
    bare = bnp.stress(with_battery(instance, soc_min=0.58), result, delay=0)
    assert bare.low_buses == pytest.approx(0.96, abs=0.1) and 0.55 < bare.days_with_a_low_bus < 0.7
    assert bnp.stress(with_battery(instance, soc_min=0.58, soc_critical=0.48), result, delay=0).low_buses < 0.08


def test_the_seed_and_the_timetable_decide_the_days():
    instance, result = shuttle(2)
    first = bnp.stress(instance, result, seed=1).blocks
    assert bnp.stress(instance, result.replace(blocks=result.blocks[::-1]), seed=1).blocks == first[::-1]
    assert bnp.stress(instance, result, seed=2).blocks != first


@pytest.mark.parametrize("options", [{"days": 0}, {"delay": 5}, {"spread": math.nan}, {"seed": -1}, {"consumption": 0}])
def test_a_bad_option_is_named(options):
    with pytest.raises(bnp.InputError, match=f"^stress: {next(iter(options))}: must be"):
        bnp.stress(*shuttle(), **options)


def test_the_findings_of_another_schedule_are_refused(tmp_path):
    with pytest.raises(bnp.InputError, match="another schedule"):
        write_report(*shuttle(), tmp_path / "report.html", stress=bnp.stress(*shuttle(2)))


def test_the_command_prints_writes_and_reports(tmp_path):
    files = saved(tmp_path, *shuttle(name=lambda word: f"=<b>{word}"))
    outputs = "--out", tmp_path / "blocks.csv", "--report", tmp_path / "report.html"
    done = run_bnp("stress", *files, "--days", 10, "--consumption", 3, "--spread", 0, "--delay", 0, *outputs)
    assert done.returncode == 0, done.stderr
    assert "Buses that run low: 1.00 a day; on 100.0% of days" in done.stdout
    (row,) = csv.DictReader((tmp_path / "blocks.csv").read_text("utf-8-sig").splitlines())
    assert (row["block"], row["low_days"], row["bad_day_soc"]) == ("'=<b>1", "1", "-0.26")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h2>Stress test</h2>" in page and "<b>" not in page

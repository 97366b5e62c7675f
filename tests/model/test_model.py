"""The checker, the charging curves and the generator."""

import copy
import json
import subprocess
import sys

import pytest

import bnp
from bnp.model.charging import ChargingCurve
from bnp.model.checker import check_blocks
from tests.support.cases import covering, exact_cases
from tests.support.paths import shared

CASE = next(case for case in exact_cases() if case["instance"]["name"] == "case-7")


def test_checker_prices_the_reference_schedules():
    for case in exact_cases():
        if case["status"] == "optimal":
            blocks = [bnp.Block(**block) for block in case["blocks"]]
            assert check_blocks(bnp.Instance(**case["instance"]), blocks).cost == pytest.approx(case["cost"], abs=1e-3)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("blocks.0.activities.1.start", 392, "the timetable has it from 06:31"),
        ("blocks.0.activities.0.start", 380, "must take 17 minutes"),
        ("blocks.0.activities.2.end", 421, "shorter than the setup"),
        ("blocks.0.activities.2.end", 430, "ends before the battery is full"),
        ("blocks.0.activities.2.end", 480, "starts before the previous activity ends"),
        ("blocks.0.activities.2.station", "nowhere", "unknown station"),
        ("blocks.0.vehicle_type", "b", "type 'b' may not run it"),
        ("blocks.3.activities.6.end", 699, "must take 18 minutes"),
        ("instance.stations.0.chargers", 0, "station 'ST2', in the slot from 07:00, has 1 buses"),
        ("instance.stations.0.vehicle_types", ["b"], "cannot use station"),
        ("instance.depots.0.capacity", 3, "depot 'D0' has 4 buses; the limit is 3"),
        ("instance.depots.0.capacity_by_type", {"a": 1}, "has 4 buses; the limit is 1"),
        ("instance.vehicle_types.0.count", 2, "type 'a' has 4 buses"),
        ("instance.vehicle_types.0.max_block_minutes", 100, "the limit is 100"),
        ("instance.vehicle_types.0.battery.soc_min", 0.5, "below soc_min"),
        ("instance.rules.depot_returns", False, "no depot returns"),
        ("instance.rules.min_layover_minutes", 5, "cuts the layover short"),
        ("instance.rules.slot_minutes", 7, "is no slot boundary"),
        ("cost", 399, "states cost 399"),
        ("lower_bound", 400, "lies above the cost"),
        ("lower_bound", 390, "its gap is open"),
        ("vehicles_lower_bound", 5, "lies above the 4 blocks"),
    ],
)
def test_checker_names_the_broken_rule(path, value, message):
    case = owner = copy.deepcopy(CASE) | {"vehicles": 4, "lower_bound": CASE["cost"]}
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        owner = owner[step]
    owner[last] = value
    with pytest.raises(bnp.IllegalSchedule, match=message):
        bnp.check(bnp.Instance(**case.pop("instance")), bnp.Result(**case))


def test_curve_is_the_lesser_of_station_and_battery():
    rates = {"service": 1, "deadhead": 1}
    battery = bnp.Battery(capacity_kwh=100, soc_max=0.9, kwh_per_km=rates, charge_curve=[(0.5, 120), (0.8, 30)])
    curve = ChargingCurve.of(battery, bnp.Station(id="s", location="A", power_kw=60))
    assert curve.minutes_to_full(40) == pytest.approx(40 + 20)
    assert [curve.charged(70, minutes) for minutes in (0, 20, 999)] == pytest.approx([70, 85, 90])
    assert curve.charged(95, 10) == 95


@pytest.mark.parametrize("trips", [1, 2, 7, 333, 12_000])
def test_generator_gives_the_size_asked_for(trips):
    assert len(bnp.generate(trips, seed=5).trips) == trips


def test_generator_is_seeded():
    assert bnp.generate(50, seed=5) == bnp.generate(50, seed=5) != bnp.generate(50, seed=6)


def test_the_independent_checker_accepts_our_files(tmp_path):
    program = "import json, sys, check_schedule as c; [c.check(*pair) for pair in json.load(sys.stdin)]"
    tools, pairs = shared("tools"), []
    for case in covering([case for case in exact_cases() if case["status"] == "optimal"]):
        bnp.solve(bnp.Instance(**case["instance"])).write(tmp_path / "solution.json")
        pairs.append((case["instance"], json.loads((tmp_path / "solution.json").read_text())))
    run = subprocess.run(
        [sys.executable, "-B", "-c", program], input=json.dumps(pairs), text=True, cwd=tools, check=False
    )
    assert run.returncode == 0

"""CC/CV curves, and replaying a schedule under another curve or consumption."""

import json
import random

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import bnp
from bnp.model.replay import Replay
from bnp.model.shortfalls import with_curve
from tests.support.commands import run_bnp
from tests.support.schedules import dwell_block, dwell_instance, result_of, solved_cases

TAILS = {
    "linear": lambda x, top: x,
    "logarithmic": lambda x, top: np.log(x),
    "exponential": lambda x, top: np.exp(x / top),
}
SLOW = {"tail": "linear", "power_kw": 300, "from_soc": 0.5, "tail_minutes": 40}


def curve_of(capacity, cccv, station_kw, soc_max=0.8):
    battery = bnp.Battery(capacity_kwh=capacity, soc_max=soc_max, kwh_per_km={"service": 1, "deadhead": 1}, cccv=cccv)
    return bnp.ChargingCurve.of(battery, bnp.Station(id="s", location="A", power_kw=station_kw))


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize(("capacity", "first", "second"), [(90, 13.5, 27), (300, 27, 54), (500, 32.5, 65)])
def test_curves_take_the_times_of_olsens_table(capacity, first, second, tail):
    curve = curve_of(capacity, bnp.CCCV.olsen(capacity, tail), 1000)
    assert curve.minutes_to_full(0.65 * capacity) == pytest.approx(second)
    assert curve.minutes_to_full(0.2 * capacity) == pytest.approx(first + second)
    assert len(curve.kwh) - 1 == {"linear": 4, "logarithmic": 3, "exponential": 4}[tail]


@pytest.mark.parametrize("seed", range(9))
def test_no_session_misses_the_smooth_curve_by_more_than_stated(seed):
    """The tail is fitted and integrated again here, from the formulas and by other means."""
    pick, tail = random.Random(seed).choice, list(TAILS)[seed % 3]
    knee, slowdown, station, allowed = pick([30, 65]), pick([1.5, 6]), pick([25, 50, 500]), pick([0.0005, 0.0025, 0.02])
    minutes = slowdown * (90 - knee) / 3
    cccv = bnp.CCCV(tail=tail, power_kw=180, from_soc=knee / 100, to_soc=0.9, tail_minutes=minutes, max_error=allowed)
    curve, shape = curve_of(100, cccv, station, soc_max=0.9), TAILS[tail]
    steepest = 3 / shape(90, 90) * (1 - 1e-4)
    a = brentq(lambda a: quad(lambda x: 1 / (3 - a * shape(x, 90)), knee, 90, limit=200)[0] - minutes, 0, steepest)

    def rate(_, x):
        return min(station / 60, 3 if x[0] < knee else 3 - a * shape(min(x[0], 90), 90))

    times, worst = np.linspace(0, curve.minutes[-1], 400), 0
    for start in np.linspace(knee - 5, 89, 7):
        smooth = np.minimum(90, solve_ivp(rate, times[[0, -1]], [start], t_eval=times, rtol=1e-9, atol=1e-9).y[0])
        worst = max(worst, np.abs(smooth - [curve.charged(start, time) for time in times]).max())
    assert 0.9 * curve.error_kwh - 1e-4 <= worst <= curve.error_kwh + 1e-4
    assert curve.error_kwh <= allowed * 100


@pytest.mark.parametrize(
    ("battery", "message"),
    [
        ({"cccv": SLOW | {"tail_minutes": 9}}, "takes from 10 to"),
        ({"cccv": SLOW | {"tail_minutes": 9000}}, "tail_minutes is 9000"),
        ({"cccv": SLOW | {"to_soc": 0.5}}, "must lie below to_soc"),
        ({"cccv": SLOW | {"to_soc": 0.9}}, "below soc_max"),
        ({"cccv": SLOW | {"tail": "logarithmic", "from_soc": 0}}, "must start at 1 kWh"),
        ({"cccv": SLOW, "charge_curve": [[0.8, 50]]}, "keep one"),
    ],
)
def test_a_curve_that_cannot_be_is_refused(battery, message):
    with pytest.raises(ValueError, match=message):
        dwell_instance(battery=battery)


def lacks(instance, **options):
    found = bnp.shortfalls(instance, result_of(instance, [dwell_block()]), **options)
    return [(one.trip, one.time, pytest.approx(one.kwh), pytest.approx(one.worst_kwh)) for one in found]


def test_more_consumption_shows_where_and_by_how_much():
    assert lacks(dwell_instance()) == lacks(dwell_instance(), consumption=0.9) == []
    assert lacks(dwell_instance(), consumption=1.05) == [("out", 540, 6, 6)]
    # 100 - 45 + 20 - 90 = -15 at the second dwell; then + 10 - 45 + 60 - 45 + 20 - 45 = -60.
    assert lacks(dwell_instance(), consumption=1.5) == [("out", 520, 25, 70)]


def test_consumption_scales_the_energy_that_a_trip_states():
    instance = dwell_instance()
    stated = instance.replace(trips=[trip.replace(kwh=3 * trip.km) for trip in instance.trips])
    assert lacks(stated, consumption=1.05) == [("out", 540, 6, 6)]


@pytest.mark.parametrize("rules", [{"charging": "full"}, {"charging": "fixed", "fixed_charge_minutes": 60}])
def test_under_another_curve_a_session_keeps_its_time(rules):
    """The hour at the end no longer fills the battery. At 45 kW that does no harm; at 30 kW it does."""
    instance = dwell_instance(rules=rules, end={"power_kw": 90}, mid={"power_kw": 600}, battery={"soc_min": 0})
    assert lacks(instance, curve=[(0.45, 45), (0.7, 600)]) == []
    assert lacks(instance, curve=[(0, 30), (0.7, 600)]) == [("back", 660, 17, 17)]


def test_a_fixed_session_still_fills_the_battery_if_only_consumption_changes():
    instance = dwell_instance(rules={"charging": "fixed", "fixed_charge_minutes": 60}, end={"power_kw": 1})
    assert lacks(instance, consumption=1.05) == [("out", 540, 6, 6)]


def test_every_failing_block_is_named_and_other_types_are_spared():
    one = dwell_instance()
    twins = [trip.replace(id=trip.id + "2") for trip in one.trips]
    instance = one.replace(
        trips=[*one.trips, *twins], vehicle_types=[*one.vehicle_types, one.vehicle_types[0].replace(id="f")]
    )
    acts = [act.replace(trip=act.trip and act.trip + "2") for act in dwell_block().activities]
    result = result_of(instance, [dwell_block(), dwell_block().replace(id="2", vehicle_type="f", activities=acts)])
    assert [one.block for one in bnp.shortfalls(instance, result, curve="cccv-exponential")] == ["1", "2"]
    assert [one.block for one in bnp.shortfalls(instance, result, consumption=2, vehicle_types=["f"])] == ["2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"consumption": float("nan")}, "positive factor"),
        ({"curve": "linear"}, "the names are cccv-linear"),
        ({"curve": [(0.5, 0)]}, "does not fit type 'e': charge_curve has 0 kW"),
        ({"curve": bnp.CCCV.olsen(90, "linear")}, "below soc_max"),
        ({"vehicle_types": ["x"]}, "no type with a battery is called 'x'"),
    ],
)
def test_a_replay_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(bnp.InputError, match=message):
        lacks(dwell_instance(), **options)


def test_the_command_names_the_blocks_and_the_curves_error(tmp_path):
    files = tmp_path / "instance.json", tmp_path / "solution.json"
    dwell_instance().write(files[0])
    result_of(dwell_instance(), [dwell_block()]).write(files[1])
    failed = run_bnp("check", *files, "--curve", json.dumps(SLOW))
    assert failed.returncode == 1
    for part in ("1 of 1 blocks run low", "kWh a session", "block '1': ", "at 09:00, at the end of trip 'out'"):
        assert part in failed.stdout
    assert run_bnp("check", *files, "--curve", "[[0.95, 10]]", "--consumption", "0.99").returncode == 0


def test_the_replay_fails_just_the_blocks_that_the_checker_would():
    """Under partial charging, a replay means the same as checking on an instance that has the other curve."""
    slow, failures = [(0.3, 20)], 0
    for instance, result in solved_cases():
        assert bnp.shortfalls(instance, result) == []
        if instance.rules.charging == "partial":
            changed, illegal = with_curve(instance, slow), []
            for block in result.blocks:
                try:
                    Replay(changed, block)
                except bnp.IllegalSchedule:
                    illegal.append(block.id)
            assert [one.block for one in bnp.shortfalls(instance, result, curve=slow)] == illegal
            failures += len(illegal)
    assert failures > 10

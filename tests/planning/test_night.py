"""The night's plan: by hand, against an enumeration, and what its checker refuses."""

import json
import math
import random
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import bnp
from bnp import IllegalSchedule, InputError
from bnp.model.day import Day
from bnp.planning import NightPlan, check_night, plan_night
from bnp.planning.night import mip, search
from bnp.planning.night.emissions import emissions
from bnp.planning.night.linear import periods_of, relax
from bnp.planning.night.sites import sites_of
from bnp.planning.night.slots import Night
from bnp.planning.search import Clock
from bnp.report import write_report
from experiments.inputs import tariff
from tests.support.commands import run_bnp
from tests.support.files import words
from tests.support.schedules import result_of, saved, solved_cases, yard


def test_buses_stay_on_their_plugs_and_share_the_cheap_hours():
    case = yard((6, 18, 140), (6, 20, 210), station={"demand_charge": 0.2, "grid_kw": 90})
    plan = plan_night(*case)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(35 + 0.2 * 50))  # 350 kWh in seven hours
    assert [(one.start, one.end, one.kwh) for one in plan.sites[0].sessions] == [(1080, 1800, 140), (1200, 1800, 210)]
    assert plan.on_arrival_cost == pytest.approx(0.3 * 290 + 0.1 * 60 + 0.2 * 90)
    assert plan.total_cost == pytest.approx(200 + plan.cost)
    assert check_night(*case, plan) == pytest.approx(plan.cost)


def test_the_days_sessions_keep_their_setup_and_take_their_share_of_the_grid():
    """The second bus draws 25 kWh from 23:00 and 50 from 24:00, and is back full."""
    station = {"grid_kw": 50, "setup_minutes": 30, "demand_charge": 1}
    instance, result = yard((6, 18, 300), (8, 22, 75), station=station, sessions=[(1, 23, 25)])
    plan = plan_night(instance, result)
    site = plan.sites[0]
    assert (site.day_kwh, site.night_kwh) == pytest.approx((75, 300))
    assert site.bill.night_kw[23] == pytest.approx(25) and site.bill.night_kw[:6] == pytest.approx([0, *[50] * 5])
    assert plan.cost == pytest.approx(0.1 * 350 + 0.3 * 25 + 50)
    assert plan.total_cost == pytest.approx(result.cost + 0.2 * 25)  # all else is in the schedule's cost already


def test_the_slow_end_of_the_curve_comes_last():
    """The seven cheap hours give the last 140 kWh at 20 kW. No other order would be legal."""
    plan = plan_night(*yard((6, 18, 300), battery={"charge_curve": [[0.6, 20]]}, station={"power_kw": 100}))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0.1 * 140 + 0.3 * 160))


def test_overnight_kw_gives_each_bus_a_plug_without_setup():
    """The refill takes the whole night, as the schedule's own rule allows."""
    case = yard((6, 18, 240), (6, 18, 240), depot={"overnight_kw": 20}, station={"chargers": 1, "setup_minutes": 9})
    assert plan_night(*case).cost == pytest.approx(2 * (0.3 * 100 + 0.1 * 140))
    assert plan_night(*case, plugs=1).status == "infeasible"


def test_shared_plugs_keep_the_least_session_and_the_swap():
    case = yard((6, 18, 100), (6, 18, 100), (6, 18, 100), station={"chargers": 1})
    assert plan_night(*case).cost == pytest.approx(30)
    plan = plan_night(*case, min_session_minutes=180, swap_minutes=45)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0.3 * 100 + 0.1 * 200))
    spans = sorted((one.start, one.end) for one in plan.sites[0].sessions)
    assert all(end - start >= 180 for start, end in spans)
    assert spans[1][0] - spans[0][1] >= 45 and spans[2][0] - spans[1][1] >= 45


@pytest.mark.parametrize(
    ("buses", "station", "why"),
    [
        ([(2, 22, 250)], {}, "block '1' needs 250.0 kWh, which take 300.0 minutes, but is in for 240.0 minutes"),
        ([(2, 26, 10)], {}, "block '1' lasts 24 hours or more"),
        ([(6, 18, 240)] * 2, {"grid_kw": 39}, "grid_kw is 39, and the 480 kWh of the night need at least 40 kW"),
        ([(6, 18, 250)] * 3, {"chargers": 1}, "from 18:00 to 06:00 the buses need at least 15.0 hours on a plug"),
        ([(6, 18, 400), (1, 23, 50)], {"chargers": 1}, "on a plug, and the one plug has"),
    ],
)
def test_a_night_that_cannot_be_done_says_why(buses, station, why):
    plan = plan_night(*yard(*buses, station=station))
    assert (plan.status, plan.cost) == ("infeasible", None)
    assert why in plan.reason and plan.reason.startswith("station 'plugs': ")


def test_a_depot_without_chargers_is_not_guessed_at():
    case = yard((6, 18, 100), station=None)
    assert (plan_night(*case).status, "overnight_kw" in plan_night(*case).reason) == ("unknown", True)
    assert plan_night(*case, plug_kw=20).cost == pytest.approx(10)


def test_slots_that_do_not_divide_the_day():
    case = yard((6, 18, 120), station={"tariff": [], "demand_charge": 1}, rules={"slot_minutes": 7})
    assert plan_night(*case).cost == pytest.approx(12 + 10, abs=0.1)


def random_yard(rng, count, **changes):
    buses = [(rng.randint(3, 6), rng.randint(20, 23), 10 * rng.randint(3, 14)) for _ in range(count)]
    prices = [[60 * hour, rng.randint(1, 5) / 10] for hour in sorted(rng.sample([0, 1, 2, 3, 4, 21, 22, 23], 4))]
    station = {"tariff": prices, "grid_kw": rng.choice((None, 40, 70)), "demand_charge": rng.choice((0, 0.3))}
    station |= {"setup_minutes": rng.choice((0, 12))} | changes.pop("station", {})
    return buses, yard(*buses, station=station, **changes)


def enumerated(buses, station, swap, least):
    """Two buses on one plug: every pair of sessions, each with a small LP of its own."""
    price = [next((p for time, p in station.tariff[::-1] if time <= 60 * h), station.tariff[-1][1]) for h in range(24)]
    windows = [
        [range(a, b) for a in range(back, out + 24) for b in range(a + least, out + 25) if 50 * (b - a) >= kwh]
        for out, back, kwh in buses
    ]
    best = math.inf
    for pair in product(*windows):
        if pair[1].start - pair[0].stop != swap and pair[0].start - pair[1].stop != swap:
            continue  # a longer session is never worse, so the two meet
        slots = [(bus, hour, hour == hours[0]) for bus, hours in enumerate(pair) for hour in hours]
        done = linprog(
            [*(price[hour % 24] for _, hour, _ in slots), station.demand_charge],
            np.hstack([np.eye(len(slots)), -np.ones((len(slots), 1))]),
            np.zeros(len(slots)),
            [[*(bus == number for bus, _, _ in slots), 0] for number in (0, 1)],
            [kwh for _, _, kwh in buses],
            [*((0, 50 - opens * station.setup_minutes * 50 / 60) for _, _, opens in slots), (0, station.grid_kw)],
        )
        best = min(best, done.fun if done.success else math.inf)
    return best


@pytest.mark.parametrize("seed", range(10))
def test_one_shared_plug_matches_enumeration(seed):
    rng = random.Random(seed)
    buses, case = random_yard(rng, 2, station={"chargers": 1})
    swap, least = rng.randint(0, 1), rng.randint(1, 3)
    plan = plan_night(*case, swap_minutes=60 * swap, min_session_minutes=60 * least)
    best = enumerated(buses, case[0].stations[0], swap, least)
    expected = ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best, abs=1e-3))
    assert (plan.status, plan.cost) == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_exact_optimum_lies_between_the_relaxation_and_the_heuristics(seed, monkeypatch):
    rng = random.Random(seed)
    curve, station = [[0.8, 30], [0.9, 20]], {"chargers": rng.choice((None, 2)), "grid_kw": rng.choice((None, 70))}
    _, case = random_yard(rng, 3, battery={"charge_curve": curve}, station=station)
    monkeypatch.setattr(search, "MOST_BINARIES", 0)
    plan = plan_night(*case)
    night = Night(sites_of(Day(*case), plan.settings)[0], plan.settings)
    charges, bound = mip.solve_exactly(night, Clock(60), 0)
    assert (charges is None) == (plan.status == "infeasible")
    if charges:
        assert night.bill(charges).total == pytest.approx(bound, abs=1e-3)
        assert relax(night, periods_of(night, 240), Clock(60)).bound - 1e-3 <= bound <= plan.cost + 1e-3
        assert plan.lower_bound <= bound + 1e-3


@pytest.mark.parametrize("case", list(solved_cases("metered"))[1::3])
def test_no_kwh_is_paid_twice(case):
    """With a night at energy_price, and no limit on it, the bill holds just what the schedule's cost does."""
    instance, result = case
    day, plan = Day(*case), plan_night(*case, plug_kw=500, plugs=99)
    used = sum(act.kwh for block in day.electric_blocks for act in block.activities if act.kind in ("trip", "deadhead"))
    surplus = sum(
        max(0, day.soc_curve(block)[-1][1] * day.battery(block).capacity_kwh - day.battery(block).start_kwh)
        for block in day.electric_blocks
    )
    assert sum(site.day_kwh + site.night_kwh for site in plan.sites) == pytest.approx(used + surplus, abs=0.01)
    if plan.cost is not None:
        by_day = sum(site.bill.day_energy - instance.rules.energy_price * site.day_kwh for site in plan.sites)
        assert by_day == pytest.approx(day.cost_split.get("tariff", 0), abs=1e-3)
        assert plan.total_cost >= result.cost - 1e-3


@pytest.mark.parametrize("case", list(solved_cases("operating"))[::6])
def test_a_day_that_repeats_has_a_night(case):
    instance, result = case
    plan = plan_night(instance, result)
    homes = {block.depot for block in result.blocks}
    if all(instance.depot_by_id[name].overnight_kw for name in homes):
        assert plan.status == "optimal"
    assert plan.cost is None or check_night(instance, result, plan) == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start": 1020}, "is at the depot only from 18:00"),
        ({"start": 1090}, "no slot boundary"),
        ({"draws": [[1380, 1440, 100]]}, "cannot take 100 kW at 23:00"),
        ({"draws": [[1080, 1200, 50]]}, "lies in the setup"),
        ({"draws": [[1380, 1440, 50]]}, "leaves 50 kWh below soc_start"),
        ({"draws": [[1380, 1500, 50]]}, "its grid_kw is 45"),
        ({"draws": [[1140, 1290, 40]]}, "states a night_kw"),
        ({"block": "2"}, "one session for each bus"),
    ],
)
def test_the_checker_refuses(change, fault):
    case = yard((6, 18, 100), station={"grid_kw": 45, "setup_minutes": 5})
    data = plan_night(*case).model_dump(mode="json")
    data["sites"][0]["sessions"][0] |= change
    with pytest.raises(IllegalSchedule, match=fault):
        check_night(*case, NightPlan(**data))


def test_the_checker_refuses_false_claims_and_crowded_plugs():
    case = yard((6, 18, 100), (6, 18, 100))
    plan = plan_night(*case)
    for change, fault in (
        ({"cost": 1}, "states cost"),
        ({"lower_bound": 1}, "gap is open"),
        ({"settings": {"plugs": 1}}, "2 plugs are taken"),
        ({"sites": ()}, "not those of this schedule"),
    ):
        with pytest.raises(IllegalSchedule, match=fault):
            check_night(*case, plan.replace(**change))
    with pytest.raises(InputError, match="swap_minutes"):
        plan_night(*case, swap_minutes=-1)


def test_diesel_buses_make_no_detour_to_a_charger():
    instance, _ = yard((6, 8, 100), (12, 14, 50), rules={"co2_kg_per_kwh": 0.5, "diesel_co2_kg_per_km": 2})
    legs = [{"origin": a, "destination": b, "minutes": 60, "km": 10} for a, b in ("YZ", "ZY")]
    station = {"id": "far", "location": "Z", "power_kw": 50}
    instance = instance.replace(locations=[{"id": "Y"}, {"id": "Z"}], deadheads=legs, stations=[station])
    acts = [
        {"kind": "trip", "trip": "t0", "start": 360, "end": 480},
        {"kind": "deadhead", "origin": "Y", "destination": "Z", "start": 480, "end": 540},
        {"kind": "charge", "station": "far", "start": 540, "end": 600},
        {"kind": "deadhead", "origin": "Z", "destination": "Y", "start": 600, "end": 660},
        {"kind": "trip", "trip": "t1", "start": 720, "end": 840},
    ]
    result = result_of(instance, [{"id": "1", "depot": "yard", "vehicle_type": "e", "activities": acts}])
    assert emissions(Day(instance, result), 170) == (85, 0, 300)


def test_the_command_and_the_report(tmp_path):
    rules = {"co2_kg_per_kwh": 0.5, "diesel_co2_kg_per_km": 2}
    files = saved(tmp_path, *yard((6, 18, 100), (6, 18, 100), station={"id": "<b>", "chargers": 1}, rules=rules))
    out, page = tmp_path / "night.json", tmp_path / "report.html"
    done = run_bnp("plan", "night", *files, "--out", out, "--swap-minutes", 10)
    assert done.returncode == 0, done.stderr
    assert "optimal: electricity costs 20.00" in done.stdout and "one session each on 1 plug," in done.stdout
    assert run_bnp("report", *files, "--night", out, "--out", page).returncode == 0
    text = words(page.read_text("utf-8"))
    for figure in ("Energy 200 kWh", "Overnight 200 20.00 60.00", "CO₂ 100 kg", "all diesel 400 kg", "costs 220.00"):
        assert figure in text
    assert "<b>" not in page.read_text("utf-8")

    out.write_text(json.dumps(json.loads(out.read_text()) | {"cost": 5}))
    refused = run_bnp("report", *files, "--night", out, "--out", page)
    assert refused.returncode == 2 and "night.json: is no legal plan for this schedule: states cost 5" in refused.stderr
    assert run_bnp("plan", "night", *files, "--plug-kw", 1).returncode == 3


def test_the_report_says_why_there_is_no_night(tmp_path):
    write_report(*yard((6, 18, 240), station={"grid_kw": 10}), tmp_path / "report.html")
    text = words((tmp_path / "report.html").read_text("utf-8"))
    assert "The night cannot be done at station 'plugs': grid_kw is 10" in text
    assert "Energy 240 kWh" in text and "Electricity bill" not in text


def test_a_scenario_sets_the_meter_and_the_emission_factors(tmp_path):
    rules = {"co2_kg_per_kwh": 0.5, "diesel_co2_kg_per_km": 2}
    instance, _ = yard((6, 18, 100), station={"grid_kw": 45, "demand_charge": 0.4}, rules=rules)
    for name in ("tables", "tables.xlsx"):
        bnp.write(instance, tmp_path / name)
        again = bnp.read(tmp_path / name)
        assert (again.stations, again.rules) == (instance.stations, instance.rules)
    assert 'tariff = [["06:00", 0.3], ["23:00", 0.1]]' in (tmp_path / "tables/scenario.toml").read_text("utf-8")


def test_the_study_prices_a_schedule_that_knew_no_tariff():
    """50 kWh flow in the evening peak, which costs 0.45 against the 0.12 of the night."""
    case = yard((6, 15, 100), station={"tariff": []}, rules={"energy_price": 0.12}, sessions=[(0, 16, 17)])
    figures = tariff.columns(*case)
    assert (figures["dearest_kwh"], figures["paid"]) == pytest.approx((50, case[1].cost + 50 * 0.33))

"""The operating rules and metered stations in tables, studies, replays, comparisons and exports."""

import pandas as pd
import pytest

import bnp
from bnp.comparison.basic import basic_model
from bnp.comparison.ladder import ladder
from bnp.model.checker import check_blocks
from bnp.study.changes import changed, variant_changes
from tests.support.commands import run_bnp
from tests.support.files import round_trips
from tests.support.schedules import repeating, result_of, shuttle, solved_cases, with_battery

CASES = [*solved_cases("operating"), *solved_cases("metered")]
CHANGES = {
    "trips.up0.0.next_trip": "down0.0",
    "trips.up0.0.layover_minutes": 7,
    "trips.up0.0.traction_factor": 1.1,
    "vehicle_types.*.battery.kwh_per_hour.service": 6,
    "vehicle_types.*.battery.soc_critical": 0.05,
    "depots.*.overnight_kw": 50,
    "stations.*.tariff": [["06:00", 0.2], [1050, 0.4]],
    "stations.*.grid_kw": 0,
    "stations.*.demand_charge": 0.5,
    "rules": {"min_depot_minutes": 30, "line_change_cost": 5, "interlining": False},
}


@pytest.fixture
def full():
    return changed(shuttle()[0], variant_changes(CHANGES), "study.toml")


def test_a_study_sets_and_scales_every_field(full):
    trip, station = full.trips[0], full.stations[0]
    assert (trip.next_trip, trip.layover_minutes, full.depots[0].overnight_kw) == ("down0.0", 7, 50)
    assert (station.tariff, station.grid_kw, full.rules.interlining) == (((360, 0.2), (1050, 0.4)), 0, False)
    winter = changed(full, variant_changes({"vehicle_types.*.battery.kwh_per_hour.*": {"scale": 2}}), "study.toml")
    assert winter.vehicle_types[0].battery.kwh_per_hour.service == 12


def test_every_field_survives_conversion(full, tmp_path):
    for instance in [*(instance for instance, _ in CASES[::12]), full]:
        assert list(round_trips(instance, tmp_path)) == [instance] * 3
    assert 'tariff = [["06:00", 0.2], ["17:30", 0.4]]' in (tmp_path / "tables/scenario.toml").read_text()
    assert bnp.to_frames(full)["stations"]["tariff"][0] == [["06:00", 0.2], ["17:30", 0.4]]


@pytest.mark.parametrize(
    ("table", "own", "meant"),
    [("trips", "minutes", "layover_minutes"), ("trips", "Trip", "next_trip"), ("depots", "kW", "overnight_kw")],
)
def test_a_users_column_that_was_ignored_is_still_no_error(table, own, meant):
    instance = shuttle()[0]
    frames = bnp.to_frames(instance)
    frames[table][own] = 60
    with pytest.warns(UserWarning, match=f"ignored '{own}'.*did you mean '{meant}'"):
        assert bnp.from_frames(**frames) == instance


@pytest.mark.parametrize(("row", "kind"), [("Source: the maker,", "a bus that costs nothing"), ("Total,250", "a type")])
def test_a_note_or_sum_under_the_vehicle_types_is_pointed_out(row, kind, tmp_path):
    bnp.write(shuttle()[0], tmp_path)
    (tmp_path / "scenario.toml").write_text("")
    frames = bnp.to_frames(shuttle()[0])
    frames["depots"][["id", "location"]].to_csv(tmp_path / "depots.csv", index=False)
    (tmp_path / "vehicle_types.csv").write_text(f"id,fixed_cost\ne12,250\n{row}\n")
    with pytest.warns(UserWarning, match=rf"vehicle_types\.csv: row 3: .* is read as {kind}"):
        assert len(bnp.read(tmp_path).vehicle_types) == 2


def test_hills_scale_the_km_and_not_the_heating():
    instance, result = shuttle()
    instance = with_battery(instance, kwh_per_hour={"service": 6})
    instance = instance.replace(trips=[instance.trips[0].replace(traction_factor=1.5), instance.trips[1]])
    assert result.activities_frame(instance).query("kind == 'trip'")["kwh"].tolist() == [40 * 1.5 + 6, 20 + 6]


def test_a_bus_that_only_uses_its_reserve_is_not_low():
    """The way up takes 42 of 100 kWh."""
    instance, result = shuttle()
    instance = with_battery(instance, soc_min=0.55, soc_critical=0.45)
    assert bnp.shortfalls(instance, result, consumption=1.3) == []
    (low,) = bnp.shortfalls(instance, result, consumption=1.5)
    assert str(low) == "block '1': 8 kWh below soc_critical at 07:02, at the end of trip 'up0.0'"


def test_a_bus_that_is_not_refilled_by_the_morning_is_named():
    """The night's 1,250 minutes give 25 kWh, and the bus comes home lacking 22, or 26.4."""
    instance, result = shuttle()
    assert bnp.shortfalls(repeating(instance, 1.2), result) == []
    (low,) = bnp.shortfalls(repeating(instance, 1.2), result, consumption=1.2)
    assert (low.level, low.kwh, low.time) == ("soc_start", pytest.approx(1.4), 352 + 1440)


def test_a_curve_that_a_metered_station_refuses_is_named():
    instance, result = next(case for case in CASES if any(station.is_metered for station in case[0].stations))
    with pytest.raises(bnp.InputError, match=r"curve: does not fit the instance: .* rises in power"):
        bnp.shortfalls(instance, result, curve=[(0, 50), (0.5, 90)])


def test_legal_schedules_replay_without_a_shortfall():
    assert not [one for instance, result in CASES for one in bnp.shortfalls(instance, result)]


def test_the_exported_tables_add_up_to_the_cost_split():
    for instance, result in CASES[::3]:
        split, blocks = check_blocks(instance, result.blocks).cost_split, result.blocks_frame(instance)
        assert blocks["line_changes"].sum() * instance.rules.line_change_cost == split.get("line_changes", 0)
        paid = result.sessions_frame(instance).get("tariff_cost", pd.Series())
        assert paid.sum() == pytest.approx(split.get("tariff", 0))


@pytest.mark.parametrize("case", CASES[::8], ids=lambda case: case[0].name)
def test_relaxations_stay_below_the_optimum(case):
    instance, optimum = case
    assert result_of(basic_model(instance), optimum.blocks).cost <= optimum.cost + 1e-6
    for rung in ladder(instance):
        assert rung.status in ("reached", "refused")
        assert (rung.cost or 0) <= optimum.cost + 1e-3 and (rung.vehicles or 0) <= optimum.vehicles


def test_a_method_that_refuses_a_rule_can_be_compared_without_it(tmp_path):
    instance = repeating(shuttle()[0], 50)
    instance.write(tmp_path / "in.json")
    done = run_bnp("compare", tmp_path / "in.json", "--methods", "mip,dive", "--threads", 1)
    assert "cannot handle a day that repeats" in done.stdout and "add --basic" in done.stdout
    comparison = bnp.compare(instance, "mip", threads=1, basic=True)
    assert (comparison.instance, comparison.runs[0].result.cost) == ("Shuttle (basic)", 304)

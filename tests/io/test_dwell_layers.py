"""Dwells, CC/CV curves and the limit on sessions in files, imports, exports, reports, evaluations and depot plans."""

import csv
import json

import pytest

import bnp
from bnp.model.day import Day
from bnp.planning import DepotProblem, depot_from_schedule, plan_depot
from bnp.report import plot_blocks, write_report
from tests.support.feeds import write_feed
from tests.support.paths import ROOT
from tests.support.random_instances import tiny_instance, with_dwells
from tests.support.schedules import dwell_block, dwell_instance, result_of

CCCV = {"tail": "logarithmic", "power_kw": 300, "from_soc": 0.95, "tail_minutes": 7.5, "max_error": 0.001}
HEADER = "trip,station,arrival,departure,km\n"


def solved(**changes):
    instance = dwell_instance(**changes)
    return instance, result_of(instance, [dwell_block()])


@pytest.mark.parametrize("name", ["i.json", "i.xlsx", "tables", "frames"])
def test_every_format_gives_the_instance_back(tmp_path, name):
    with_all = dwell_instance(bus={"max_sessions": 0}, battery={"cccv": CCCV})
    for instance in (with_all, *(with_dwells(tiny_instance(seed), seed) for seed in range(4)), tiny_instance(0)):
        if name == "frames":
            assert bnp.from_frames(**bnp.to_frames(instance)) == instance
        else:
            bnp.write(instance, tmp_path / name, force=True)  # the last must leave no dwells behind
            assert bnp.read(tmp_path / name) == instance


def test_an_instance_without_dwells_has_no_trace_of_them():
    frames = bnp.to_frames(tiny_instance(0))
    assert "dwells" not in frames and "dwells" not in frames["trips"]
    assert dwell_instance().trips[0].replace(dwells=None).dwells == ()


def test_typed_dwells_need_no_order_and_no_locations(tmp_path):
    bnp.write(dwell_instance(), tmp_path)
    (tmp_path / "locations.csv").unlink()
    (tmp_path / "dwells.csv").write_text(HEADER + "back,mid,10:30,10:35,10\nout,mid,8:40,8:43,30\nout,mid,8:10,8:15,10")
    assert bnp.read(tmp_path) == dwell_instance()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("oat,mid,8:40,8:43,30", "row 3: trip: unknown trip 'oat'; did you mean 'out'"),
        ("out,mud,8:40,8:43,30", "row 3: station: unknown station 'mud'"),
        ("out,mid,8:40,8:39,30", "row 3: departure 08:39 lies before arrival"),
        ("out,mid,8:05,8:11,5", "trip 'out': the dwell in row 2 arrives at 08:10, before row 3 departs"),
        ("out,mid,8:40,8:43,50", "trip 'out': the dwell in row 3 lies at km 50"),
    ],
)
def test_a_bad_dwell_names_its_row(tmp_path, row, message):
    bnp.write(dwell_instance(), tmp_path)
    (tmp_path / "dwells.csv").write_text(HEADER + "out,mid,8:10,8:15,10\n" + row)
    with pytest.raises(bnp.InputError, match=f"dwells.csv: {message}"):
        bnp.read(tmp_path)


def test_dwells_may_be_a_column_of_trips_but_not_both():
    instance = dwell_instance()
    frames = bnp.to_frames(instance)
    frames["trips"]["dwells"] = [json.dumps(trip.model_dump()["dwells"]) for trip in instance.trips]
    assert bnp.from_frames(**frames | {"dwells": None}) == instance
    with pytest.raises(bnp.InputError, match="keep one"):
        bnp.from_frames(**frames)


def test_users_own_files_and_columns_are_not_taken_for_the_new_ones(tmp_path):
    instance = tiny_instance(0)
    bnp.write(instance, tmp_path)
    for name in ("cells", "models", "dwell times"):
        (tmp_path / f"{name}.csv").write_text("notes")
    assert bnp.read(tmp_path) == instance
    (tmp_path / "dwell.csv").write_text(HEADER)
    with pytest.raises(bnp.InputError, match="did you mean 'dwells'"):
        bnp.read(tmp_path)
    frames = bnp.to_frames(instance)
    frames["trips"]["dwell"], frames["vehicle_types"]["power kW"] = 1, 160
    with pytest.warns(UserWarning, match="ignored"):
        assert bnp.from_frames(**frames) == instance


def imported(tmp_path, calls, gtfs="dwell_metres = 0", station='location = "M"', **files):
    """The trip from A at 23:50 to B at 24:20, with these calls (arrival, departure, stop, distance) between."""
    rows = ["23:50:00,23:50:00,A,0", *calls, "24:20:00,24:25:00,B,12"]
    stop_times = "trip_id,stop_sequence,arrival_time,departure_time,stop_id,shape_dist_traveled\n"
    stop_times += "".join(f"out,{number},{row}\n" for number, row in enumerate(rows))
    scenario = f'[gtfs]\n{gtfs}\n[[stations]]\nid = "mast"\npower_kw = 450\nsetup_minutes = 0.5\n{station}\n'
    (tmp_path / "s.toml").write_text(scenario)
    return bnp.import_gtfs(write_feed(tmp_path, stop_times=stop_times, **files), scenario=tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("calls", "options", "dwells", "said"),
    [
        (["24:00:00,24:02:30,M,7"], {}, [(1440, 1442.5, 7)], "dwells: 1 in 1 trips"),
        (["24:00:00,24:02:30,M,"], {}, [(1440, 1442.5, 6)], "dwells: 1"),
        (["23:59:00,00:02:00,M,7"], {}, [(1439, 1442, 7)], "dwells: 1"),
        (["24:00:00,24:00:00,M,7", "24:03:00,24:03:00,M,7"], {}, [(1440, 1443, 7)], "dwells: 1"),
        (["24:00:00,24:02:30,M,7"], {"gtfs": ""}, [], ""),
        (["24:00:00,24:00:00,M,7"], {}, [], "dwells: 0"),
        (["24:00:00,24:00:30,M,7"], {}, [], "no longer than their station's setup: 1"),
        (["24:00:00,24:21:00,M,7"], {}, [], "do not fit their trip: 1"),
        (["24:00:00,24:02:00,M,7"], {"station": 'location = "B"'}, [], "dwells: 0"),
        (
            ["24:00:00,24:02:00,M,7"],
            {"station": "lat = 50.0505\nlon = 10", "gtfs": "dwell_metres = 50"},
            [],
            "dwells: 0",
        ),
        (
            ["24:00:00,24:02:00,M,7"],
            {"station": "lat = 50.0505\nlon = 10", "gtfs": "dwell_metres = 60"},
            [(1440, 1442, 7)],
            "within 60 m",
        ),
        (
            ["24:00:00,24:02:00,M,7"],
            {"frequencies": "trip_id,start_time,end_time,headway_secs\nout,06:00:00,07:00:00,1800\n"},
            [(370, 372, 7), (400, 402, 7)],
            "dwells: 2 in 2 trips",
        ),
    ],
)
def test_waits_at_a_station_become_dwells(tmp_path, calls, options, dwells, said):
    done = imported(tmp_path, calls, **options)
    assert [(one.arrival, one.departure, one.km) for trip in done.instance.trips for one in trip.dwells] == dwells
    assert said in str(done)


def test_sessions_at_dwells_are_rows_and_count_in_their_block(tmp_path):
    instance, result = solved()
    bnp.export(instance, result, tmp_path)
    rows = list(csv.DictReader((tmp_path / "sessions.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["location"], row["start"], row["kwh"], row["trip"]) for row in rows] == [
        ("M", "08:10:00", "20", "out"),
        ("M", "08:40:00", "10", "out"),
        ("B", "09:00:00", "60", ""),
        ("M", "10:30:00", "20", "back"),
    ]
    block = result.blocks_frame(instance).iloc[0]
    assert (block.sessions, block.kwh_used, block.kwh_charged) == (4, 180, 110)
    assert result.activities_frame(instance).dwell_kwh.fillna(0).tolist() == [30, 0, 20]


def test_frames_without_the_instance_hold_what_the_file_does(tmp_path):
    instance, bare = solved()
    assert bare.sessions_frame().trip.fillna("").tolist() == ["out", "out", "", "back"]
    assert bare.blocks_frame().kwh_charged.isna().all()
    bare.replace(blocks=Day(instance, bare).blocks).write(tmp_path / "s.json")
    assert bnp.read_solution(tmp_path / "s.json").sessions_frame().kwh.tolist() == [20, 10, 60, 20]


def test_the_lowest_soc_may_lie_within_a_trip():
    instance, result = solved(mid={"power_kw": 3000}, battery={"soc_start": 0.45})
    assert result.blocks_frame(instance).lowest_soc[0] == pytest.approx(0.15)


@pytest.mark.parametrize("rules", [{}, {"charging": "fixed", "fixed_charge_minutes": 60}])
def test_the_day_follows_the_charge_through_dwells(rules):
    instance, result = solved(rules=rules, mid={"power_kw": 600})
    day = Day(instance, result)
    corners = list(dict.fromkeys((round(time, 6), round(soc, 6)) for time, soc in day.soc_curve(day.blocks[0])))
    assert corners[:9] == [
        (480, 1),
        (490, 0.7),
        (491, 0.7),
        (494, 1),
        (495, 1),
        (520, 0.4),
        (521, 0.4),
        (523, 0.6),
        (540, 0.3),
    ]
    assert day.power["mid"].peak == pytest.approx(600)
    assert day.occupancy["mid"] == ([490, 495, 520, 525, 630, 635], [1, 0, 1, 0, 1, 0])
    assert (day.minutes_by_activity["trip"], day.minutes_by_activity["charge"]) == (120 - 13, 60 + 13)


def test_the_report_shows_dwells_and_the_curves_error(tmp_path):
    instance, result = solved(battery={"cccv": CCCV})
    bars = {patch.get_label(): patch.get_path() for patch in plot_blocks(instance, result).patches}
    assert sorted(polygon[0][0] for polygon in bars["Charging"].to_polygons()) == [490, 520, 540, 630]
    write_report(instance, result, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Charge 10.0 kWh at mid, during the trip" in page and "kWh a session" in page


@pytest.mark.parametrize(("most", "verdict"), [(None, "electric"), (3, "electric"), (2, "too_many_sessions")])
def test_an_operators_block_may_charge_at_dwells(most, verdict):
    """A dwell at a station for other buses comes first, and must keep its number."""
    instance = dwell_instance(bus={"max_sessions": most})
    other = instance.stations[0].replace(id="other", vehicle_types=[])
    early = [
        [bnp.Dwell(station="other", arrival=trip.departure, departure=trip.departure + 2, km=0)]
        for trip in instance.trips
    ]
    trips = [trip.replace(block="1", dwells=[*first, *trip.dwells]) for trip, first in zip(instance.trips, early)]
    evaluation = bnp.evaluate(
        instance.replace(trips=trips, stations=[*instance.stations, other]), bnp.Result(status="unknown")
    )
    assert evaluation.blocks[0].verdict == verdict
    if verdict == "electric":
        assert evaluation.operator.blocks[0].activities[0].charges_at == (1, 2)
        assert evaluation.blocks_frame().sessions[0] == 3


def test_a_depot_plan_counts_the_energy_from_dwells_and_follows_the_curve():
    site = DepotProblem(**json.loads((ROOT / "instances/planning/depot-site.json").read_text()) | {"batteries": []})
    instance, result = solved(battery={"cccv": CCCV})
    problem = depot_from_schedule(site, instance, result)
    assert problem.buses[0].outings[0].soc_after["e"] == ((1, pytest.approx(0.3)),)
    assert problem.batteries[0].charge_curve[1] == (0.95, pytest.approx(40, rel=0.1))
    assert plan_depot(problem).stored_kwh == pytest.approx(70)


@pytest.mark.parametrize(("most", "pinned"), [(None, False), (1, False), (0, True)])
def test_a_depot_plan_adds_no_session_beyond_the_limit(most, pinned):
    site = DepotProblem(**json.loads((ROOT / "instances/planning/depot-site.json").read_text()) | {"batteries": []})
    instance = dwell_instance(bus={"max_sessions": most})
    instance = instance.replace(
        trips=[trip.replace(origin="A", destination="A", km=10, dwells=()) for trip in instance.trips]
    )
    out, _, back = (act.replace(charges_at=None) for act in dwell_block().activities)
    block = dwell_block().replace(activities=[out, {"kind": "park", "start": 540, "end": 600}, back])
    second = depot_from_schedule(site, instance, result_of(instance, [block])).buses[0].outings[1]
    assert second.soc_after == ({"e": (pytest.approx((0.7, 0.4)),)} if pinned else {})

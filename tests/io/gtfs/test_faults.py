"""Feeds with faults: each is repaired or named, and none is misread in silence."""

import datetime as dt
from itertools import pairwise

import pytest

import bnp
from tests.support.feeds import A_TO_B_KM, FILES, with_trips, write_feed
from tests.support.paths import ROOT

FAULTS = ROOT / "tests/data/faults/gtfs"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
STOPS = {"A": "50,10", "K": "50.025,10", "M": "50.05,10", "N": "50.075,10", "B": "50.1,10"}
SHAPE = [f"{50 + step / 100},10" for step in range(11)]
BY_STOPS = pytest.approx(1.1 * A_TO_B_KM, abs=0.01)
BY_SHAPE = pytest.approx(A_TO_B_KM, abs=0.01)


@pytest.fixture
def load(tmp_path):
    def load(date=None, only=(), scenario=None, **files):
        if scenario is not None:
            (tmp_path / "s.toml").write_text(scenario)
        feed = write_feed(tmp_path, **files)
        return bnp.import_gtfs(feed, date=date, routes=only, scenario=scenario and tmp_path / "s.toml")

    return load


def line(called="AKMNB", times=None, stated=None, shape=None, **moved):
    """The files for one trip of 40 minutes along a meridian."""
    times = times or [f"6:{40 * call // (len(called) - 1):02d}:00" for call in range(len(called))]
    rows = zip(called, times, stated or [""] * len(called))
    points = "".join(f"s,{point},{number}\n" for number, point in enumerate(shape or ()))
    return {
        "stops": "stop_id,stop_lat,stop_lon\n" + "".join(f"{stop},{at}\n" for stop, at in (STOPS | moved).items()),
        "trips": f"route_id,service_id,trip_id,shape_id\nr1,week,out,{'s' if shape else ''}\n",
        "stop_times": CALLS + "".join(f"out,{at},{at},{stop},{n},{km}\n" for n, (stop, at, km) in enumerate(rows)),
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + points,
    }


def km(imported):
    return imported.instance.trips[0].km


def said(imported):
    return "\n".join(imported.notes)


@pytest.mark.parametrize(
    ("name", "lengths", "note"),
    [
        ("stray-stop", [4.893] * 2, "cannot reach: 1 ('M' at 0.004, -15.9)"),
        ("stray-shape-point", [4.45] * 2, "stray points of shapes: 1 (shape 's' at 50.02, 1)"),
        ("duplicates", [4.893] * 2, "calendars overlap and trips double: 1 (2026-03-27)"),
        ("no-end-time-far", [4.893], "at a usual 20 km/h"),
        ("unit-miles-winding", [6.7], ""),
        ("first-dist-blank", [7.25], "blank at an end"),
        ("taxi", [4.893] * 2, "route_type 717 (on-demand service): 1"),
        ("flex-mixed", [6.116], "left out on-demand trips"),
        ("headway0-other-route", [4.893], "not asked for"),
        ("two-agencies", [4.893] * 2, "'q' of agency 'b'; 'r' of agency 'a'"),
    ],
)
def test_reported_feeds(name, lengths, note):
    imported = bnp.import_gtfs(FAULTS / f"{name}.zip", routes=["1"] if name.startswith(("headway", "two")) else ())
    assert [trip.km for trip in imported.instance.trips] == lengths
    assert note in said(imported)
    assert "warning" not in said(imported)


@pytest.mark.parametrize(
    ("name", "message"),
    [("comma-name", r"stops\.txt: row 3: has more cells"), ("flex-only", "only on-demand trips, such as 'zone'")],
)
def test_reported_feeds_that_cannot_be_imported(name, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.import_gtfs(FAULTS / f"{name}.zip")


def test_the_scenarios_encoding_holds_for_the_feed():
    imported = bnp.import_gtfs(FAULTS / "cp1251.zip", scenario=FAULTS / "cp1251.toml")
    assert imported.instance.locations[0].name == "Вокзал"


@pytest.mark.parametrize("stop", "AMB")
@pytest.mark.parametrize("at", ["0.004,-15.9", "0,0", "51.05,10", ","])
def test_a_stray_stop_is_named_and_costs_no_km(load, stop, at):
    for files, length in ((line(**{stop: at}), BY_STOPS), (line(shape=SHAPE, **{stop: at}), BY_SHAPE)):
        imported = load(**files)
        assert km(imported) == length
        assert f"('{stop}'" in said(imported)
        assert max(leg.km for leg in imported.instance.deadheads) < 15


@pytest.mark.parametrize(
    ("files", "how"),
    [
        (line(B="10,50.1"), "swapped"),
        (line(B="-50.1,10"), "sign"),
        (line("AB", B="50.1,-10"), "sign"),
        (line("AB", shape=SHAPE, B="3,3"), "end of their shape"),
    ],
)
def test_a_stray_terminal_is_put_back_where_the_feed_shows_its_place(load, files, how):
    imported = load(**files)
    assert [(place.lat, place.lon) for place in imported.instance.locations if place.id == "B"] == [(50.1, 10)]
    assert how in said(imported)


@pytest.mark.parametrize(
    ("files", "length"),
    [
        (line(K="3,3", M="3.001,3"), BY_STOPS),
        (line(K="3,3", N="3,3"), BY_STOPS),
        (line(times=["6:00:00", "", "", "", "6:40:00"], M="51,10"), BY_STOPS),
        (line(shape=SHAPE, M="50.05,10.25"), BY_SHAPE),  # within reach at full speed, but the shape avoids it
        (line(stated=[0, 5, 8, 11, 14], A="3,3"), 14),
    ],
)
def test_strays_of_other_kinds(load, files, length):
    assert km(load(**files)) == length


def test_what_is_far_but_within_reach_is_kept(load):
    """A loop out to an airport, whose shape has no more points than the trip has stops."""
    imported = load(**line("ABA", shape=["50,10", "50.1,10", "50,10"]))
    assert (km(imported), imported.notes) == (pytest.approx(2 * A_TO_B_KM, abs=0.01), ())


def test_a_stop_on_the_way_with_an_early_time_is_kept(load):
    imported = load(**line("AMB", times=["6:00:00", "6:00:00", "6:40:00"]))
    assert km(imported) == BY_STOPS
    assert imported.notes == (
        "warning: kept hops between stops that are too long for their time: 1 ('A' to 'M', 5.6 km)",
    )


@pytest.mark.parametrize("strays", [{5: "50.05,1"}, {5: "50.05,10.5"}, {4: "10,50", 5: "10,50.01"}, {0: "5,1"}])
def test_stray_points_of_a_shape_cost_no_km(load, strays):
    assert km(load(**line(shape=[strays.get(n, point) for n, point in enumerate(SHAPE)]))) == BY_SHAPE


def test_a_shape_that_is_too_long_for_the_time_is_not_used(load):
    imported = load(**line(shape=[*SHAPE, *SHAPE[::-1]] * 4 + SHAPE))
    assert km(imported) == BY_STOPS
    assert "too long for their trips' time" in said(imported)


@pytest.mark.parametrize(("arrival", "speed"), [("8:03:00", "244.6 km/h"), ("18:30:00", "1.2"), ("10:30:00", "4.9")])
def test_a_trip_at_an_implausible_speed_is_named(load, arrival, speed):
    """The last would pass on its own, but its route's other trips are five times as fast."""
    imported = load(**with_trips(("a", "6:00:00", "6:30:00"), ("b", "7:00:00", "7:30:00"), ("odd", "8:00:00", arrival)))
    (note,) = imported.notes
    assert note.startswith("warning: kept trips with an implausible speed") and "1 ('odd'" in note and speed in note


@pytest.mark.parametrize(
    ("stated", "length"),
    [
        ([0, "", "", "", 10.5], 16.898),  # miles, since as km they would be shorter than the straight line
        ([0, "", "", "", 11.1], 11.1),
        (["", 3000, 6000, 9000, 12000], 12),
        (["", "", "", "", 39370.1], 12),
        (["", 53, 56, 59, 62], 12),  # a short working, far along its shape
        ([0, 3, 6, 9, ""], 12),
    ],
)
def test_stated_distances_in_doubt(load, stated, length):
    assert km(load(**line(stated=stated))) == length


@pytest.mark.parametrize("stated", [[0, 3, 6, 9, 120], [12, 9, 6, 3, 0], [5, "", "", "", ""]])
def test_stated_distances_are_never_ignored_in_silence(load, stated):
    imported = load(**line(stated=stated))
    assert km(imported) == BY_STOPS
    assert "shape_dist_traveled does not fit" in said(imported)


@pytest.mark.parametrize(
    ("times", "span"),
    [(["6:00:00", "6:00:00", "", "", ""], (360, 385)), (["", "", "", "5:00:00", "7:00:00"], (275, 420))],
)
def test_a_missing_time_never_follows_from_an_implausible_speed(load, times, span):
    trip = load(**line(times=times)).instance.trips[0]
    assert (trip.departure, trip.arrival) == pytest.approx(span, abs=0.1)


WEEKS = FILES["calendar"] + "new,1,1,1,1,1,0,0,20250313,20250331\n"


@pytest.mark.parametrize(("start", "note"), [("6:00:00", "identical to another"), ("6:02:00", "'week' and 'new'")])
def test_the_day_on_which_two_timetables_overlap_is_not_the_busiest(load, start, note):
    files = with_trips(("a", "6:00:00", "7:00:00"), ("b", start, "7:00:00", "r1", "new")) | {"calendar": WEEKS}
    assert load(**files).date == dt.date(2025, 3, 3)
    asked_for = load("2025-03-13", **files)
    assert len(asked_for.instance.trips) == 2
    assert note in said(asked_for)


def test_extra_trips_still_make_the_busiest_day(load):
    files = with_trips(("a", "6:00:00", "7:00:00"), ("b", "9:00:00", "10:00:00", "r1", "fair"))
    assert load(calendar_dates="service_id,date,exception_type\nfair,20250314,1\n", **files).date.day == 14


def test_a_trip_of_no_duration_costs_no_bus():
    instance = bnp.import_gtfs(FAULTS / "zero-block.zip").instance
    assert [block.trips for block in bnp.solve(instance).blocks] == [["t1", "z", "t2"]]


@pytest.mark.parametrize("block", ["", "b"])
@pytest.mark.parametrize(("before", "after"), [("07:50", "08:00"), ("08:00", "08:10"), ("08:00", "08:00")])
def test_trips_of_no_duration_fit_between_their_neighbours(load, block, before, after):
    runs = [("in", "07:00", before, "BA"), ("y", "08:00", "08:00", "AA"), ("z", "08:00", "08:00", "AA")]
    runs.append(("on", after, "09:00", "AB"))
    trips = load(
        trips="trip_id,route_id,service_id,block_id\n" + "".join(f"{run[0]},r1,week,{block}\n" for run in runs),
        stop_times=CALLS + "".join(f"{n},{a},{a},{ends[0]},1\n{n},{b},{b},{ends[1]},2\n" for n, a, b, ends in runs),
    ).instance.trips
    assert [trip.id for trip in trips] == ["in", "y", "z", "on"]
    assert all(one.arrival <= other.departure for one, other in pairwise(trips))
    assert (trips[0].departure, trips[-1].arrival) == (420, 540)


def test_a_timetabled_trip_with_an_on_demand_detour_is_kept(load):
    stop_times = "trip_id,departure_time,stop_id,location_id,stop_sequence,start_pickup_drop_off_window\n"
    imported = load(stop_times=stop_times + "out,6:00:00,A,,1,\nout,,,zone,2,6:00:00\nout,6:30:00,B,,3,\n")
    assert km(imported) == BY_STOPS
    assert "on-demand detours" in said(imported)


SUNDAY = with_trips(("a", "6:00:00", "7:00:00"), ("ferry", "6:00:00", "7:00:00", "r2", "sunday"))
SUNDAY |= {"routes": FILES["routes"].replace("Two,3", "Two,4"), "shapes": "", "frequencies": ""}
SUNDAY |= {"calendar": FILES["calendar"], "stops": FILES["stops"]}
ROWS = {  # a faulty row about what is imported, and the same about what is not
    "stops": ("{},Mill Road, 48,50.05,10", "B", "M"),
    "routes": ("r3,Three, by the mill,{}", "3", "4"),
    "trips": ("x,{},week,Mill Road, 48", "r1", "r2"),
    "stop_times": ("{},8:00:00,8:00:00,Mill Road, 48,3", "a", "ferry"),
    "calendar": ("{},1,1,1,1,1,0,0,20250303,soon", "week", "sunday"),
    "frequencies": ("trip_id,start_time,end_time,headway_secs\n{},6:00:00,7:00:00,1,800", "a", "ferry"),
}


@pytest.mark.parametrize("name", ROWS)
def test_a_faulty_row_stops_only_the_import_that_needs_it(load, name):
    row, needed, other = ROWS[name]
    with pytest.raises(bnp.InputError, match=rf"{name}\.txt: row \d: "):
        load(**SUNDAY | {name: SUNDAY[name] + row.format(needed)})
    assert load(**SUNDAY | {name: SUNDAY[name] + row.format(other)}).instance == load(**SUNDAY).instance


@pytest.mark.parametrize("other_row", ["", "r2,week,back,Alpha,\n"])
def test_a_row_is_not_shifted_into_an_empty_last_column(load, other_row):
    with pytest.raises(bnp.InputError, match=r"trips\.txt: row 2: has more cells"):
        load(trips="route_id,service_id,trip_id,trip_headsign,block_id\nr1,week,out,Beta, Market,\n" + other_row)


def test_a_comma_at_the_end_of_a_row_is_harmless_after_a_column_that_is_always_filled(load):
    assert load(stops=FILES["stops"].replace("50.1,10", "50.1,10,")).instance == load().instance

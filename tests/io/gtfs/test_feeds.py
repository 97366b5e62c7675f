"""Feeds as agencies publish them."""

import datetime as dt
import zipfile

import pytest

import bnp
from bnp.io.gtfs.ids import gtfs_trip_id
from tests.support.feeds import A_TO_B_KM, FILES, one_bus_a_trip_is_in_range, with_trips, write_feed
from tests.support.paths import shared

DATES = "service_id,date,exception_type\n"
HEADWAYS = "trip_id,start_time,end_time,headway_secs\n"


@pytest.fixture
def load(tmp_path):
    def load(date=None, only=(), **files):
        return bnp.import_gtfs(write_feed(tmp_path, **files), date=date, routes=only)

    return load


def times(imported):
    return {trip.id: (trip.departure, trip.arrival) for trip in imported.instance.trips}


def test_trips_run_from_first_departure_to_last_arrival(load):
    """Rows are out of order, 10 sorts after 2, a time is blank, and A2 merges with A."""
    imported = load()
    out, back = imported.instance.trips
    assert times(imported) == {"out": (360, 390), "back": (420, 450)}
    assert (out.origin, out.destination, back.origin, back.destination) == ("A", "B", "B", "A")
    assert out.km == pytest.approx(1.1 * A_TO_B_KM, abs=0.001)
    assert imported.notes == ()


@pytest.mark.parametrize(
    "form",
    [
        {"inside": "gtfs/2025/"},
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
        {name: text.replace("\n", "\r\n") for name, text in FILES.items()},
        {name: text.replace(",", " , ").replace("\n", "\n\n") for name, text in FILES.items()},
        {name: text.replace(",", ";").replace("0.", "0,") for name, text in FILES.items()},
        {name: text.replace("\n", ",\n").replace(",\n", "\n", 1) for name, text in FILES.items()},
        {name: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"' for name, text in FILES.items()},
        {
            name: text.replace("_id", " ID").replace(",3\n", ",3.0\n").replace("0314", "0314.0")
            for name, text in FILES.items()
        },
        {"frequencies": "", "shapes": "", "calendar_dates": DATES},
    ],
)
def test_the_form_of_the_files_does_not_matter(load, form):
    assert load(**form).instance == load().instance


def test_a_folder_reads_like_its_zip(tmp_path, load):
    expected = load().instance
    zipfile.ZipFile(tmp_path / "feed.zip").extractall(tmp_path / "feed")
    assert bnp.import_gtfs(tmp_path / "feed").instance == expected


def test_a_code_page_is_read_and_reported(load):
    imported = load(stops=FILES["stops"].replace("Beta", "São Bento"), encoding="cp1252")
    assert "São Bento" in [location.name for location in imported.instance.locations]
    assert "Windows-1252" in imported.notes[0]


def test_ids_stay_text(load):
    ids = ["NA", "007", "7", "7.0", "null"]
    assert sorted(times(load(**with_trips(*((name, "6:00:00", "7:00:00") for name in ids))))) == sorted(ids)


def test_the_busiest_day_follows_exceptions(load):
    files = with_trips(("a", "6:00:00", "7:00:00"), *((n, "6:00:00", "7:00:00", "r2", "fair") for n in "bc"))
    dates = DATES + "fair,20250305,1\nweek,20250305,2\nfair,20250311,1\n"
    imported = load(calendar_dates=dates, **files)
    assert (imported.date, len(imported.instance.trips)) == (dt.date(2025, 3, 11), 3)
    assert "busiest" in str(imported)
    assert set(times(load("2025-03-05", calendar_dates=dates, **files))) == {"b", "c"}
    assert set(times(load("2025-03-14", calendar_dates=dates, **files))) == {"a"}  # end_date is included
    assert load(only=["r1"], calendar_dates=dates, **files).date == dt.date(2025, 3, 3)


def test_calendar_dates_alone(load):
    assert load(calendar=None, calendar_dates=DATES + "week,20240229,1\n").date == dt.date(2024, 2, 29)


def test_a_date_without_service_lists_those_with_some(load):
    with pytest.raises(bnp.InputError, match=r"Saturday.*2025-03-03 to 2025-03-07, 2025-03-10 to 2025-03-14"):
        load("2025-03-08")
    with pytest.raises(bnp.InputError, match=r"to 9999-12-31; the nearest are .*2025-03-10 to 2025-03-14"):
        load("2025-03-08", calendar=FILES["calendar"].replace("20250314", "99991231"))


def test_frequencies_with_several_windows(load):
    """A window's end is no departure, and the template's own times give only the duration."""
    imported = load(frequencies=HEADWAYS + "out,22:00:00,23:00:00,1800\nout,23:00:00,25:00:01,3600\n")
    runs = {name: span for name, span in times(imported).items() if name != "back"}
    assert list(runs.values()) == [(start, start + 30) for start in (1320, 1350, 1380, 1440, 1500)]
    assert {gtfs_trip_id(name, {"out", "back"}) for name in runs} == {"out"}


def test_runs_count_towards_the_busiest_day(load):
    files = with_trips(*((n, "6:00:00", "7:00:00") for n in "ab"), ("c", "6:00:00", "7:00:00", "r1", "sunday", "x"))
    headways = HEADWAYS + "c,6:00:00,7:00:00,600\n"
    imported = load(calendar_dates=DATES + "sunday,20250309,1\n", frequencies=headways, **files)
    assert imported.date == dt.date(2025, 3, 9)
    assert {trip.block for trip in imported.instance.trips} == {None}  # one bus cannot drive runs that overlap


def test_odd_times_are_repaired_or_dropped_and_counted(load):
    trips = [
        ("late", "24:10:00", "25:00:30"),
        ("wraps", "23:50:00", "00:20:00"),
        ("instant", "08:00:00", "08:00:00"),
        ("instant too", "09:00:00", "09:00:00"),
        ("backwards", "09:00:00", "08:00:00"),
        ("untimed", "", "soon"),
        ("lost", "6:00:00", "7:00:00", "r9"),
        ("dateless", "6:00:00", "7:00:00", "r1", "never"),
    ]
    imported = load(**with_trips(*trips))
    kept = {"late": (1450, 1500.5), "wraps": (1430, 1460), "instant": (480, 481), "instant too": (540, 541)}
    assert times(imported) == kept
    assert "repaired trips of zero duration, made one minute long: 2 (first: 'instant')" in imported.notes
    dropped = " ".join(note for note in imported.notes if note.startswith("dropped"))
    assert all(name in dropped for name in ("backwards", "untimed", "lost", "dateless"))


def test_stop_times_of_an_unknown_trip_are_counted(load):
    (note,) = load(stop_times=FILES["stop_times"] + "stray,8:00:00,8:00:00,A,1\n").notes
    assert "not in trips.txt: 1 ('stray')" in note


def test_headways_of_an_unknown_trip_are_counted(load):
    (note,) = load(frequencies=HEADWAYS + "OUT,6:00:00,7:00:00,600\n").notes
    assert "frequencies.txt that are not in trips.txt: 1 ('OUT')" in note


def test_a_missing_last_time_follows_from_the_speed(load):
    stop_times = FILES["stop_times"].replace("out,,,M", "out,6:20:00,,M").replace("06:30:00,06:35:00", ",")
    assert times(load(stop_times=stop_times))["out"] == (360, 400)


def test_one_block_across_two_services(load):
    files = with_trips(("a", "6:00:00", "7:00:00", "r1", "week", "01"), ("b", "8:00:00", "9:00:00", "r1", "x", "01"))
    imported = load(calendar_dates=DATES + "x,20250304,1\n", **files)
    assert [trip.block for trip in imported.instance.trips] == ["01", "01"]


@pytest.mark.parametrize(
    ("kind", "taken"), [(11, 2), (200, 2), (700, 2), (714, 2), (715, 1), (717, 1), (800, 2), (0, 1), (900, 1)]
)
def test_route_types(load, kind, taken):
    imported = load(routes=FILES["routes"].replace("Two,3", f"Two,{kind}"))
    assert len(imported.instance.trips) == taken
    assert len(imported.notes) == 2 - taken


@pytest.mark.parametrize(("only", "ids"), [(["r2"], {"back"}), (["One"], {"out"}), (["One, r2"], {"out", "back"})])
def test_a_route_filter_keeps_trips_whole(load, only, ids):
    whole = {trip.id: (trip.departure, trip.arrival, trip.km) for trip in load().instance.trips if trip.id in ids}
    assert {trip.id: (trip.departure, trip.arrival, trip.km) for trip in load(only=only).instance.trips} == whole


def shaped(*points, shape="s"):
    rows = "".join(f"s,{lat},{lon},{5 * number}\n" for number, (lat, lon) in reversed(list(enumerate(points))))
    return {
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + rows,
        "trips": f"route_id,service_id,trip_id,shape_id\nr1,week,out,{shape}\n",
    }


BENT = [(50, 10), (50.025, 10.02), (50.05, 10), (50.1, 10)]  # 11.81 km


@pytest.mark.parametrize(
    ("files", "km", "note"),
    [
        (shaped(*BENT), 11.81, None),
        (shaped(*BENT[::-1]), 11.81, None),
        (shaped((49.9, 10), *BENT, (50.3, 10)), 11.81, None),  # a short working on the whole route's shape
        (shaped(*BENT, (50.1, 10.001), (50, 10.001)), 11.81, None),  # the shape of the round trip
        (shaped(*BENT, shape="gone"), 12.23, "shape_id is not in shapes.txt"),
        (shaped((40, 10), (41, 10)), 12.23, "does not pass"),
    ],
)
def test_km_from_shapes(load, files, km, note):
    imported = load(**files)
    assert imported.instance.trips[0].km == pytest.approx(km, abs=0.01)
    repairs = [line for line in imported.notes if line.startswith("repaired")]
    assert note in repairs[0] if note else not repairs


@pytest.mark.parametrize("per_km", [1, 1000, 3280.84, 0.621371])
@pytest.mark.parametrize("files", [{}, shaped(*BENT)])
def test_shape_dist_traveled_in_any_unit(load, per_km, files):
    stop_times = "trip_id,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
    stop_times += f"out,6:00:00,A,1,{2 * per_km}\nout,,M,2,\nout,7:00:00,B,3,{14.5 * per_km}\n"
    assert load(stop_times=stop_times, **files).instance.trips[0].km == pytest.approx(12.5, abs=0.001)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"trips": None}, "no trips.txt"),
        ({"stop_times": None}, "has no stop_times.txt"),
        ({"calendar": None}, "neither calendar.txt nor calendar_dates.txt"),
        ({"stops": "stop_id,stop_lon\nA,1\n"}, "stops.txt: the first line names no column stop_lat"),
        ({"stops": "stop_id,stop_lat,stop_lon\nA,0,0\n"}, "no trip on 2025-03-03 can be used\n.*coordinates"),
        ({"stops": FILES["stops"] + '"X,'}, "stops.txt: is not valid CSV"),
        ({"calendar": FILES["calendar"].replace("20250314", "14/03/2025")}, "calendar.txt: row 2: '14/03/2025'"),
        ({"stop_times": FILES["stop_times"].replace("M,2", "M,x")}, "stop_times.txt: row 3: stop_sequence 'x'"),
        ({"frequencies": HEADWAYS + "out,6:00:00,7:00:00,0\n"}, "row 2: headway_secs"),
        ({"frequencies": HEADWAYS + "out,0:00:00,999:00:00,1\n"}, "over 1,000,000 trips"),
        ({"routes": FILES["routes"].replace(",3", ",0")}, "only of route_type 0"),
        ({"calendar": FILES["calendar"].replace("week,", "other,")}, "no date to any trip's service, such as 'week'"),
        ({"stop_times": ""}, "stop_times.txt: has two stops for no trip"),
        ({"only": ["Twoo"]}, "did you mean 'Two'"),
        ({"date": "3/4/2025"}, "is not a date"),
    ],
)
def test_faults_are_named(load, files, message):
    with pytest.raises(bnp.InputError, match=message):
        load(**files)


@pytest.mark.parametrize("read", [bnp.import_gtfs, bnp.read])
def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("trips.txt", bytes(51_000_000))
    with pytest.raises(bnp.InputError, match="unpacks to 51 MB, past the limit of 50 MB"):
        read(tmp_path / "big.zip")


def test_a_damaged_archive_is_refused(tmp_path):
    path = write_feed(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"Alpha", b"Alphx"))
    with pytest.raises(bnp.InputError, match=r"stops\.txt is damaged"):
        bnp.import_gtfs(path)


@pytest.mark.parametrize(
    ("feed", "date", "trips"),
    [
        ("the-ride-2018", "2018-01-02", 52),
        ("berlin-vbb-sample-2020", "2020-11-19", 158),
        ("porto-alegre-sample-2019", "2019-01-22", 194),
        ("barrie-2025", "2025-12-31", 592),
        ("cairns-2014", "2014-05-27", 622),
        ("arlington-2016", "2016-11-29", 1193),
        ("santa-monica-2020", "2020-02-19", 1811),
        ("porto-stcp-2023", "2023-09-12", 5641),
        ("vilnius-2015", "2015-09-01", 10563),
    ],
)
def test_real_feeds(feed, date, trips):
    imported = bnp.import_gtfs(shared(f"data/gtfs/{feed}.zip"), date=date)
    assert len(imported.instance.trips) == trips
    assert one_bus_a_trip_is_in_range(imported.instance)
    alarms = [note.rpartition(": 1 (")[2] for note in imported.notes if note.startswith(("warning", "ignored"))]
    assert alarms == ["'200_0_U_145': 9.8 km in 612 min, 1.0 km/h)"] * (feed == "porto-stcp-2023")  # as published

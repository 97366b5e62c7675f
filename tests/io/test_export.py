"""Frames, CSV tables and the feed with new blocks."""

import zipfile

import pandas as pd
import pytest

import bnp
from tests.support.commands import run_bnp
from tests.support.files import rows_in
from tests.support.schedules import repeating, saved, shuttle, solved_cases

STOPS = b"stop_id,stop_name\r\n1,Caf\xe9"


def feed_of(folder, trips):
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        archive.writestr("inner/trips.txt", trips)
        archive.writestr("inner/stops.txt", STOPS)
    return folder / "feed.zip"


def exported_trips(folder, trips, solved=None):
    notes = bnp.export(*(solved or shuttle()), folder / "out", gtfs=feed_of(folder, trips))
    with zipfile.ZipFile(folder / "out/gtfs.zip") as archive:
        assert archive.namelist() == ["trips.txt", "stops.txt"]
        assert archive.read("stops.txt") == STOPS
        return archive.read("trips.txt"), notes[-1]


def test_frames_hold_the_schedule():
    instance, result = shuttle()
    assert result.blocks_frame(repeating(instance, 22)).to_numpy().tolist() == [
        ["1", "yard", "e12", 2, 1, 352, 542, 60, 4, 64, 42, 0.58, "line", 0, 0, 1440 - 190 - 60]
    ]
    assert result.sessions_frame(instance).to_numpy().tolist() == [["1", "mast", "hill", 422, 472, 50, 42, 0.58, 1]]
    activities = result.activities_frame(instance)
    assert activities["origin"].tolist() == ["yard", "town", "hill", "hill", "town"]
    assert activities["soc_start"].tolist() == [1, 0.98, 0.58, 1, 0.8]


def test_frames_keep_their_columns_and_leave_the_unknown_blank():
    instance, result = shuttle()
    for frame in (bnp.Result.blocks_frame, bnp.Result.activities_frame, bnp.Result.sessions_frame):
        for other in (frame(result), frame(bnp.Result(status="infeasible"), instance)):
            pd.testing.assert_series_equal(other.dtypes, frame(result, instance).dtypes)
    assert result.blocks_frame()[["service_km", "deadhead_km", "kwh_used", "kwh_charged"]].isna().all(axis=None)


def test_history_frame():
    history = [{"seconds": 1, "lower_bound": 5}, {"seconds": 2, "lower_bound": 6, "cost": 8, "vehicles": 2}]
    history[1]["work"] = 3
    frame = bnp.Result(status="unknown", history=history).history_frame()
    assert frame.iloc[1].tolist() == [2, 0, 6, 8, 0.25, 2, 3]
    assert frame.columns[frame.iloc[0].isna()].tolist() == ["cost", "gap", "vehicles", "work"]


def test_frames_add_up_under_every_rule():
    for instance, result in list(solved_cases())[::4]:
        blocks = result.blocks_frame(instance)
        assert blocks["trips"].sum() == len(instance.trips)
        assert blocks["service_km"].sum() == pytest.approx(sum(trip.km for trip in instance.trips))
        assert blocks["kwh_charged"].sum() == pytest.approx(result.sessions_frame(instance)["kwh"].sum())


def test_command_writes_tables_and_feed(tmp_path):
    feed = feed_of(tmp_path, "trip_id\nup0.0\ndown0.0\n")
    done = run_bnp("export", *saved(tmp_path, *shuttle()), "--out", tmp_path / "new/out", "--gtfs", feed)
    assert done.returncode == 0, done.stderr
    assert "2 of 2 trips have a new block_id" in done.stdout
    assert (tmp_path / "new/out/sessions.csv").read_text("utf-8").splitlines() == [
        "\ufeffblock,station,location,start,end,minutes,kwh,soc_start,soc_end",
        "1,mast,hill,07:02:00,07:52:00,50,42,0.58,1",
    ]
    assert [row["kind"] for row in rows_in(tmp_path / "new/out/activities.csv")][1:4] == ["trip", "charge", "trip"]


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t=", "\r="])
def test_no_name_becomes_a_formula(tmp_path, start):
    bnp.export(*shuttle(name=lambda word: f'{start}SUM("{word}",1)'), tmp_path)
    for table in ("blocks", "activities", "sessions"):
        named = [cell for row in rows_in(tmp_path / f"{table}.csv") for cell in row.values() if "SUM" in cell]
        assert named
        assert all(cell.startswith(f"'{start}SUM(") for cell in named)


def test_an_edited_file_is_replaced_only_by_force(tmp_path):
    bnp.export(*shuttle(), tmp_path)
    bnp.export(*shuttle(), tmp_path)
    (tmp_path / "sessions.csv").write_text("my notes")
    (tmp_path / "blocks.csv").unlink()
    with pytest.raises(bnp.InputError, match=r"sessions\.csv: exists with other content"):
        bnp.export(*shuttle(), tmp_path)
    assert (tmp_path / "sessions.csv").read_text() == "my notes"
    assert not (tmp_path / "blocks.csv").exists()
    bnp.export(*shuttle(), tmp_path, force=True)
    assert len(rows_in(tmp_path / "sessions.csv")) == 1


def test_the_feed_is_never_overwritten(tmp_path):
    feed = feed_of(tmp_path, "trip_id\nup0.0\ndown0.0\n").rename(tmp_path / "gtfs.zip")
    with pytest.raises(bnp.InputError, match="also an input"):
        bnp.export(*shuttle(), tmp_path, gtfs=feed, force=True)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"trip_id,block_id\nup0.0,A\nsunday,B\ndown0.0,", b"trip_id,block_id\nup0.0,1\nsunday,B\ndown0.0,1"),
        (b"trip_id\r\nup0.0\r\n\r\nNA\r\ndown0.0\r\n", b"trip_id,block_id\r\nup0.0,1\r\n\r\nNA,\r\ndown0.0,1\r\n"),
        (
            b'\xef\xbb\xbf"block_id",sign, Trip_ID\n"A","x,""y""\nz", "up0.0"\nA,12" wheel,down0.0 \n',
            b'\xef\xbb\xbf"block_id",sign, Trip_ID\n1,"x,""y""\nz", "up0.0"\n1,12" wheel,down0.0 \n',
        ),
        (b"trip_id;x;block_id\nup0.0;\xe9\x81;A\ndown0.0\n", b"trip_id;x;block_id\nup0.0;\xe9\x81;1\ndown0.0;;1\n"),
        ("trip_id\nup0.0\ndown0.0\n".encode("utf-16"), b"trip_id,block_id\nup0.0,1\ndown0.0,1\n"),
        (b"trip_id,block_id\nup0.0,1\ndown0.0,2\nx,1\n", b"trip_id,block_id\nup0.0,bnp-1\ndown0.0,bnp-1\nx,1\n"),
    ],
    ids=["other days", "no column", "quotes", "code page and short row", "utf-16", "id in use"],
)
def test_only_block_ids_change(tmp_path, before, after):
    assert exported_trips(tmp_path, before)[0] == after


def test_runs_of_a_frequency_get_a_block_only_if_one_bus_has_them_all(tmp_path):
    runs = {"up0.0": "a@06:02:00", "up1.0": "a@06:03:00", "down0.0": "b@07:52:00", "down1.0": "c", "2": 'x,"y"'}
    solved = shuttle(2, name=lambda word: runs.get(word, word))
    trips, note = exported_trips(tmp_path, "trip_id,block_id\na,old\nb,old\nc,old\n", solved)
    assert trips == b'trip_id,block_id\na,old\nb,1\nc,"x,""y"""\n'
    assert "1 in frequencies.txt are unchanged" in note


def test_what_cannot_be_exported_leaves_nothing_behind(tmp_path):
    instance, result = shuttle(2)
    twins = result.replace(blocks=[block.replace(id="1") for block in result.blocks])
    feed = feed_of(tmp_path, "trip_id\nup0.0\n")
    for wrong, cause in (
        (result, "has no trip 'down0.0'"),
        (twins, "2 blocks with"),
        (bnp.Result(status="unknown"), "no schedule"),
    ):
        with pytest.raises(bnp.InputError, match=cause):
            bnp.export(instance, wrong, tmp_path / "out", gtfs=feed)
    assert not (tmp_path / "out").exists()


def test_only_the_feeds_own_files_of_a_folder_are_packed(tmp_path):
    own, mine = ["directions.txt", "locations.geojson", "trips.txt"], ["costs.txt", "i.json", "i.scenario.toml"]
    for name in own + mine:
        (tmp_path / name).write_text("trip_id\nup0.0\ndown0.0\n")
    notes = bnp.export(*shuttle(), tmp_path / "out", gtfs=tmp_path)
    assert sorted(zipfile.ZipFile(tmp_path / "out/gtfs.zip").namelist()) == own
    assert notes[-1].endswith(", ".join(mine))


def test_a_row_with_too_many_cells_is_never_rewritten(tmp_path):
    trips = "trip_id,sign\nup0.0,x\ndown0.0,x\n{},Mill Road, 48\n"
    assert exported_trips(tmp_path, trips.format("other"))[0].endswith(b"down0.0,x,1\nother,Mill Road, 48,\n")
    with pytest.raises(bnp.InputError, match=r"trips\.txt: row 3: has more cells"):
        exported_trips(tmp_path, trips.replace("down0.0,x\n", "").format("down0.0"))


def test_a_feed_in_a_code_page(tmp_path):
    solved = shuttle(name=lambda word: word.replace("up", "вверх"))
    feed = feed_of(tmp_path, "trip_id\nвверх0.0\ndown0.0\n".encode("cp1251"))
    with pytest.raises(bnp.InputError, match="--encoding"):
        bnp.export(*solved, tmp_path, gtfs=feed)
    bnp.export(*solved, tmp_path, gtfs=feed, encoding="cp1251")
    assert "вверх0.0,1" in zipfile.ZipFile(tmp_path / "gtfs.zip").read("trips.txt").decode("cp1251")

"""The assumed scenario, users' scenarios, and the import command."""

import pytest

import bnp
from experiments.example_feed import write_feed as write_example
from tests.support.commands import run_bnp
from tests.support.feeds import FILES, one_bus_a_trip_is_in_range, write_feed

YARD = '[[depots]]\nid = "yard"\nlat = 50.05\nlon = 10.1\n'


@pytest.fixture
def load(tmp_path):
    def load(scenario, deadheads=None):
        (tmp_path / "s.toml").write_text(scenario)
        if deadheads:
            (tmp_path / "d.csv").write_text(deadheads)
        return bnp.import_gtfs(write_feed(tmp_path), scenario=tmp_path / "s.toml")

    return load


def test_the_written_scenario_gives_the_same_instance(tmp_path):
    write_example(tmp_path / "town.zip")
    done = run_bnp("import-gtfs", tmp_path / "town.zip", "--out", tmp_path / "town.json")
    assert done.returncode == 0, done.stderr
    assert "busiest" in done.stdout and "350 kWh" in done.stdout
    again = bnp.import_gtfs(tmp_path / "town.zip", scenario=tmp_path / "town.scenario.toml")
    assert again.instance == bnp.read(tmp_path / "town.json")
    assert again.assumptions == ()


def test_the_assumed_scenario_can_be_solved(tmp_path):
    instance = bnp.import_gtfs(write_feed(tmp_path)).instance
    result = bnp.solve(instance)
    assert (result.status, len(result.blocks)) == ("optimal", 1)


def test_an_edited_scenario_is_never_replaced(tmp_path):
    imported, saved = bnp.import_gtfs(write_feed(tmp_path)), tmp_path / "i.scenario.toml"
    for _ in range(2):
        imported.write(tmp_path / "i.json")
    assert list(tmp_path.glob("*.toml")) == [saved]
    saved.write_text(edited := saved.read_text().replace("350", "400"))
    assert "has edits" in imported.write(tmp_path / "i.json")[-1]
    assert saved.read_text() == edited
    assert "350" in (tmp_path / "i.scenario-2.toml").read_text()


def test_no_input_is_overwritten(load, tmp_path):
    imported = load('[deadheads]\ntable = "d.csv"', "origin,destination,minutes,km\n")
    for name in ("feed.zip", "s.toml", "d.csv"):
        with pytest.raises(bnp.InputError, match="also an input"):
            imported.write(tmp_path / name)


def test_the_assumed_bus_reaches_any_trip(tmp_path):
    """Also where a stop has the depot's usual name."""
    files = {name: FILES[name].replace("B,", "depot,").replace("50.1", "54") for name in ("stops", "stop_times")}
    files["stop_times"] = files["stop_times"].replace("06:3", "12:3").replace("07:3", "13:3")
    imported = bnp.import_gtfs(write_feed(tmp_path, **files))
    assert one_bus_a_trip_is_in_range(imported.instance)
    assert "cannot run trip 'out'" in str(imported)


def test_sites_stand_at_stops_depots_and_coordinates(load):
    where = ['location = "A2"', 'location = "M"', 'location = "yard"', "lat = 50.1001\nlon = 10", "lat = 51\nlon = 10"]
    stations = "".join(f'[[stations]]\nid = "s{n}"\npower_kw = 50\n{place}\n' for n, place in enumerate(where))
    instance = load(YARD + stations + "[deadheads]\nmax_minutes = 5").instance
    assert [station.location for station in instance.stations] == ["A", "M", "yard", "B", "s4"]
    assert {("yard", "A"), ("B", "yard"), ("s4", "M")} <= instance.deadhead_between.keys()


def test_long_deadheads_are_left_out_except_at_the_depot(load):
    assert set(load(YARD + "[deadheads]\nmax_minutes = 5").instance.deadhead_between) == {
        pair for end in "AB" for pair in (("yard", end), (end, "yard"))
    }


def test_a_scenario_without_stations_has_none(load):
    imported = load(YARD)
    assert imported.instance.stations == ()
    assert len(imported.assumptions) == 1  # the bus


def test_merging_can_be_turned_off(load):
    assert len(load(YARD + "[gtfs]\nmerge_metres = 0").instance.locations) == 4


def test_the_users_deadheads_come_first(load):
    table = "From;To;Minutes;km\nB;A;20;12,5\nB;A2;22;12,6\nA;A2;1;0,1\nM;B;9;6\nyard;A;7;3\n"
    imported = load(YARD + '[deadheads]\ntable = "d.csv"', table)
    legs = {pair: (leg.minutes, leg.km) for pair, leg in imported.instance.deadhead_between.items()}
    assert (legs["B", "A"], legs["yard", "A"], legs["A", "B"]) == ((22, 12.6), (7, 3), (29, 14.46))
    assert len(imported.notes) == 3
    assert len(load(YARD + '[deadheads]\ntable = "d.csv"\nestimate = false').instance.deadheads) == 2
    with pytest.raises(bnp.InputError, match=r"d\.csv: row 2: unknown stop_id, depot or station 'Z'"):
        load(YARD + '[deadheads]\ntable = "d.csv"', "from,to,minutes,km\nZ,A,1,1")


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("[deadheads]\ndetour = 1,3", "not valid TOML.*line 2.*detour = 1,3"),
        ("[deadheads]\nspeed_kph = 20", "did you mean 'speed_kmh'"),
        ('[[depots]]\nid = "d"\nlat = 50', "either location, or both lat and lon"),
        ('[[depots]]\nid = "d"\nlocation = "Beta"', "the stop of that name is 'B'"),
        (YARD.replace("yard", "B"), "already names a place"),
        ('format = "bnp-scenario/2"', "bnp-scenario/1"),
        ('encoding = "ansi-9"', "is not known"),
    ],
)
def test_faults_are_named(load, scenario, message):
    with pytest.raises(bnp.InputError, match=r"s\.toml: .*" + message):
        load(scenario)


def test_a_feed_is_no_instance(tmp_path):
    with pytest.raises(bnp.InputError, match="bnp import-gtfs"):
        bnp.read(write_feed(tmp_path))

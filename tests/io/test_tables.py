"""Instances as CSV folders, workbooks and frames."""

import csv
import datetime as dt
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

import bnp
from bnp.io.cells import escape, unescape
from tests.support.cases import covering, exact_cases
from tests.support.commands import run_bnp
from tests.support.files import round_trips
from tests.support.paths import ROOT

TRIPS = "id,origin,destination,departure,arrival,km\n007,São,B,06:05,06:35,12.5\nNA,B,São,23:50,24:20,1.234\n"
DEADHEADS = "origin,destination,minutes,km\nSão,B,20,9.5\nB,São,20,9.5\n"
SCENARIO = '[[depots]]\nid = "d"\nlocation = "B"\n[[vehicle_types]]\nid = "bus"\n'
AT_COORDINATES = SCENARIO.replace('location = "B"', "lat = 50\nlon = 10")
EXPECTED = [("007", "São", 365, 395, 12.5), ("NA", "B", 1430, 1460, 1.234)]


def facts(instance):
    return [(trip.id, trip.origin, trip.departure, trip.arrival, trip.km) for trip in instance.trips]


@pytest.fixture
def load(tmp_path):
    def load(trips=TRIPS, codec="utf-8", scenario=SCENARIO, **others):
        for name, text in ({"Trips": trips, "deadheads": DEADHEADS} | others).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_bytes(text.encode(codec))
        (tmp_path / "scenario.toml").write_text(scenario)
        return bnp.read(tmp_path)

    return load


def test_every_rule_survives_conversion(tmp_path):
    for instance in [bnp.read(ROOT / "instances/stcp-46.json")] + [
        bnp.Instance(**case["instance"]) for case in covering(exact_cases())
    ]:
        assert list(round_trips(instance, tmp_path)) == [instance] * 3


def awkward_instance(seed):
    draw = random.Random(seed)
    names = ["=1+1", "'=x", "'", "'s-Hertogenbosch", " a ", " ", "007", "7", "NA", "#N/A", "a|b", '"q";,', "x\ny"]
    names += ["-1", "@a", "[1]", "1e3", "6:05", "TRUE", "東京🚌", "\tx", "a\x7f", "_x0041_", "sep=;", "x005F_", "id"]
    draw.shuffle(names)
    trips = [
        bnp.Trip(
            id=name,
            origin=name,
            destination=draw.choice(names),
            departure=draw.choice([draw.uniform(-5, 5), 0, "0:00:07"]),
            arrival=draw.choice([draw.uniform(6, 40), "25:01:01", "24:00", 999_999]),
            km=draw.choice([draw.random(), 1.234, 1e-7, 1e12]),
            route=draw.choice([None, "", *names[:3]]),
            vehicle_types=draw.choice([None, (), names[:1], names[:2]]),
        )
        for name in names
    ]
    return bnp.Instance(
        name=draw.choice(["", *names]),
        locations=[bnp.Location(id=name, name=draw.choice([None, "", name]), lat=-draw.random()) for name in names],
        trips=trips,
        deadheads=[],
        vehicle_types=[bnp.VehicleType(id=name, count=draw.choice([None, 0])) for name in names[:2]],
        depots=[bnp.Depot(id=names[0], location=names[1], capacity_by_type={names[0]: 0})],
        stations=[bnp.Station(id=names[0], location=names[2], power_kw=0.1 + 0.2, vehicle_types=())],
    )


@pytest.mark.parametrize("seed", range(10))
def test_awkward_text_and_numbers_survive_and_run_nowhere(tmp_path, seed):
    instance = awkward_instance(seed)
    for copy in round_trips(instance, tmp_path):
        assert copy.model_dump() == instance.model_dump()
    with open(tmp_path / "tables/trips.csv", encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith(tuple("=+-@\t")) for row in csv.reader(file) for cell in row)
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_escaping_is_undone():
    draw = random.Random(0)
    for text in ("".join(draw.choices("'= a\t-", k=draw.randrange(5))) for _ in range(500)):
        assert unescape(escape(text)) == text


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"trips": TRIPS.replace(",", ";").replace(".", ",")},
        {"trips": TRIPS.replace(",", ";").replace(".", ",").replace("12,5", "12,500")},
        {"trips": "sep=;\r\n" + TRIPS.replace(",", ";")},
        {"trips": TRIPS.replace(",", "\t"), "codec": "utf-16"},
        {"codec": "utf-8-sig"},
        {"codec": "cp1252", "scenario": 'encoding = "cp1252"\n' + SCENARIO},
        {"trips": TRIPS.replace("id,origin,", " Trip ID ,FROM,").replace(",km", ",Distance (km),# Notes")},
        {"trips": "Winter timetable, 2025\n\n" + TRIPS.replace("\n", ",,\r\n,,,\r\n\r\n")},
        {"trips": TRIPS.replace("\n", "\r").replace(",", " , ")},
        {"trips": TRIPS.replace("06:05", "6:05").replace("06:35", "06:35:00").replace("23:50", "11:50 PM")},
        {"trips": TRIPS.replace("06:05", "365").replace("24:20", '"1 day, 0:20:00"')},
    ],
)
def test_files_as_people_save_them(load, form):
    assert facts(load(**form)) == EXPECTED


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"codec": "cp1252"}, r'line 2: byte 0xe3 .* encoding = "cp1252"'),
        ({"trips": TRIPS.replace("12.5", "12,5")}, "row 2: '5' stands in column 7"),
        ({"trips": TRIPS.replace(",km", ",km,kwh").replace("12.5", "12,5,")}, "row 2: has more cells than its header"),
        ({"deadheads": "origin,destination,minutes,km,kwh\nB,São,20,9,\nSão,B,20,9,5,\n"}, "row 3: has more cells"),
        ({"trips": TRIPS.replace("007", "#N/A")}, "row 2: id: holds the spreadsheet error #N/A"),
        ({"trips": TRIPS.replace("NA,", "#BEZUG!,")}, "row 3: id: holds the spreadsheet error"),
        ({"trips": TRIPS.replace("1.234", '"1,234"')}, "row 3: km: '1,234' could be 1234 or 1.234"),
        ({"trips": TRIPS.replace(",", ";").replace("12.5", "12,5")}, "'1.234' could be 1234 or 1.234"),
        ({"trips": TRIPS.replace(":", ".")}, "the time 6.05 could be"),
        ({"trips": TRIPS.replace("06:05", "0605")}, "row 2: departure: '0605' is not a time"),
        ({"trips": TRIPS.replace("24:20", "00:20")}, r"Trips.csv: row 3: arrival 00:20 must be later"),
        ({"trips": TRIPS.replace("12.5", "")}, r"Trips.csv: row 2: km.* is missing"),
        ({"trips": TRIPS.replace("12.5", "nan")}, "row 2: km: 'nan' is not a number"),
        ({"trips": TRIPS.replace("NA,", "007,")}, "Trips.csv: row 3: duplicate id '007', already used by row 2"),
        ({"trips": TRIPS.replace("NA,", '"NA,')}, "row 3: a quotation mark"),
        ({"trips": TRIPS.replace("arrival", "arival")}, "did you mean 'arrival'"),
        ({"trips": TRIPS.replace("destination", "origin")}, "two columns hold origin"),
        ({"trips": TRIPS.replace(",km", ",km,Energy (kWh)")}, "did you mean 'kwh'"),
        ({"trips": TRIPS.replace("007,São", "007,Sa\u0303o")}, "differ only in case, spaces or the coding"),
        ({"trips": TRIPS.replace("06:05", "1900-01-01 06:05:00")}, "without a date"),
        ({"scenario": AT_COORDINATES}, "no deadhead leaves 'd'"),
        ({"trips": ""}, "is empty"),
        ({"trips": None}, "has no trips"),
        ({"locations": "id\nB\n"}, "Trips.csv: row 2: origin: unknown location 'São'"),
        ({"depots": "id,location\nd,B\n"}, "also given in .*scenario.toml"),
        ({"station": "id\n"}, "did you mean 'stations'"),
        ({"deadheads": None}, "no deadheads table"),
    ],
)
def test_faults_name_the_place_and_the_cause(load, form, message):
    with pytest.raises(bnp.InputError, match=message):
        load(**form)


def test_other_columns_are_ignored_with_a_warning(load):
    with pytest.warns(UserWarning, match="row 1: ignored 'Remarks'"):
        assert facts(load(TRIPS.replace(",km", ",km,Remarks").replace("12.5", "12.5,school days"))) == EXPECTED


def test_deadheads_may_name_a_depot_at_coordinates(load):
    instance = load(scenario=AT_COORDINATES, deadheads=DEADHEADS + "d,B,5,2\nB,d,5,2\n")
    assert instance.locations[-1] == bnp.Location(id="d", lat=50, lon=10)


def test_deadheads_follow_from_coordinates(load):
    instance = load(deadheads=None, locations="id,Latitude,Longitude\nSão,50,10\nB,50.1,10\n")
    assert {(leg.minutes, leg.km) for leg in instance.deadheads} == {(29, 14.46)}


def typed_workbook(path, km=12.5):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    sheets = {
        "Trips ": [
            ["Winter timetable"],
            [],
            ["ID", "Origin", "Destination", "Departure", "Arrival", "Km"],
            ["007", "São", "B", dt.time(6, 4, 59, 999000), dt.timedelta(minutes=395), km],
            ["NA", "B", "São", "23:50", 1460 / 1440, 1.234],
        ],
        "Deadheads": [["from", "to", "minutes", "km"]],
        "Vehicle types": [["id", "Fixed cost"], [7, "1 250,5"]],
        "Depots": [["id", "location"], [1.0, "B"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Trips "]["E5"].number_format = "h:mm"
    book.save(path)
    return path


def test_a_workbook_as_people_type_it(tmp_path):
    instance = bnp.read(typed_workbook(tmp_path / "typed.xlsx"))
    assert facts(instance) == EXPECTED
    assert (instance.type_by_id["7"].fixed_cost, instance.depots[0].id) == (1250.5, "1")


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(bnp.InputError, match="row 4: a formula has no saved result"):
        bnp.read(typed_workbook(tmp_path / "typed.xlsx", km="=5*2.5"))


WORKBOOKS = ROOT / "tests/data/faults/tables"


@pytest.mark.parametrize(
    ("name", "message"),
    [("formula", "row 2: a formula has no saved result, in cell F2"), ("error", "row 2: cell G2 holds the error #N/A")],
)
def test_cells_without_a_value_are_named(name, message):
    with pytest.raises(bnp.InputError, match=f"sheet trips: {message}"):
        bnp.read(WORKBOOKS / f"{name}.xlsx")


def edited_workbook(folder, name, *edits):
    """One of WORKBOOKS with its XML changed, each time at the first place."""
    with zipfile.ZipFile(WORKBOOKS / f"{name}.xlsx") as old, zipfile.ZipFile(folder / "edited.xlsx", "w") as new:
        for part in old.namelist():
            text = old.read(part).decode()
            for before, after in edits:
                text = text.replace(before, after, 1)
            new.writestr(part, text)
    return folder / "edited.xlsx"


CALCULATED, RESULT = (' fullCalcOnLoad="1"', ""), ("</f><v>0</v>", "</f><v>80</v>")


def test_calculated_formulas_count_by_their_results(tmp_path):
    plain = bnp.read(WORKBOOKS / "plain.xlsx").trips
    assert bnp.read(edited_workbook(tmp_path, "formula", CALCULATED, RESULT, RESULT)).trips == plain
    assert [trip.km for trip in bnp.read(edited_workbook(tmp_path, "formula", CALCULATED, RESULT)).trips] == [80, 0]
    with pytest.warns(UserWarning, match="sheet trips: the results of its formulas may be out of date"):
        assert bnp.read(edited_workbook(tmp_path, "formula", RESULT, RESULT)).trips == plain


@pytest.mark.parametrize("edits", [[RESULT], [CALCULATED, RESULT, ("</f><v>0</v>", "</f>")]])
def test_one_calculated_formula_does_not_vouch_for_the_next(tmp_path, edits):
    with pytest.raises(bnp.InputError, match="no saved result, in cell F3"):
        bnp.read(edited_workbook(tmp_path, "formula", *edits))


def test_errors_in_columns_that_are_not_read_do_no_harm(tmp_path):
    path = edited_workbook(tmp_path, "error", CALCULATED, (">route<", "># driver<"), (">block<", "># remark<"))
    assert [(trip.km, trip.route, trip.block) for trip in bnp.read(path).trips] == [(40, None, None)] * 2


def test_text_that_looks_like_an_error_survives(tmp_path):
    instance = bnp.read(WORKBOOKS / "plain.xlsx")
    instance = instance.replace(trips=[trip.replace(route="#N/A") for trip in instance.trips])
    assert all(copy.trips == instance.trips for copy in round_trips(instance, tmp_path))


def test_frames_with_an_index_timedeltas_and_a_scenario(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    trips = pd.DataFrame(EXPECTED, columns=["id", "origin", "departure", "arrival", "km"]).set_index("id")
    trips = trips.assign(destination="B", departure=pd.to_timedelta(trips.departure, "min"), kwh=[None, 3])
    instance = bnp.from_frames(trips=trips, deadheads=pd.DataFrame(), scenario=tmp_path / "s.toml")
    assert facts(instance) == EXPECTED
    assert [trip.kwh for trip in instance.trips] == [None, 3]


def test_convert_replaces_tables_only_when_asked(tmp_path):
    source, tables = ROOT / "instances/stcp-37.json", tmp_path / "tables"
    assert run_bnp("convert", source, tables).returncode == 0
    (tables / "trips.csv").write_text("edited")
    refused = run_bnp("convert", source, tables)
    assert (refused.returncode, (tables / "trips.csv").read_text()) == (2, "edited")
    assert "--force" in refused.stderr
    assert run_bnp("convert", source, tables, "--force").returncode == 0
    assert "also an input" in run_bnp("convert", tables, tables, "--force").stderr
    assert bnp.read(tables) == bnp.read(source)

"""Reading instances: JSON as people save it, its faults, and the two benchmark formats."""

import json
import math

import pytest

import bnp
from bnp.files import read_toml, replacing
from tests.support.paths import ROOT

TEXT = (ROOT / "instances/stcp-37.json").read_text()


def read(tmp_path, content):
    path = tmp_path / "in.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bnp.read(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["trips"][3].update(origin="255"), "trips[3].origin: unknown location '255'; did you mean '25'?"),
        (lambda d: d["trips"][3].update(id=d["trips"][0]["id"]), "trips[3]: duplicate id"),
        (lambda d: d["trips"][0].update(id="x", arrival=5), "trips[0] (id 'x'): arrival 00:05 must be later than"),
        (lambda d: d["trips"][0].update(id="x", km=math.nan), "trips[0].km (id 'x'): must be a finite number, not NaN"),
        (lambda d: d["trips"][0].update(km=-1), "must be greater than or equal to 0, not -1"),
        (lambda d: d["trips"][0].update(km=True), "must be a number, not True"),
        (lambda d: d["trips"][0].update(departure="6.30"), "'6.30' is not a time"),
        (lambda d: d["trips"][0].pop("km"), "is missing"),
        (lambda d: d["trips"][0].update(vehicle_types=["tram"]), "unknown vehicle type 'tram'"),
        (lambda d: d["vehicle_types"][0]["battery"].update(soc_mn=0), "unknown key; did you mean 'soc_min'?"),
        (lambda d: d["vehicle_types"][0]["battery"].update(soc_min=20), "must be less than or equal to 1"),
        (lambda d: d["vehicle_types"][0]["battery"].update(charge_curve=[[0.5, 9], [0.4, 5]]), "rising SoC"),
        (lambda d: d.update(depot=d.pop("depots")), "depot: unknown key; did you mean 'depots'?"),
        (lambda d: d.update(trips=[]), "trips: needs at least one entry"),
        (lambda d: d.update(trips={}), "trips: must be a list"),
        (lambda d: d["deadheads"].append(d["deadheads"][0]), "duplicate pair"),
        (lambda d: d["rules"].pop("fixed_charge_minutes"), "fixed_charge_minutes is needed"),
        (lambda d: d.update(format="bnp-instance/9"), "format: is 'bnp-instance/9'"),
    ],
)
def test_faults_are_named(tmp_path, change, message):
    data = json.loads(TEXT)
    change(data)
    with pytest.raises(bnp.InputError) as caught:
        read(tmp_path, json.dumps(data))
    assert str(caught.value).startswith(str(tmp_path / "in.json"))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ('{"name": "a",\n}', "line 2, column 1: not valid JSON"),
        ('{"name": "a", "name": "b"}', "key 'name' appears twice"),
        ("[" * 100_000, "nested too deeply"),
        ('{"name": "São"}'.encode("cp1252"), "save the file as UTF-8"),
        ("1 2\n3 x", "line 2: 'x' is not a number"),
        ("1 2 3 4", "has 4 numbers, but its header calls for"),
        ("1 2 5  -1 1 1  1 -1 1  1 1 -1", "form a cycle"),
    ],
    ids=range(8),
)
def test_broken_files_are_named(tmp_path, content, message):
    with pytest.raises(bnp.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding(tmp_path, encoding):
    assert read(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding)) == read(tmp_path, TEXT)


def test_clock_times_and_nulls(tmp_path):
    data = json.loads(TEXT)
    data["trips"][0].update(departure="24:05", arrival="25:00:30", kwh=None)
    data["rules"].update(slot_minutes=None)
    data["name"] = "half a surrogate pair: \ud800"
    instance = read(tmp_path, json.dumps(data))
    assert (instance.trips[0].departure, instance.trips[0].arrival, instance.rules.slot_minutes) == (1445, 1500.5, 5)
    instance.write(tmp_path / "out.json")
    assert bnp.read(tmp_path / "out.json") == instance


def test_wen_format(tmp_path):
    """One bus runs both trips only by way of the station: 10,000 and four legs of 5."""
    rows = "0 1440 0 0  0 1440 0 0  100 150 50 60  300 350 50 60"
    result = bnp.solve(read(tmp_path, f"1 1 2 5 5  {rows}  0 5 5 5  5 0 5 5  5 5 0 1  5 5 1 0  100 0.8"))
    assert (result.status, result.cost) == ("optimal", pytest.approx(10_020))


def test_mdvsp_format(tmp_path):
    """The second trip comes first in time."""
    result = bnp.solve(read(tmp_path, "1 2 5  -1 50 60  70 -1 -1  80 3 -1"))
    assert (result.cost, result.blocks[0].trips) == (60 + 3 + 70, ["T2", "T1"])


def test_solution_may_carry_foreign_fields(tmp_path):
    (tmp_path / "s.json").write_text('{"status": "unknown", "blocks": null, "history": 3, "solver": "other"}')
    assert bnp.read_solution(tmp_path / "s.json") == bnp.Result(status="unknown")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize(
    ("read", "text", "hint"),
    [
        (bnp.read_solution, "", "the file is empty"),
        (bnp.read_solution, '{"status": "unknown",\n}', "comma"),
        (bnp.read_solution, '// mine\n{"status": "unknown"}', "no comments"),
        (read_toml, "name =\xa0'mine'", "no-break spaces"),
        (read_toml, "name = \u201cmine\u201d", "curly quotation marks"),
    ],
)
def test_slips_in_typed_files_are_named(tmp_path, read, text, hint):
    (tmp_path / "typed").write_text(text, encoding="utf-8")
    with pytest.raises(bnp.InputError, match=f"not valid .*{hint}"):
        read(tmp_path / "typed")

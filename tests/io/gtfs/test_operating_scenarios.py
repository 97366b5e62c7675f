"""The operating rules that an import assumes, and a scenario's layovers and consumption."""

import pytest

import bnp
from bnp.model.cost import leg_kwh
from tests.support.feeds import FILES, with_trips, write_feed
from tests.support.schedules import shuttle

BATTERY = "battery = { capacity_kwh = 300, kwh_per_km = { service = RATE, deadhead = 1 }, kwh_per_hour.service = 6 }\n"
SOLO = '[[vehicle_types]]\nid = "solo"\n' + BATTERY.replace("RATE", "1")
LONG = '[[vehicle_types]]\nid = "long"\n' + BATTERY.replace("RATE", "2")
DIESEL = '[[vehicle_types]]\nid = "diesel"\n'
# The operator's bus turns within a minute.
TIGHT = {
    "trips": "route_id,service_id,trip_id,block_id\nr1,week,out,7\nr2,week,back,7\n",
    "stop_times": FILES["stop_times"].replace("7:00:00", "6:31:00"),
}


@pytest.fixture
def load(tmp_path):
    def load(scenario=None, **files):
        if scenario is not None:
            (tmp_path / "s.toml").write_text(scenario)
        return bnp.import_gtfs(
            write_feed(tmp_path, **files), scenario=None if scenario is None else tmp_path / "s.toml"
        )

    return load


def layovers(instance):
    return [instance.rules.layover_after(trip) for trip in instance.trips]


def far(latitude, arrival):
    """One trip, from 06:00."""
    return {"stops": FILES["stops"].replace("50.1", str(latitude))} | with_trips(("far", "06:00:00", arrival))


def test_without_a_scenario_the_plan_can_be_run(load):
    imported = load()
    rules, battery = imported.instance.rules, imported.instance.vehicle_types[0].battery
    assert (rules.min_layover_minutes, rules.min_depot_minutes, rules.line_change_cost) == (3, 30, 5)
    assert (imported.instance.depots[0].overnight_kw, battery.soc_min, battery.soc_critical) == (100, 0.3, 0.2)
    for words in ("day repeats", "change of line", "at least 30 minutes", "layover of 3", "reserve"):
        assert words in str(imported)
    assert "warning" not in str(imported)


@pytest.mark.parametrize("scenario", ["", 'name = "mine"', "[gtfs]\nmerge_metres = 100", "[rules]\ncharge_cost = 1"])
def test_a_partial_scenario_gets_no_operating_rules(load, scenario):
    instance = load(scenario, **TIGHT).instance
    battery = instance.vehicle_types[0].battery
    assert (instance.rules, instance.depots[0].overnight_kw) == (bnp.Rules(charge_cost=1), None)
    assert (battery.soc_min, battery.soc_critical, layovers(instance)) == (0.2, None, [0, 0])


def test_the_assumed_layover_parts_no_block_of_the_operator(load, tmp_path):
    imported = load(**TIGHT)
    assert layovers(imported.instance) == [1, 3]
    imported.write(tmp_path / "i.json")
    assert load((tmp_path / "i.scenario.toml").read_text(), **TIGHT).instance == imported.instance


@pytest.mark.parametrize(
    ("files", "overnight_kw"),
    [
        (with_trips(("first", "00:10:00", "00:40:00"), ("last", "29:00:00", "29:30:00")), 100),
        (far(52, "13:00:00"), 100),
        (far(52, "15:30:00"), 200),
        (far(52, "31:00:00"), None),
    ],
    ids=["a span of 29 hours", "a big battery", "a big battery and a short night", "a trip of 25 hours"],
)
def test_the_assumed_scenario_is_feasible(load, files, overnight_kw):
    imported = load(**files)
    assert imported.instance.depots[0].overnight_kw == overnight_kw
    assert ("need not repeat" in str(imported)) == (overnight_kw is None)
    assert bnp.solve(imported.instance, threads=1).status == "optimal"


def test_a_depot_between_two_towns_is_warned_of(load):
    assert "deadheads cost more than the buses" in load(**far(52, "10:00:00")).assumptions[-1]


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("[layover]\nshare = 0.1", [3, 6]),
        ("[layover]\nshare = 0.1\nmax_minutes = 5\n[rules]\nmin_layover_minutes = 4", [4, 5]),
        ("[layover]\nshare = 0.1\nkeep_turns = true", [1, 6]),
    ],
)
def test_a_layover_is_a_share_of_the_running_time(load, scenario, expected):
    """The trips take 30 and 59 minutes."""
    assert layovers(load(scenario, **TIGHT).instance) == expected


def test_a_layover_parts_no_linked_trips(load):
    transfers = "from_trip_id,to_trip_id,transfer_type\nout,back,4\n"
    assert layovers(load("[layover]\nshare = 0.5", transfers=transfers, **TIGHT).instance) == [1, 30]


def test_with_one_type_of_battery_a_hill_becomes_the_trips_kwh(load):
    instance = load(SOLO + DIESEL + "[consumption]\nroutes.One = 1.2\nvehicle_types.solo = 1.5").instance
    (out, back), bus = instance.trips, instance.vehicle_types[0]
    assert (out.kwh, out.traction_factor) == (pytest.approx(1.5 * (1.2 * out.km + 3)), None)
    assert (back.kwh, leg_kwh(bus, back)) == (None, pytest.approx(1.5 * (back.km + 3)))


def test_with_two_types_both_factors_hold(load):
    instance = load(SOLO + LONG + "[consumption]\nroutes.r1 = 1.2\nvehicle_types.long = 1.5").instance
    out = instance.trips[0]
    uses = [leg_kwh(bus, out) for bus in instance.vehicle_types]
    assert uses == pytest.approx([1.2 * out.km + 3, 1.5 * (2 * 1.2 * out.km + 3)])


def test_the_assumed_bus_climbs_the_hills(load):
    instance = load("[consumption]\nroutes.r1 = 10\nvehicle_types.electric = 2").instance
    assert bnp.solve(instance, threads=1).status == "optimal"


def test_a_name_matches_however_its_accent_is_coded(load):
    scenario = SOLO.replace("solo", r"\u00e9lec") + '[consumption]\nvehicle_types = { "e\\u0301lec" = 1.5 }'
    assert load(scenario).instance.vehicle_types[0].battery.kwh_per_km.service == 1.5


def test_tables_take_both_sections(tmp_path):
    instance, scenario = shuttle()[0], tmp_path / "s.toml"
    instance = instance.replace(trips=[instance.trips[0].replace(kwh=10, layover_minutes=1), instance.trips[1]])
    scenario.write_text("[layover]\nshare = 0.1\n[consumption]\nroutes.line = 1.1\nvehicle_types.e12 = 2")
    scaled = bnp.from_frames(scenario=scenario, **bnp.to_frames(instance))
    assert (layovers(scaled), [trip.kwh for trip in scaled.trips]) == ([1, 6], [22, 44])
    mixed = instance.replace(vehicle_types=[*instance.vehicle_types, instance.vehicle_types[0].replace(id="other")])
    with pytest.raises(bnp.InputError, match=r"s\.toml: .*trip 'up0\.0' has its own kwh"):
        bnp.from_frames(scenario=scenario, **bnp.to_frames(mixed))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("[layover]\nshare = 10", "layover.share: must be less than or equal to 1"),
        ("[consumption]\nroutes.Onne = 1.2", "there is no route 'Onne'; did you mean 'One'"),
        ("[consumption]\nroutes.r1 = 120", "consumption.routes.r1: must be less than or equal to 10"),
        (DIESEL + "[consumption]\nvehicle_types.diesel = 1.2", "no type with a battery is called 'diesel'"),
        (SOLO.replace("300,", "300, soc_critical = 0.1,"), "soc_critical 0.1 lies above soc_min 0"),
    ],
)
def test_faults_are_named(load, scenario, message):
    with pytest.raises(bnp.InputError, match=r"s\.toml: .*" + message):
        load(scenario)

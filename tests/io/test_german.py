"""The `$SECTION` timetable format."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bnp
from tests.support.commands import run_bnp
from tests.support.paths import shared

TIMETABLE = """\
* an invented timetable;;;
$STOPPOINT:ID;Code;Name;VehCapacityForCharging
1;H;Hof;1000
10;N;Nord;2
20;S;Süd;0
$VEHICLETYPE:ID;VehCost;KmCost;HourCost;BatteryCapacity;ConsumptionPerServiceJourneyKm;\
ConsumptionPerDeadheadKm;SlowRechargingTime;FastRechargingTime;;
1;500;1,5;20;200;1,25;1;7200;-;;
2;600;1;20;300;1;1;7200;3600
$VEHTYPETOVEHTYPEGROUP:VehTypeID;VehTypeGroupID
1;1
2;1
$SERVICEJOURNEY:ID;LineID;FromStopID;ToStopID;DepTime;ArrTime;VehTypeGroupID;Distance
7;4;10;20;000:23:50:00;001:00:20:30;1;12500
$DEADRUNTIME:FromStopID;ToStopID;Distance;RunTime
1;10;2000;300
20;1;3000;420
20;1;3000;360
10;20;9000;900
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "t.txt").write_text(TIMETABLE, encoding="utf-8", newline="\r\n")
    return tmp_path / "t.txt"


def test_units_depot_and_completed_deadheads(path):
    instance = bnp.read(path)
    (trip,), (bus,), leg = instance.trips, instance.vehicle_types, instance.deadhead_between["20", "10"]
    assert (trip.departure, trip.arrival, trip.km, trip.route) == (1430, 1460.5, 12.5, "4")
    assert (bus.cost_per_km.service, bus.battery.kwh_per_km.service) == (1.5, 1.25)
    assert (leg.minutes, leg.km, len(instance.deadheads)) == (12, 5, 6)
    assert [depot.location for depot in instance.depots] == ["1"]
    assert [(s.location, s.power_kw, s.chargers) for s in instance.stations] == [("1", 100, None), ("10", 100, 2)]


def test_depots_and_types_are_options(path, tmp_path):
    done = run_bnp("convert", path, tmp_path / "t.json", "--depot", 10, "--depot", 20, "--vehicle-type", 2)
    assert done.returncode == 0, done.stderr
    instance = bnp.read(tmp_path / "t.json")
    assert (list(instance.depot_by_id), list(instance.type_by_id)) == (["10", "20"], ["2"])
    with pytest.raises(bnp.InputError, match=r"depot '99' is not in \$STOPPOINT"):
        bnp.read(path, depots=["99"])
    with pytest.raises(bnp.InputError, match="only in a German timetable"):
        bnp.read(tmp_path / "t.json", depots=["10"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("000:23:50:00", "23.50", "line 13: DepTime: '23.50' is not a time"),
        ("12500", "viel", "line 13: Distance: 'viel' is not a number"),
        (";12500", "", "line 13: Distance is missing"),
        ("$DEADRUNTIME", "$OTHER", r"\$DEADRUNTIME is missing"),
        ("1;H;Hof", "11;H;Hof", "marks no depot.*--depot"),
    ],
)
def test_faults_are_named(path, old, new, message):
    path.write_text(TIMETABLE.replace(old, new), encoding="utf-8")
    with pytest.raises(bnp.InputError, match=message):
        bnp.read(path)


@pytest.mark.parametrize(
    ("name", "fleet"),
    [("sample_real_867_SF_207_stoppoints", 68), ("Lackner_Set1", 75), ("sample_real_2633_SF_67_stoppoints", 125)],
)
def test_range_free_fleets(name, fleet):
    """The least fleet is the number of trips that a largest matching leaves without a predecessor."""
    instance = bnp.read(shared(f"data/german-timetables/{name}.txt"))
    index = {location.id: number for number, location in enumerate(instance.locations)}
    minutes = np.where(np.eye(len(index)), 0, np.inf)
    for leg in instance.deadheads:
        minutes[index[leg.origin], index[leg.destination]] = leg.minutes
    start, end, departure, arrival = np.array(
        [(index[trip.origin], index[trip.destination], trip.departure, trip.arrival) for trip in instance.trips]
    ).T
    follows = arrival[:, None] + minutes[np.ix_(end.astype(int), start.astype(int))] <= departure + 1e-9
    assert (~follows[linear_sum_assignment(follows, maximize=True)]).sum() == fleet


@pytest.mark.parametrize(("old", "new", "line"), [("10;N;Nord;2", "10;N;Nord;7;2", 4), ("2;600;1;", "2;600;1;5;", 8)])
def test_a_row_with_a_cell_too_many_is_not_read_shifted(path, old, new, line):
    path.write_text(TIMETABLE.replace(old, new), encoding="utf-8")
    with pytest.raises(bnp.InputError, match=f"line {line}: has more cells than its header"):
        bnp.read(path)

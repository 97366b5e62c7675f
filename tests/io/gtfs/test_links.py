"""Trips that transfers.txt links stay on one bus, in the schedule and in the exported feed."""

import csv
import zipfile

import pytest

import bnp
from tests.support.feeds import FILES, write_feed
from tests.support.paths import ROOT
from tests.support.schedules import result_of

LINKED = ROOT / "tests/data/faults/gtfs/linked.zip"
OUT = ("out", "A", "06:00", "B", "06:30")
BACK = ("back", "B", "06:40", "A", "07:10")


@pytest.fixture
def load(tmp_path):
    def load(trips, links, scenario="", **files):
        """A trip is (id, origin, departure, destination, arrival[, route[, service]]), and a link "from,to,type"."""
        trips = [trip + ("r1", "week")[len(trip) - 5 :] for trip in trips]
        (tmp_path / "s.toml").write_text(scenario)
        feed = write_feed(
            tmp_path,
            stops=FILES["stops"] + "B2,Beta 2,50.104,10\n",
            trips="trip_id,route_id,service_id,block_id\n" + "".join(f"{t[0]},{t[5]},{t[6]},X\n" for t in trips),
            stop_times="trip_id,stop_id,departure_time,stop_sequence\n"
            + "".join(f"{t[0]},{t[1]},{t[2]},1\n{t[0]},{t[3]},{t[4]},2\n" for t in trips),
            transfers="from_trip_id,to_trip_id,transfer_type\n" + "\n".join(links),
            **files,
        )
        return bnp.import_gtfs(feed, scenario=tmp_path / "s.toml")

    return load


def links_of(imported):
    return {trip.id: trip.next_trip for trip in imported.instance.trips if trip.next_trip}


def on_one_bus(instance):
    """A checked schedule in which one bus runs every trip, and never charges."""
    yard, activities = instance.depots[0], []
    at, now = yard.location, 0
    for trip in [*instance.trips, None]:
        if leg := instance.deadhead_between.get((at, trip.origin if trip else yard.location)):
            end = trip.departure if trip else now + 10 + leg.minutes
            ends = {"origin": leg.origin, "destination": leg.destination}
            activities.append({"kind": "deadhead", "start": end - leg.minutes, "end": end} | ends)
        if trip:
            activities.append({"kind": "trip", "trip": trip.id, "start": trip.departure, "end": trip.arrival})
            at, now = trip.destination, trip.arrival
    return result_of(instance, [{"id": "1", "depot": yard.id, "vehicle_type": "electric", "activities": activities}])


def test_linked_trips_stay_on_one_bus(tmp_path):
    instance = bnp.import_gtfs(LINKED).instance
    result = bnp.solve(instance)
    assert ["t1", "t3"] in [block.trips for block in result.blocks]
    assert "warning" not in bnp.export(instance, result, tmp_path, gtfs=LINKED)[-1]
    rows = csv.DictReader(zipfile.ZipFile(tmp_path / "gtfs.zip").read("trips.txt").decode().splitlines())
    blocks = {row["trip_id"]: row["block_id"] for row in rows}
    assert blocks["t1"] == blocks["t3"] != blocks["t2"]


def test_the_export_names_a_link_that_the_schedule_parts(tmp_path):
    (tmp_path / "s.toml").write_text("[gtfs]\nlinked_trips = false")
    instance = bnp.import_gtfs(LINKED, scenario=tmp_path / "s.toml").instance
    note = bnp.export(instance, bnp.solve(instance), tmp_path, gtfs=LINKED)[-1]
    assert "do not follow 1 links of transfers.txt, such as 't1' to 't3'" in note


def test_the_exported_feed_has_linked_trips_in_one_block(load, tmp_path):
    instance = load([OUT, BACK, ("sunday", *BACK[1:], "r1", "x")], ["out,back,4"]).instance
    assert "warning" not in bnp.export(instance, on_one_bus(instance), tmp_path, gtfs=tmp_path / "feed.zip")[-1]
    trips = zipfile.ZipFile(tmp_path / "gtfs.zip").read("trips.txt").decode()
    assert trips.split()[1:] == ["out,r1,week,1", "back,r1,week,1", "sunday,r1,x,X"]


@pytest.mark.parametrize(("kind", "links"), [(4, {"out": "back"}), (5, {"out": "back"}), (1, {}), ("", {})])
def test_only_types_4_and_5_link(load, kind, links):
    assert links_of(load([OUT, BACK], [f"out,back,{kind}"] * 2)) == links


def test_of_rival_links_the_shortest_wait_stands(load):
    trips = [OUT, BACK, ("early", "A", "05:00", "B", "05:30"), ("late", "B", "08:00", "A", "08:30")]
    imported = load(trips, ["early,back,4", "out,late,4", "out,back,4"])
    assert links_of(imported) == {"out": "back"}
    assert any("join or part buses, keeping the shortest wait: 2" in note for note in imported.notes)


def test_a_link_for_other_days_needs_no_note(load):
    imported = load([OUT, BACK, ("sunday", *BACK[1:], "r1", "x")], ["out,sunday,4", "out,back,4"])
    assert links_of(imported) == {"out": "back"}
    assert not any("left out" in note for note in imported.notes)


@pytest.mark.parametrize(
    ("other", "scenario", "note"),
    [
        (("back", "B", "00:10", "A", "00:40"), "", "next service day"),
        ((*BACK, "r2"), "[gtfs]\nroute_types = [3]", "not imported"),
        ((*BACK, "r2"), "[rules]\ninterlining = false", "interlining is off"),
        (("back", "A", "06:40", "B", "07:10"), "", "no deadhead is quick enough"),
    ],
)
def test_links_that_cannot_hold_are_named(load, other, scenario, note):
    imported = load([OUT, other], ["out,back,4"], scenario, routes=FILES["routes"].replace("Two,3", "Two,11"))
    assert links_of(imported) == {}
    assert any(note in line and "'out to back'" in line for line in imported.notes)


@pytest.mark.parametrize(
    ("other", "layover", "end"),
    [
        (BACK, None, "B"),
        (("back", "B", "06:32", "A", "07:00"), 0, "B"),
        (("back", "B2", "06:36", "A", "07:00"), 0, "B"),
        (("back", "B2", "06:30", "A", "07:00"), 0, "B2"),
        (("back", "B", "06:30", "B", "06:30"), 0, "B"),
    ],
)
def test_a_link_outranks_the_layover_and_a_short_deadhead(load, other, layover, end):
    instance = load([OUT, other], ["out,back,4"], "[rules]\nmin_layover_minutes = 5").instance
    assert (instance.trips[0].layover_minutes, instance.trips[0].destination) == (layover, end)
    assert instance.trips[0].next_trip == "back"
    assert on_one_bus(instance).vehicles == 1


def test_each_run_goes_on_as_the_next_run(load):
    headways = "trip_id,start_time,end_time,headway_secs\nout,06:00,06:40,1200\nback,06:35,07:15,1200\n"
    assert links_of(load([OUT, BACK], ["out,back,4"], frequencies=headways)) == {
        "out@06:00:00": "back@06:35:00",
        "out@06:20:00": "back@06:55:00",
    }


def test_the_assumed_bus_can_run_a_whole_chain(load):
    trips = [(f"t{n}", "AB"[n % 2], f"{n}:00", "BA"[n % 2], f"{n + 1}:00") for n in range(1, 21)]
    imported = load(trips, [f"t{n},t{n + 1},5" for n in range(1, 20)])
    assert len(links_of(imported)) == 19
    assert on_one_bus(imported.instance).vehicles == 1

"""Judging the operator's own blocks."""

import csv

import pytest

import bnp
from bnp.evaluation import alone
from bnp.evaluation.summary import summary
from bnp.model.checker import loads
from bnp.model.replay import Replay
from tests.support.commands import run_bnp
from tests.support.paths import ROOT
from tests.support.schedules import operator, repeating, saved, shuttle, solved_cases, with_battery, with_blocks

FAULTS = ROOT / "tests/data/faults/planner"
NO_COMPARISON = bnp.Result(status="unknown")


def evaluated(instance):
    return bnp.evaluate(instance, NO_COMPARISON)


def lines_of(evaluation):
    return {" ".join(line.split()) for line in summary(evaluation).splitlines()}


CASES = [*list(solved_cases())[::3], *list(solved_cases("operating"))[::6], *list(solved_cases("metered"))[::10]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].name)
def test_blocks_of_an_optimum_are_never_beaten_by_their_own_charging(case):
    """The reference optimum gives each block one legal charging, and bounds the cost of all from below."""
    instance, optimum = case
    evaluation = bnp.evaluate(with_blocks(instance, optimum), optimum)
    verdicts = {verdict.block: verdict for verdict in evaluation.blocks}
    for block in optimum.blocks:
        verdict = verdicts[block.id]
        assert verdict.plan.trips == block.trips
        if instance.type_by_id[block.vehicle_type].battery:
            replay = Replay(instance, block)
            built = sum(instance.station_by_id[name].build_cost for name in {one.station for one in replay.sessions})
            peaks = loads(instance, [replay]).items()
            demand = sum(instance.station_by_id[name].demand_charge * peak.kw for name, peak in peaks)
            assert verdict.verdict == "electric"
            assert verdict.cost <= sum(replay.costs.values()) + built + demand + 1e-3
    assert bnp.check(instance, evaluation.operator) == pytest.approx(optimum.cost, abs=1e-3)


def test_a_morning_and_an_afternoon_block_are_one_bus():
    evaluation = bnp.evaluate(bnp.read(FAULTS / "two-blocks-one-bus.json"))
    assert [bus.id for bus in evaluation.operator.blocks] == ["am+pm"]
    assert {"Buses 1 1", "Cost 315.60 315.60", "Depot visits 1 1"} <= lines_of(evaluation)


@pytest.mark.parametrize(("least", "kinds"), [(0, {"trip", "deadhead", "park"}), (30, {"trip", "deadhead"})])
def test_no_bus_drives_home_to_park_for_four_minutes(least, kinds):
    instance = bnp.read(FAULTS / "four-minute-park.json")
    (block,) = bnp.solve(instance.replace(rules={"min_depot_minutes": least})).blocks
    assert {act.kind for act in block.activities} == kinds


def three_trips(**changes):
    """The block `day` has a long break, in which the block `noon` runs on another line."""
    instance = bnp.read(FAULTS / "two-blocks-one-bus.json")
    early, late = (trip.replace(block="day", route="1") for trip in instance.trips)
    noon = early.replace(**{"id": "3", "departure": 700, "arrival": 760, "block": "noon", "route": "2"} | changes)
    return instance.replace(trips=[early, noon, late], rules={"depot_returns": False})


def test_no_trip_is_put_into_the_break_of_a_block():
    assert {"Buses 2 1", "Line changes 0 2", "of connections 0% 100%"} <= lines_of(bnp.evaluate(three_trips()))


def test_trips_without_a_block_complete_the_schedule():
    evaluation = bnp.evaluate(three_trips(block=None))
    assert (evaluation.operator, {bus.id for bus in evaluation.chained.blocks}) == (None, {"day", "extra 1"})
    assert {"Operator Completed Optimised", "Trips 2 3 3", "Buses - 2 1"} <= lines_of(evaluation)


def test_blocks_that_exceed_the_fleet_fit_when_chained():
    instance = bnp.read(FAULTS / "two-blocks-one-bus.json")
    instance = moved(instance.replace(vehicle_types=[instance.vehicle_types[0].replace(count=1)]), 0, next_trip="2")
    evaluation = evaluated(instance)
    assert (evaluation.together, evaluation.operator.vehicles) == ("rearranged", 1)
    assert evaluation.blocks_frame()["bus"].tolist() == ["am+pm"] * 2


def test_trips_that_overlap_by_a_rounding_error_are_chained():
    assert evaluated(moved(operator(), 1, arrival=532 + 1e-9)).operator.vehicles == 1


def test_a_trip_in_no_block_is_not_held_against_the_blocks():
    instance = operator(2, station={"chargers": 1})
    hopeless = instance.trips[0].replace(id="far", km=500, block=None)
    evaluation = evaluated(instance.replace(trips=[*instance.trips, hopeless]))
    assert (evaluation.together, evaluation.chained) == ("rearranged", None)


def test_no_more_sessions_than_needed():
    (verdict,) = evaluated(operator(rules={"charge_cost": 7})).blocks
    assert (verdict.verdict, verdict.cost) == ("electric", pytest.approx(300 + 4 + 7))


def test_a_block_may_charge_as_early_as_the_whole_timetable_allows():
    """Five hours of charging before noon are legal only because another bus leaves at six."""
    instance = operator(rounds=1, station={"location": "town", "power_kw": 12})
    bus = instance.vehicle_types[0]
    noon = bnp.Trip(id="noon", origin="town", destination="town", departure=720, arrival=780, km=60, block="late")
    instance = instance.replace(vehicle_types=[bus.replace(battery=bus.battery.replace(soc_start=0.15))])
    assert evaluated(instance.replace(trips=[*instance.trips, noon])).blocks[1].verdict == "electric"
    assert evaluated(instance.replace(trips=[noon])).blocks[0].verdict == "flat"


def moved(instance, index, **changes):
    return instance.replace(
        trips=[trip.replace(**changes) if i == index else trip for i, trip in enumerate(instance.trips)]
    )


@pytest.mark.parametrize(
    ("instance", "verdict", "fails_at", "reason"),
    [
        (operator(stations=[]), "flat", "up0.1", "(08:52, town to hill), after 2 of 4 trips and 60 km"),
        (operator(station={"power_kw": 18}), "flat", "down0.1", "after 3 of 4 trips"),
        (moved(operator(), 0, km=89), "flat", "up0.0", "after 0 of 4 trips"),
        (moved(operator(rounds=1, stations=[]), 1, km=47), "flat", None, "on the way to the depot, from town at 08:52"),
        (
            moved(operator(stations=[]), 3, departure=590),
            "timing",
            "down0.1",
            "leaves at 09:50, but 'up0.1' ends at 09:52",
        ),
        (
            operator(rules={"min_layover_minutes": 3}),
            "timing",
            "up0.1",
            "0 minutes before trip 'up0.1' at 08:52, but the layover takes 3",
        ),
        (moved(operator(), 2, origin="yard"), "timing", "up0.1", "the deadhead from town to yard takes 10"),
        (moved(operator(), 1, origin="town"), "timing", "down0.0", "no deadhead leads from hill to town"),
        (moved(operator(), 0, origin="hill"), "timing", "up0.0", "from a depot to hill"),
        (moved(operator(rounds=1), 1, destination="hill"), "timing", None, "back to its depot from hill"),
        (operator(bus={"max_block_minutes": 359}), "too_long", None, "359 minutes"),
        (moved(operator(), 1, layover_minutes=4), "timing", "up0.1", "but the layover takes 4"),
        (with_battery(operator(stations=[]), kwh_per_hour={"service": 60}), "flat", "up0.0", "after 0 of 4 trips"),
        (repeating(operator(), 1), "not_ready", None, "refilled within 24 hours"),
        (moved(operator(rules={"interlining": False}), 1, route="other"), "changes_line", None, "interlining"),
        (moved(operator(), 0, next_trip="up0.1"), "breaks_link", None, "parts trip 'up0.0' from its next_trip"),
        (operator(bus={"count": 0}), "not_allowed", None, "no battery bus"),
    ],
)
def test_a_failure_is_named_and_placed(instance, verdict, fails_at, reason):
    evaluation = evaluated(instance)
    (block,) = evaluation.blocks
    assert (block.verdict, block.fails_at, block.plan, evaluation.operator) == (verdict, fails_at, None, None)
    assert reason in block.reason
    assert block.reason in summary(evaluation)


def test_a_battery_bus_is_preferred_and_another_stands_in():
    instance = operator(2, stations=[])
    instance = instance.replace(
        trips=[trip for trip in instance.trips if trip.block == "1" or trip.id.endswith(".0")],
        vehicle_types=[*instance.vehicle_types, {"id": "diesel", "fixed_cost": 100}],
    )
    evaluation = evaluated(instance)
    frame = evaluation.blocks_frame()[["verdict", "vehicle_type", "cost"]]
    assert frame.to_numpy().tolist() == [["flat", "diesel", 100], ["electric", "e12", 304]]
    assert bnp.check(instance, evaluation.operator) == 200  # as the optimised schedule would, it takes the cheaper type


def test_blocks_that_clash_at_a_charger_take_turns():
    """Alone, each bus needs 31 minutes of its first 50-minute stop. With one charger, one of them charges twice."""
    instance = operator(2, station={"chargers": 1}, rules={"charge_cost": 7})
    evaluation = evaluated(instance)
    assert evaluation.together == "rearranged"
    assert evaluation.conflicts[0].startswith("station 'mast' has 2 buses at")
    assert bnp.check(instance, evaluation.operator) == pytest.approx(2 * 304 + 3 * 7)
    assert {block.id: block.trips for block in evaluation.operator.blocks} == {
        b.block: list(b.trips) for b in evaluation.blocks
    }


@pytest.mark.parametrize(
    ("instance", "conflict"),
    [
        (operator(2, station={"chargers": 1, "power_kw": 25}), "station 'mast' has 2 buses"),
        (operator(2, station={"grid_kw": 30, "power_kw": 30}), "draws 60 kW; its grid_kw is 30"),
        (operator(2, bus={"count": 1}), "type 'e12' has 2 buses; the limit is 1"),
        (operator(2, depots=[{"id": "yard", "location": "yard", "capacity": 1}]), "depot 'yard' has 2 buses"),
    ],
)
def test_blocks_that_run_alone_may_not_run_together(instance, conflict):
    evaluation = evaluated(instance)
    assert [block.verdict for block in evaluation.blocks] == ["electric"] * 2
    assert (evaluation.together, evaluation.operator) == ("impossible", None)
    assert conflict in summary(evaluation)


def test_a_solver_that_gives_up_proves_nothing(monkeypatch):
    monkeypatch.setattr(alone, "solve", lambda *_, **__: bnp.Result(status="unknown"))
    assert evaluated(operator()).blocks[0].verdict == "undecided"


def test_ctrl_c_ends_the_evaluation_not_one_question(monkeypatch):
    monkeypatch.setattr(alone, "solve", lambda *_, **__: bnp.Result(status="unknown", reason="interrupted"))
    with pytest.raises(KeyboardInterrupt):
        evaluated(operator())


def test_trips_without_a_block_are_counted():
    instance = operator(2)
    evaluation = evaluated(
        instance.replace(trips=[t.replace(block=None) if t.block == "2" else t for t in instance.trips])
    )
    assert (len(evaluation.blocks), len(evaluation.unassigned), evaluation.operator) == (1, 4, None)
    assert "not comparable" in summary(evaluation)
    with pytest.raises(bnp.InputError, match="none has a `block`"):
        evaluated(shuttle()[0])


def test_command_sets_the_blocks_beside_an_optimum(tmp_path):
    instance = operator()
    instance = instance.replace(trips=[trip.replace(block=f"={trip.id[-1]}") for trip in instance.trips])
    path, _ = saved(tmp_path, instance, NO_COMPARISON)
    done = run_bnp("evaluate", path, "--out", tmp_path / "blocks.csv", "--schedule", tmp_path / "own.json")
    assert done.returncode == 0, done.stderr
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {"Can run electric as they are: 2 of 2 blocks", "Buses 1 1", "Cost 304.00 304.00"} <= set(lines)
    table = csv.DictReader((tmp_path / "blocks.csv").read_text("utf-8-sig").splitlines())
    assert [(row["block"], row["verdict"], row["bus"]) for row in table] == [
        ("'=0", "electric", "'=0+=1"),
        ("'=1", "electric", "'=0+=1"),
    ]
    assert bnp.check(instance, bnp.read_solution(tmp_path / "own.json")) == 304

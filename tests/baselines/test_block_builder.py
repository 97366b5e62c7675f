"""The block builder that the heuristic methods share."""

from collections import Counter
from itertools import combinations

import pytest

from bnp.baselines.blocks import Bookings, Builder, lay_out
from bnp.model.instance import Instance
from bnp.model.replay import Replay
from bnp.model.schedule import Block
from tests.support.cases import exact_cases
from tests.support.instances import shuttle
from tests.support.random_instances import tiny_instance, with_dwells


def test_rebuilds_the_blocks_of_optimal_schedules():
    """Its blocks are legal and cost what it says; it finds nearly all of them, most at the optimal cost."""
    blocks = found = as_cheap = 0
    for case in exact_cases():
        instance = Instance.model_validate(case["instance"])
        for block in map(Block.model_validate, case.get("blocks") or ()):
            builder = Builder(instance, instance.depot_by_id[block.depot], instance.type_by_id[block.vehicle_type])
            plan = builder.plan([instance.trip_by_id[name] for name in block.trips], Bookings(instance))
            blocks += 1
            if plan:
                cost = sum(Replay(instance, lay_out(instance, plan, "1")).costs.values())
                assert plan.cost == pytest.approx(cost)
                found += 1
                as_cheap += cost <= sum(Replay(instance, block).costs.values()) + 1e-6
    assert found >= 0.99 * blocks
    assert as_cheap >= 0.9 * blocks


@pytest.mark.parametrize("dwells", [False, True])
def test_blocks_are_legal_beside_each_other_under_odd_rules(dwells):
    """Long layovers, missing deadheads, single chargers: every plan replays at its cost and overbooks no slot."""
    sessions = 0
    for seed in range(150):
        instance = with_dwells(tiny_instance(seed), seed) if dwells else tiny_instance(seed)
        builder = Builder(instance, instance.depots[0], instance.vehicle_types[0])
        trips, bookings, slots = sorted(instance.trips, key=lambda trip: trip.departure), Bookings(instance), Counter()
        for sequence in (chosen for size in (3, 2, 1) for chosen in combinations(trips, size)):
            if plan := builder.plan(sequence, bookings):
                replay = Replay(instance, lay_out(instance, plan, "1"))
                assert plan.cost == pytest.approx(sum(replay.costs.values()))
                assert bookings.has_room_for(plan)
                bookings.book(plan)
                slots += replay.bookings
                sessions += len(list(plan.sessions()))
        assert all(count <= instance.station_by_id[name].chargers for (name, _), count in slots.items())
    assert sessions > 100


def test_keeps_to_the_stations_and_detours_that_it_is_allowed():
    instance = shuttle([(0, 40), (120, 40)], station="Y")
    builder, bookings = Builder(instance, instance.depots[0], instance.vehicle_types[0]), Bookings(instance)
    assert [name for name, _, _ in builder.plan(instance.trips, bookings).sessions()] == ["s"]
    assert builder.plan(instance.trips, bookings, stations=()) is None
    assert builder.plan(instance.trips, bookings, detours=False) is None


def test_a_released_charger_can_be_booked_again():
    instance = shuttle([(0, 40), (60, 40)], chargers=1)
    builder, bookings = Builder(instance, instance.depots[0], instance.vehicle_types[0]), Bookings(instance)
    plan = builder.plan(instance.trips, bookings)
    bookings.book(plan)
    assert not bookings.has_room_for(plan)
    assert builder.plan(instance.trips, bookings) is None
    bookings.release(plan)
    assert builder.plan(instance.trips, bookings) == plan

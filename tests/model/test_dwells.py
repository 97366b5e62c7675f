"""Charging at dwells within a trip, and the limit on sessions, in the model and its checker."""

import pytest

import bnp
from bnp.model.checker import check_blocks
from tests.support.oracle import best_schedule
from tests.support.schedules import dwell_block, dwell_instance


def test_a_dwell_is_a_session():
    checked = check_blocks(dwell_instance(), [dwell_block()])
    out, _, back = checked.blocks[0].activities
    assert [(one.station, one.start, one.end, one.kwh, one.soc_start, one.soc_end) for one in out.dwell_sessions] == [
        ("mid", 490, 495, 20, 0.7, 0.9),
        ("mid", 520, 523, 10, 0.3, 0.4),
    ]
    assert (out.kwh, out.soc, back.kwh, back.soc) == (120, 0.1, 60, 0.3)
    paid = {part: cost for part, cost in checked.cost_split.items() if cost}
    assert paid == {"fixed": 100, "waiting": 60, "energy": 90, "sessions": 4 * 2, "stations": 7}


@pytest.mark.parametrize("rules", [{"charging": "full"}, {"charging": "fixed", "fixed_charge_minutes": 60}])
def test_a_dwell_charges_partly_under_every_rule(rules):
    block = dwell_block()
    out = check_blocks(dwell_instance(rules=rules, end={"power_kw": 200}), [block]).blocks[0].activities[0]
    assert [session.kwh for session in out.dwell_sessions] == [20, 10]


@pytest.mark.parametrize(
    ("changes", "charges_at", "message"),
    [
        ({}, (0,), "trip 'out' at 08:00: the battery ends 10 kWh below soc_min"),
        ({"battery": {"soc_start": 0.35}}, (0, 1), "reaches station 'mid' 5 kWh below soc_min"),
        ({}, (1, 0), "rising numbers"),
        ({}, (0, 0, 1), "rising numbers"),
        ({}, (0, 2), "has no dwell 2"),
        ({"mid": {"setup_minutes": 4, "power_kw": 1200}}, (0, 1), "dwell at station 'mid' is shorter than the setup"),
        ({"mid": {"vehicle_types": []}}, (0, 1), "cannot use station 'mid'"),
        ({"mid": {"chargers": 0}}, (0, 1), "station 'mid', in the slot from 08:10, has 1 buses"),
        ({"bus": {"battery": None}}, (0, 1), "cannot use station 'mid'"),
        ({"bus": {"max_sessions": 3}}, (0, 1), "trip 'back' at 10:00: .* number 4; max_sessions is 3"),
        ({"bus": {"max_sessions": 2}}, (0, 1), "charge at 09:00: .* number 3; max_sessions is 2"),
    ],
)
def test_checker_names_the_broken_rule(changes, charges_at, message):
    with pytest.raises(bnp.IllegalSchedule, match=message):
        check_blocks(dwell_instance(**changes), [dwell_block(charges_at)])


@pytest.mark.parametrize(
    ("number", "change", "message"),
    [
        (0, {"station": "mud"}, r"trips\[0\].dwells\[0\].station: unknown station 'mud'"),
        (0, {"arrival": 479}, "arrives at 07:59, before the trip departs"),
        (0, {"departure": 489}, "departure 08:09 lies before arrival"),
        (1, {"arrival": 494}, r"before dwells\[0\] departs"),
        (1, {"departure": 541}, "after the trip arrives"),
        (1, {"km": 9}, "not between km 10 and 40"),
        (1, {"km": 41}, "not between km 10 and 40"),
    ],
)
def test_dwells_lie_in_order_within_their_trip(number, change, message):
    data = dwell_instance().model_dump()
    data["trips"][0]["dwells"][number].update(change)
    with pytest.raises(ValueError, match=message):
        bnp.Instance(**data)


def test_only_a_trip_has_dwells():
    with pytest.raises(ValueError, match="belongs to a trip"):
        bnp.Activity(kind="park", start=0, end=1, charges_at=[0])


def test_brute_force_takes_the_fewest_sessions_that_do():
    coarse = {"slot_minutes": 60}
    assert best_schedule(dwell_instance(rules=coarse)) == (pytest.approx(100 + 60 + 90 + 3 * 2 + 7), 1)
    assert best_schedule(dwell_instance(rules=coarse, bus={"max_sessions": 2})) is None

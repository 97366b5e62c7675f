"""The instances of study 5 keep to the tables that they are made from."""

import pytest

import bnp
from experiments.inputs.urrutia import city, fleet_mix, turin


def test_a_city_keeps_to_its_ranges():
    instance = city("C13")
    assert (len(instance.trips), len(instance.depots)) == (160, 3)
    assert all(332 <= trip.departure <= 1012 and 10 <= trip.minutes <= 30 for trip in instance.trips)
    assert all(10 <= trip.km <= 60 for trip in instance.trips)
    for leg in instance.deadheads:
        at_depot = {leg.origin, leg.destination} & instance.depot_by_id.keys()
        assert leg.km in (range(2, 6) if at_depot else range(4))
        assert leg.minutes == 3 * leg.km


@pytest.mark.parametrize(("scale", "counts"), [(0, [None]), (0.5, [2, 1, None]), (1, [3, 2, None]), (2, [6, 4, None])])
def test_only_the_fleet_changes_with_the_mix(scale, counts):
    instance, hers = city("C11", scale), city("C11")
    assert [bus.count for bus in instance.vehicle_types] == counts
    assert (instance.trips, instance.deadheads) == (hers.trips, hers.deadheads)


@pytest.mark.parametrize(("lines", "trips"), [("2", 149), ("58", 190), ("78", 48), ("73+78", 69), ("70+73", 57)])
def test_turin_has_her_trips_and_every_deadhead(lines, trips):
    instance = turin(lines, "K7", 1)
    assert len(instance.trips) == trips
    assert max(trip.departure for trip in instance.trips) <= 1440
    assert len(instance.deadheads) == len(instance.locations) * (len(instance.locations) - 1) - 2  # but between depots


def test_turin_starts_with_the_printed_departures():
    assert [trip.departure for trip in turin("70", "K7", 1).trips if trip.origin == "70B"][:3] == [350, 370, 410]


@pytest.mark.parametrize(("bus", "km"), [("K7", 104), ("K9-348", 229)])
def test_ranges_are_those_of_her_text(bus, km):
    battery = turin("73", bus, 1).type_by_id[bus].battery
    assert round((battery.max_kwh - battery.min_kwh) / battery.kwh_per_km.service) == km


def test_an_unknown_city_is_named():
    with pytest.raises(bnp.InputError, match="city 'C21'"):
        city("C21")


def test_the_electric_share_counts_service_km():
    instance = turin("73", "K7", 1)
    assert fleet_mix(instance, bnp.Result(status="unknown")) == {"electric_offered": 1}
    result = bnp.solve(instance, time_limit=5, threads=1)
    run = sum(len(block.trips) for block in result.blocks if block.vehicle_type == "K7")
    assert run > 0
    assert fleet_mix(instance, result)["electric_km_share"] == pytest.approx(run / 21)  # the trips are of one length

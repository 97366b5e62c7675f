"""Tiny random instances that mix every rule."""

import itertools
import random

import bnp


def tiny_instance(seed, trips=4):
    """Fractional times, no triangle inequality, missing deadheads, layovers longer than a slot, zero setups."""
    chance = random.Random(seed)
    pick, places = chance.choice, ["A", "B", "C"]
    timetable = []
    for number in range(trips):
        departure = chance.randrange(0, 450) / 3
        ends = {"origin": pick(places[:2]), "destination": pick(places[:2])}
        times = {"departure": departure, "arrival": departure + pick([5, 20, 30.5])}
        timetable.append({"id": f"t{number}", "km": pick([8, 14, 20])} | ends | times)
    battery = {"capacity_kwh": 50, "soc_min": 0.1, "soc_max": pick([0.8, 1]), "soc_start": pick([None, None, 0.5, 1])}
    battery |= {"kwh_per_km": {"service": 1.3, "deadhead": 1}, "charge_curve": pick([None, [[0.5, 40], [0.7, 20]]])}
    costs = {"cost_per_km": {"deadhead": pick([0, 1])}, "cost_per_hour": {"deadhead": 6, "waiting": pick([0, 12])}}
    buses = [{"id": "e", "fixed_cost": pick([0, 40, 1e5]), "battery": battery} | costs]
    buses[0]["max_block_minutes"] = pick([None, None, 130])
    if chance.random() < 0.3:
        buses.append({"id": "d", "count": 1, "fixed_cost": 60, "cost_per_km": {"service": 1, "deadhead": 1}})
    return bnp.Instance(
        name=f"tiny-{seed}",
        locations=[{"id": place} for place in places],
        trips=timetable,
        deadheads=[
            {"origin": a, "destination": b, "minutes": pick([0, 4, 10, 61 / 3]), "km": pick([1, 3, 9])}
            for a, b in itertools.permutations(places, 2)
            if chance.random() < 0.9
        ],
        vehicle_types=buses,
        depots=[{"id": "home", "location": pick(places), "capacity": pick([None, None, 3])}],
        stations=[
            {"id": "s", "location": pick(places), "power_kw": pick([30, 90]), "chargers": pick([None, 1, 1, 0])}
            | {"setup_minutes": pick([0, 0, 3]), "build_cost": pick([0, 0, 15])}
        ],
        rules={"charging": pick(["partial", "partial", "full", "fixed"]), "fixed_charge_minutes": pick([0, 25, 25])}
        | {"slot_minutes": pick([45, 60]), "min_layover_minutes": pick([0, 0, 7, 50])}
        | {"depot_returns": pick([True, False]), "energy_price": pick([0, 0.2]), "charge_cost": pick([0, 1])},
    )


def with_dwells(instance, seed):
    """A tiny instance with up to two dwells a trip, a second station, and perhaps a limit on sessions."""
    pick = random.Random(f"dwells-{seed}").choice
    wayside = {"id": "w", "location": "W", "power_kw": pick([60, 300]), "chargers": pick([None, 1, 1])}
    wayside |= {"setup_minutes": pick([0, 0, 1.5]), "build_cost": pick([0, 0, 5])}
    trips = []
    for trip in instance.trips:
        dwells = []
        for half in pick([[], [0], [1], [0], [0, 1]]):
            begins, ends = pick([(0, 0.2), (0.1, 0.4), (0.25, 0.5), (0.4, 0.4)])
            arrival, departure = (
                min(trip.departure + (half / 2 + x) * trip.minutes, trip.arrival) for x in (begins, ends)
            )
            km = trip.km * (half / 2 + pick([0, 0.25, 0.4, 0.5]))
            dwells.append({"station": pick(["s", "w", "w"]), "arrival": arrival, "departure": departure, "km": km})
        trips.append(trip.replace(dwells=dwells, km=trip.km * pick([1, 1.5])))
    electric, *others = instance.vehicle_types
    return instance.replace(
        locations=[*instance.locations, {"id": "W"}],
        stations=[*instance.stations, wayside],
        trips=trips,
        vehicle_types=[electric.replace(max_sessions=pick([None, None, 0, 1, 1, 2])), *others],
    )


def with_operations(instance, seed):
    """A tiny instance with some of: lines, layovers by trip, a link, a least stay, heating, and a slow night."""
    pick = random.Random(f"operations-{seed}").choice
    trips = [
        trip.replace(route=pick(["1", "1", "2", None]), layover_minutes=pick([None, None, 0, 12]))
        for trip in instance.trips
    ]
    pairs = [(k, other.id) for k, one in enumerate(trips) for other in trips if other.departure > one.arrival + 15]
    if pairs and pick([True, False, False]):
        index, name = pick(pairs)
        trips[index] = trips[index].replace(next_trip=name)
    electric, *others = instance.vehicle_types
    battery = electric.battery.replace(kwh_per_hour={"service": pick([0, 6]), "deadhead": pick([0, 3])})
    lines = {"line_change_cost": pick([0, 4, 30]), "interlining": pick([True, True, False])}
    return instance.replace(
        trips=trips,
        vehicle_types=[electric.replace(battery=battery), *others],
        depots=[depot.replace(overnight_kw=pick([None, 1.2, 1.6, 2])) for depot in instance.depots],
        rules=instance.rules.replace(min_depot_minutes=pick([0, 20, 55]), **lines),
    )


def with_meters(instance, seed):
    """A tiny instance whose stations have some of: a tariff, a grid limit, and a demand charge."""
    pick, rules = random.Random(f"meters-{seed}").choice, instance.rules
    tariff = [(0, pick([0.2, 0.9])), (rules.slot_minutes, pick([0.2, 0.5])), (2 * rules.slot_minutes, pick([0.3, 2]))]
    stations = [
        at.replace(
            tariff=pick([tariff, tariff, ()]), grid_kw=pick([None, 0, 15, 25, 40]), demand_charge=pick([0, 0.1, 1])
        )
        for at in instance.stations
    ]
    return instance.replace(stations=stations, rules=rules.replace(charging=pick(["partial", "partial", "full"])))


def varied(seed, trips=4):
    """A tiny instance with what `tiny_instance` lacks: a second station and depot, odd curves, a limit on sessions."""
    instance, pick = tiny_instance(seed, trips), random.Random(-seed).choice
    bus, *others = instance.vehicle_types
    curve = pick([bus.battery.charge_curve, bus.battery.charge_curve, [[0, 15], [0.4, 80], [0.6, 25]]])
    bus = bus.replace(max_sessions=pick([None, None, 0, 1, 2]), battery=bus.battery.replace(charge_curve=curve))
    station = {"id": "s2", "location": pick("ABC"), "power_kw": pick([30, 90]), "chargers": pick([None, None, 1])}
    return instance.replace(
        vehicle_types=[bus, *others],
        stations=[*instance.stations, *pick([[], [station]])],
        depots=[*instance.depots, *pick([[], [{"id": "away", "location": pick("ABC"), "capacity": 1}]])],
    )

"""Tiny random instances that mix every rule, and their solution by brute force.

Nothing here uses the solver's networks: blocks are listed from the rules, and the checker says which are legal.
"""

import itertools
import math
import random
import re
from collections import Counter

import bnp
from bnp.model.checker import check_blocks
from bnp.model.limits import check_limits, total
from bnp.model.replay import Replay

MENDABLE = re.compile("^ends at|must come next|the next day")  # by what the block does later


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


def _runs(trip):
    """The trip with each choice of dwells to charge at."""
    numbers, times = range(len(trip.dwells)), {"start": trip.departure, "end": trip.arrival}
    choices = [choice for size in range(len(numbers) + 1) for choice in itertools.combinations(numbers, size)]
    return [[bnp.Activity(kind="trip", trip=trip.id, charges_at=choice or None, **times)] for choice in choices]


def _drive(instance, origin, destination, start=None, end=None):
    """The activities that take a bus there, or None if nothing does."""
    if origin == destination:
        return []
    if (leg := instance.deadhead_between.get((origin, destination))) is None:
        return None
    start = end - leg.minutes if start is None else start
    return [bnp.Activity(kind="deadhead", origin=origin, destination=destination, start=start, end=start + leg.minutes)]


def _sessions(instance, station, earliest, latest):
    width, rules = instance.rules.slot_minutes, instance.rules
    inner = [k * width for k in range(math.ceil(earliest / width), math.floor(latest / width) + 1)]
    moments = sorted({earliest, latest, *(inner if station.chargers is not None or station.is_metered else [])})
    spans = [
        (earliest, earliest),
        *((at, at) for at in inner[:1] if station.is_metered),
        *itertools.combinations(moments, 2),
    ]
    if rules.charging == "fixed":
        spans = [(start, start + rules.fixed_charge_minutes) for start in moments]
    return [bnp.Activity(kind="charge", station=station.id, start=a, end=b) for a, b in spans if b <= latest + 1e-9]


def _fillings(instance, home, before, after):
    """Every way worth trying to fill the gap between two trips; None stands for the depot."""
    origin, destination = before.destination if before else home, after.origin if after else home
    rested = before.arrival + instance.rules.layover_after(before) if before else None
    yield _drive(instance, origin, destination, start=rested, end=after and after.departure)
    width, (opens, closes) = instance.rules.slot_minutes, instance.horizon
    grid = [k * width for k in range(math.ceil(opens / width), math.floor(closes / width) + 1)]
    for station in [None, *instance.stations]:
        place = station.location if station else home
        if place == home and not (before and after):
            continue
        for arrive, leave in itertools.product([None] if before else grid, [None] if after else grid):
            there = _drive(instance, origin, place, start=rested, end=arrive)
            onward = _drive(instance, place, destination, start=leave, end=after and after.departure)
            if there is None or onward is None:
                continue
            earliest, latest = there[0].end if there else before.arrival, onward[0].start if onward else after.departure
            if earliest <= latest + 1e-9:
                parking = [bnp.Activity(kind="park", start=earliest, end=latest)]
                for stop in _sessions(instance, station, earliest, max(earliest, latest)) if station else parking:
                    yield [*there, stop, *onward]


def best_schedule(instance, rows=(), resources=()):
    """The least cost and the fewest buses of any legal schedule; None if there is none."""
    trips = sorted(instance.trips, key=lambda trip: trip.departure)
    options = {}  # a set of trips -> its blocks that no other beats in cost and in what it takes from others
    for depot, bus in itertools.product(instance.depots, instance.vehicle_types):
        for block, replay in _legal_blocks(instance, depot, bus, trips):
            if any(total(resource, instance, block) > resource.most for resource in resources):
                continue
            takes = replay.bookings + Counter({session.station for session in replay.sessions})
            takes[depot.id, bus.id] = 1
            takes.update({("kwh", *key): round(kwh, 7) for key, kwh in replay.drawn.items()})
            takes.update({row: total(row, instance, block) for row in rows})
            entry, rivals = (sum(replay.costs.values()), takes, block), options.setdefault(frozenset(block.trips), [])
            if not any(cost <= entry[0] and other <= takes for cost, other, _ in rivals):
                rivals[:] = [rival for rival in rivals if not (entry[0] <= rival[0] and takes <= rival[1])] + [entry]

    def schedules(left, chosen):
        if not left:
            yield chosen
        for run, rivals in options.items():
            if run <= left and min(left) in run:
                for *_, block in rivals:
                    yield from schedules(left - run, [*chosen, block])

    found = []
    for blocks in schedules(frozenset(trip.id for trip in trips), []):
        try:
            check_limits(instance, blocks, rows)
            found.append((check_blocks(instance, blocks).cost, len(blocks)))
        except bnp.IllegalSchedule:
            continue
    return (min(cost for cost, _ in found), min(buses for _, buses in found)) if found else None


def _legal_blocks(instance, depot, bus, trips):
    def replayed(activities):
        block = bnp.Block(id="1", depot=depot.id, vehicle_type=bus.id, activities=activities)
        return block, Replay(instance, block)

    def extend(done, last, rest):
        for index, trip in [*enumerate(rest), *([(0, None)] if last else [])]:
            runs = _runs(trip) if trip else [[]]
            for filling, run in itertools.product(_fillings(instance, depot.location, last, trip), runs):
                if filling is None:
                    continue
                try:
                    found = replayed(done + filling + run)
                except bnp.IllegalSchedule as fault:
                    if not trip or not MENDABLE.search(str(fault)):
                        continue
                yield from extend(done + filling + run, trip, rest[index + 1 :]) if trip else [found]

    yield from extend([], None, trips)

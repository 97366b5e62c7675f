"""Instances in which a known schedule meets many limits exactly, or misses them by a hair."""

import random
from itertools import pairwise

from bnp.model.checker import check_blocks, loads
from bnp.tolerances import ENERGY_TOLERANCE, METER_TOLERANCE, TIME_TOLERANCE

FORGIVEN = (0, 0, 0.01, 0.5, 0.97, 0.9999)  # misses, in tolerances


def tightened(instance, blocks, seed, misses=FORGIVEN, keep_legal=True, all_rules=True):
    """Each limit in turn is drawn in to the schedule, and then a miss further.

    With `keep_legal`, a change is dropped if the checker refuses the schedule after it. Without `all_rules`, no rule is
    added that the compact MIP lacks.
    """
    chance = random.Random(f"hairs-{seed}")
    changes = [_floor, _length, _deadheads, _timetable, _setups] + [_grid, _night, _visits, _layovers] * all_rules
    schedule = check_blocks(instance, blocks)
    for change in chance.sample(changes, chance.randint(1, len(changes))):
        try:
            changed = change(instance, schedule, lambda: chance.choice(misses))
            if keep_legal:
                schedule = check_blocks(changed, blocks)
        except ValueError:
            continue
        instance = changed
    return instance


def _each_type(instance, schedule, change):
    def changed(bus):
        replays = [replay for replay in schedule.replays if replay.bus.id == bus.id]
        return change(bus, replays) if replays else bus

    return instance.replace(vehicle_types=[changed(bus) for bus in instance.vehicle_types])


def _minutes(replay):
    return replay.block.activities[-1].end - replay.block.activities[0].start


def _floor(instance, schedule, miss):
    def change(bus, replays):
        if bus.battery is None:
            return bus
        lowest = min(_lowest_kwh(instance, replay) for replay in replays) + miss() * ENERGY_TOLERANCE
        return bus.replace(battery=bus.battery.replace(soc_min=max(lowest, 0) / bus.battery.capacity_kwh))

    return _each_type(instance, schedule, change)


def _lowest_kwh(instance, replay):
    levels = []

    class Watched(type(replay)):
        def _use(self, *arguments):
            super()._use(*arguments)
            levels.append(self.kwh)

    Watched(instance, replay.block)
    return min(levels)


def _length(instance, schedule, miss):
    def change(bus, replays):
        return bus.replace(max_block_minutes=max(map(_minutes, replays)) - miss() * TIME_TOLERANCE)

    return _each_type(instance, schedule, change)


def _grid(instance, schedule, miss):
    peaks = loads(instance, schedule.replays)
    per_kwh = 60 / instance.rules.slot_minutes
    stations = [
        at.replace(grid_kw=max(peaks[at.id].kw - miss() * METER_TOLERANCE * per_kwh, 0)) if at.id in peaks else at
        for at in instance.stations
    ]
    return instance.replace(stations=stations)


def _night(instance, schedule, miss):
    """The night's power is taken to lie under the battery's curve."""

    def changed(depot):
        powers = [
            60 * (lack - ENERGY_TOLERANCE) / (1440 - _minutes(replay) + miss() * TIME_TOLERANCE)
            for replay in schedule.replays
            if replay.depot.id == depot.id and replay.bus.battery
            if (lack := replay.bus.battery.start_kwh - replay.kwh) > 1
        ]
        return depot.replace(overnight_kw=max(powers)) if powers else depot

    return instance.replace(depots=[changed(depot) for depot in instance.depots])


def _visits(instance, schedule, miss):
    stays = [
        after.start - before.end
        for replay in schedule.replays
        for acts in [replay.block.activities]
        for before, stop, after in zip(acts, acts[1:], acts[2:])
        if stop.kind in ("park", "charge") and replay._is_at_home(stop)
    ]
    return instance.replace(rules=instance.rules.replace(min_depot_minutes=min(stays) + miss() * TIME_TOLERANCE))


def _layovers(instance, schedule, miss):
    rests = {}
    for block in schedule.blocks:
        drives = [act for act in block.activities if act.kind in ("trip", "deadhead")]
        rests |= {one.trip: max(other.start - one.end, 0) for one, other in pairwise(drives) if one.trip}
    trips = [
        trip.replace(layover_minutes=rests[trip.id] + miss() * TIME_TOLERANCE) if trip.id in rests else trip
        for trip in instance.trips
    ]
    return instance.replace(trips=trips)


def _deadheads(instance, schedule, miss):
    legs = [leg.replace(minutes=leg.minutes + miss() * TIME_TOLERANCE) for leg in instance.deadheads]
    return instance.replace(deadheads=legs)


def _timetable(instance, schedule, miss):
    def longer(trip):
        if miss() > miss():
            return trip.replace(departure=trip.departure - miss() * TIME_TOLERANCE)
        return trip.replace(arrival=trip.arrival + miss() * TIME_TOLERANCE)

    return instance.replace(trips=[longer(trip) for trip in instance.trips])


def _setups(instance, schedule, miss):
    stations = [at.replace(setup_minutes=at.setup_minutes + miss() * TIME_TOLERANCE) for at in instance.stations]
    rules = instance.rules
    if rules.charging == "fixed":
        rules = rules.replace(fixed_charge_minutes=rules.fixed_charge_minutes + miss() * TIME_TOLERANCE)
    return instance.replace(stations=stations, rules=rules)

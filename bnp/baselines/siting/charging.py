"""Inserting charges into a block, and choosing its depot and vehicle type.

A label is one way to get through the block so far. Its `price` is its `cost` plus what it pays towards stations. Each
gap keeps the few labels that no other beats in both price and level.
"""

from __future__ import annotations

import math
from typing import Any

from bnp.baselines.siting.compiled import inner, small
from bnp.baselines.siting.fleet import (
    END_SLOT,
    FIRST_SLOT,
    MOST_LABELS,
    PARK,
    STOP,
    STRAIGHT,
    Fleet,
    bus_share,
    overflow,
    station_share,
)
from bnp.baselines.siting.sessions import boundary_after, boundary_before, free_window, minutes_needed, session
from bnp.baselines.siting.timetable import UNLIMITED, Records, Timetable, by_way_of, range_free_cost, straight
from bnp.network.tables import NO_LEG, STAY
from bnp.tolerances import SAFE_MINUTES
from bnp_pricing.compiled import Ints, inlined, lean_kernel
from bnp_pricing.tolerances import LEVEL_TOLERANCE

NEW = MOST_LABELS + 1  # where a label is written before it is kept
TIE = 1e-6  # among plans of one cost, those with fewer sessions and slots, and at busier stations, win
EARLY_ARRIVALS = (0.25, 0.5, 1.0, 2.0)  # before the first trip, in times needed to fill the battery


@lean_kernel
def plan_block(day: Timetable, fleet: Fleet, row: int, below: float) -> bool:
    """Plan the trips in a row that is not booked. False if no legal plan is found that adds less than `below`."""
    block, trips, found = fleet.blocks[row], fleet.trips[row], False
    if block.size == 0:
        return below > 0
    usable = -1
    for index in range(len(day.layers)):
        layer, extra = day.layers[index], bus_share(day, fleet, block.size) + overflow(day, fleet, index)
        fleet.search[0].steps += block.size
        if range_free_cost(day, layer, trips, block.size, fleet.rest) + extra >= below:
            continue
        if usable < 0:
            usable = _list_stations(day, fleet, trips, block.size)
        if _label(day, fleet, layer, trips, block.size, usable, below - extra):
            label = fleet.labels[block.size + 1, 0]
            found, below = True, label.price + extra
            block.layer, block.cost, block.start, block.end = index, label.cost, label.start, label.end
            for gap in range(block.size, -1, -1):
                fleet.gaps[row, gap, STOP] = label.stop
                fleet.gaps[row, gap, FIRST_SLOT], fleet.gaps[row, gap, END_SLOT] = label.first_slot, label.end_slot
                label = fleet.labels[gap, label.parent]
    return found


@small
def _is_open(fleet: Fleet, station: int) -> bool:
    return fleet.sites[station].sessions > 0 or fleet.sites[station].build_cost == 0


@inner
def _list_stations(day: Timetable, fleet: Fleet, trips: Ints, size: int) -> int:
    """The open stations, and those that could be built at the block's stops or, for a single trip, anywhere."""
    now, count = fleet.search[0].steps, 0
    for position in range(size):
        fleet.visited[day.trips[trips[position]].origin] = fleet.visited[day.trips[trips[position]].destination] = now
    for layer in range(len(day.layers)):
        fleet.visited[day.layers[layer].home] = now
    for station in range(len(day.stations)):
        near = size == 1 or fleet.visited[day.stations[station].place] == now
        if (near or _is_open(fleet, station)) and not fleet.sites[station].barred:
            fleet.usable[count] = station
            count += 1
    return count


@inlined
def _label(day: Timetable, fleet: Fleet, layer: Any, trips: Ints, size: int, usable: int, below: float) -> bool:
    """Labels [g + 1] lie after gap g and its trip. The cheapest way through the block ends in [size + 1, 0]."""
    root = fleet.labels[0, 0]
    root.price, root.cost, root.level, root.end = layer.fixed_cost, layer.fixed_cost, layer.start_level, -math.inf
    fleet.stages[0].labels = 1
    for gap in range(size + 1):
        before, after = day.trips[trips[max(gap - 1, 0)]], day.trips[trips[min(gap, size - 1)]]
        origin = before.destination if gap > 0 else layer.home
        destination = after.origin if gap < size else layer.home
        stage = fleet.stages[gap + 1]
        stage.labels, stage.below, stage.last_arrival = (
            0,
            below - fleet.rest[gap + 1],
            day.trips[trips[size - 1]].arrival,
        )
        stage.trip_use = day.trip_use[layer.bus, trips[gap]] if gap < size else 0.0
        stage.trip_cost = day.trip_cost[layer.bus, trips[gap]] if gap < size else 0.0
        fleet.search[0].steps += usable // 2 + 4 * fleet.stages[gap].labels
        _without_charging(day, fleet, layer, trips, size, gap)
        if gap == size and stage.labels and fleet.labels[gap + 1, 0].parent == 0:
            break  # the cheapest label gets home as it is
        for index in range(usable):
            station = fleet.usable[index]
            place = day.stations[station].place
            in_reach = size == 1 or place in (origin, destination, layer.home)
            if not (day.serves[layer.bus, station] and (in_reach or _is_open(fleet, station))):
                continue
            there, onward = day.leg[origin, place], day.leg[place, destination]
            if 0 < gap < size:
                cost = by_way_of(day, layer, before, place, after)
            elif place != layer.home and there != NO_LEG and onward != NO_LEG:
                cost = day.leg_cost[layer.bus, there] + day.leg_cost[layer.bus, onward]
            else:
                continue
            if fleet.labels[gap, 0].price + cost + stage.trip_cost < stage.below:
                _with_charging(day, fleet, layer, trips, size, gap, index, cost)
        if stage.labels == 0:
            return False
    return True


@inner
def _without_charging(day: Timetable, fleet: Fleet, layer: Any, trips: Ints, size: int, gap: int) -> None:
    before, after, rules = day.trips[trips[max(gap - 1, 0)]], day.trips[trips[min(gap, size - 1)]], day.rules[0]
    origin = before.destination if gap > 0 else layer.home
    destination = after.origin if gap < size else layer.home
    leg, home = day.leg[origin, destination], layer.home
    for stop in (STRAIGHT, PARK):
        if stop == PARK:
            if not (rules.parks and 0 < gap < size):
                continue
            cost = by_way_of(day, layer, before, home, after)
            use = day.leg_use[layer.bus, day.leg[origin, home]] + day.leg_use[layer.bus, day.leg[home, destination]]
        elif leg == NO_LEG:
            continue
        else:
            cost = straight(day, layer, before, after) if 0 < gap < size else day.leg_cost[layer.bus, leg]
            use = day.leg_use[layer.bus, leg]
        for parent in range(fleet.stages[gap].labels if cost < math.inf else 0):
            new = _extended(fleet.labels, gap, parent, stop, cost)
            new.level -= use
            if gap == 0:
                new.start = after.departure - day.leg_minutes[leg]
            elif gap == size:
                rested = before.arrival if leg == STAY else before.arrival + rules.layover
                new.end = rested + day.leg_minutes[leg]
                new.cost += layer.waiting * (rested - before.arrival)
                new.price += layer.waiting * (rested - before.arrival)
            _keep(fleet.labels[gap + 1], fleet.stages[gap + 1], layer)


@inner
def _with_charging(
    day: Timetable, fleet: Fleet, layer: Any, trips: Ints, size: int, gap: int, index: int, cost: float
) -> None:
    """Go by way of the station `usable[index]`. `cost` is that of the way, less any standing before the first trip or
    after the last."""
    before, after, rules = day.trips[trips[max(gap - 1, 0)]], day.trips[trips[min(gap, size - 1)]], day.rules[0]
    station, width = fleet.usable[index], rules.slot
    site, busy = day.stations[station], fleet.sites[station].sessions
    there = day.leg[before.destination if gap > 0 else layer.home, site.place]
    onward = day.leg[site.place, after.origin if gap < size else layer.home]
    there_minutes, onward_minutes = day.leg_minutes[there], day.leg_minutes[onward]
    earliest = before.arrival + (0.0 if there == STAY else rules.layover + there_minutes)
    if site.limited:  # never the slot of this bus's last session, which is not booked yet
        earliest = max(earliest, boundary_after(before.departure, width))
    latest = after.departure - onward_minutes if gap < size else boundary_before(rules.closes, width)
    curve, stage = layer.bus * len(day.stations) + station, fleet.stages[gap + 1]
    fullest = day.curves[curve, day.curves.shape[1] - 1, 0] - day.leg_use[layer.bus, onward] - stage.trip_use
    if gap == 0 and stage.labels and fullest <= fleet.labels[1, 0].level:
        return
    for attempt in range(fleet.stages[gap].labels if gap else len(EARLY_ARRIVALS)):
        parent = attempt if gap else 0
        label, bit = fleet.labels[gap, parent], 1 << (index % 63)
        level = label.level - day.leg_use[layer.bus, there]
        toll = station_share(fleet, station, busy + (label.built & bit != 0)) + TIE * (1 + 1 / (busy + 1))
        if level < -LEVEL_TOLERANCE or label.sessions == layer.most_sessions:
            continue
        if label.price + cost + toll + stage.trip_cost >= stage.below:
            continue
        target = day.leg_use[layer.bus, onward] if gap == size else math.inf
        needed = minutes_needed(rules, site, day.curves, curve, level, target)
        if gap == 0:
            earliest = boundary_before(latest - EARLY_ARRIVALS[attempt] * needed, width)
            earliest = max(earliest, boundary_after(rules.opens, width))
        if earliest > latest + SAFE_MINUTES:
            continue
        start, end = free_window(fleet.chargers, site, width, earliest, max(earliest, latest), needed)
        minutes, level = session(rules, site, day.curves, curve, level, min(end - start, needed))
        leaves = boundary_after(max(start + minutes, before.arrival + rules.layover), width)
        if gap == size and leaves > latest + SAFE_MINUTES:
            continue
        standing = latest - earliest if gap == 0 else leaves - before.arrival - there_minutes if gap == size else 0.0
        new = _extended(fleet.labels, gap, parent, station, cost + rules.session_cost + layer.waiting * standing)
        new.level, new.sessions, new.built = level - day.leg_use[layer.bus, onward], new.sessions + 1, new.built | bit
        if site.limited and minutes > 2 * SAFE_MINUTES:
            new.first_slot = site.slot_zero + math.floor((start + SAFE_MINUTES) / width)
            new.end_slot = site.slot_zero + math.ceil((start + minutes - SAFE_MINUTES) / width)
        new.price += toll + TIE * (new.end_slot - new.first_slot)
        if gap == 0:
            new.start = earliest - there_minutes
        elif gap == size:
            new.end = leaves + onward_minutes
        fleet.search[0].steps += 6
        _keep(fleet.labels[gap + 1], fleet.stages[gap + 1], layer)


@small
def _extended(labels: Records, gap: int, parent: int, stop: int, cost: float) -> Any:
    labels[gap + 1, NEW] = labels[gap, parent]
    new = labels[gap + 1, NEW]
    new.parent, new.stop, new.first_slot, new.end_slot = parent, stop, 0, 0
    new.price += cost
    new.cost += cost
    return new


@inner
def _keep(labels: Records, stage: Any, layer: Any) -> None:
    """Run the gap's trip with the new label, and file it by price if it is legal and no other label beats it."""
    new, count, counted = labels[NEW], stage.labels, layer.most_sessions != UNLIMITED
    new.level -= stage.trip_use
    new.cost += stage.trip_cost
    new.price += stage.trip_cost
    if new.level < -LEVEL_TOLERANCE or new.price >= stage.below:
        return
    if max(new.end, stage.last_arrival) - new.start > layer.most_minutes + SAFE_MINUTES:
        return
    for index in range(count):
        old = labels[index]
        if old.price <= new.price and old.level >= new.level and not (counted and old.sessions > new.sessions):
            return
    kept = 0
    for index in range(count):
        old = labels[index]
        if old.price < new.price or old.level > new.level or (counted and old.sessions < new.sessions):
            labels[kept] = old
            kept += 1
    place = kept
    while place and labels[place - 1].price > new.price:
        labels[place] = labels[place - 1]
        place -= 1
    labels[place] = new
    if kept == MOST_LABELS:  # one too many: drop that which adds least energy to the next cheaper one
        weakest = 1
        for index in range(2, kept):
            if labels[index].level - labels[index - 1].level < labels[weakest].level - labels[weakest - 1].level:
                weakest = index
        for index in range(weakest, kept):
            labels[index] = labels[index + 1]
    stage.labels = min(kept + 1, MOST_LABELS)

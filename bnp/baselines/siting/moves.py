"""The moves of the search. Each rewrites one block or two, and their charging is planned afresh.

A move on two blocks swaps a stretch of the one's trips for a stretch of the other's. Olsen's exchange (EXST) swaps a
trip for a trip, and his shift (SST) a trip for none. Swapping all trips from some moment on is a third kind of cut.
"""

from __future__ import annotations

import math

from bnp.baselines.siting.charging import plan_block
from bnp.baselines.siting.compiled import NO, YES, constant, inner, small
from bnp.baselines.siting.fleet import DRAFT, OTHER_DRAFT, Fleet, book, bus_share, copy_row
from bnp.baselines.siting.timetable import Timetable, range_free_cost
from bnp.tolerances import SAFE_MINUTES
from bnp_pricing.compiled import Floats, Ints, lean_kernel

EXCHANGE, TAILS, GIVE, TAKE = range(4)
EVERY_CUT = constant(0b1111)  # a set of cuts has bit `cut` set
NO_STATION = constant(-1)
BEST = -1.0  # in place of a random number


@lean_kernel
def replan(day: Timetable, fleet: Fleet, row: int, barred: int, least: float, apply: bool) -> float:
    """Olsen's shift of charging (SCP): plan a block again, without the station `barred` if that is one.

    Returns the gain, or -inf if there is no plan that gains more than `least`.
    """
    before, gain = book(day, fleet, row, NO), -math.inf
    copy_row(fleet, row, DRAFT)
    if barred >= 0:
        fleet.sites[barred].barred += 1
    if plan_block(day, fleet, DRAFT, before - least):
        gain = before - _value(day, fleet, DRAFT)
    if barred >= 0:
        fleet.sites[barred].barred -= 1
    if gain > least and apply:
        copy_row(fleet, DRAFT, row)
    book(day, fleet, row, YES)
    return gain if gain > least else -math.inf


@lean_kernel
def swap(
    day: Timetable, fleet: Fleet, one: int, other: int, cuts: int, dice: float, least: float, apply: bool
) -> float:
    """The best move on two blocks, or with `dice` in [0, 1) the first feasible one from a random position on.

    Returns the gain, or -inf if no move gains more than `least`.
    """
    size, other_size = fleet.blocks[one].size, fleet.blocks[other].size
    before = book(day, fleet, one, NO) + book(day, fleet, other, NO)
    best, best_at, best_other_at, best_cut = least, 0, 0, -1
    fleet.search[0].steps += 20 + size * other_size // 4
    for step in range(size + 1):
        at = (step + int(max(dice, 0.0) * (size + 1))) % (size + 1)
        free = _arrival(day, fleet, one, at - 1)
        for other_at in range(other_size + 1):
            if _arrival(day, fleet, other, other_at - 1) > _departure(day, fleet, one, at + 1):
                break
            if free > _departure(day, fleet, other, other_at + 1):
                continue
            for cut in range(4):
                if cuts >> cut & 1 and _draft(day, fleet, one, other, at, other_at, cut):
                    gain = before - _plan_drafts(day, fleet, before - best)
                    if gain > best and (dice == BEST or best_cut < 0):
                        best, best_at, best_other_at, best_cut = gain, at, other_at, cut
        if dice != BEST and best_cut >= 0:
            break
    if apply and best_cut >= 0:
        _draft(day, fleet, one, other, best_at, best_other_at, best_cut)
        best = before - _plan_drafts(day, fleet, math.inf)
        if best > least:
            copy_row(fleet, DRAFT, one)
            copy_row(fleet, OTHER_DRAFT, other)
    book(day, fleet, one, YES)
    book(day, fleet, other, YES)
    return best if best > least else -math.inf


@lean_kernel
def rate(day: Timetable, fleet: Fleet, row: int, others: Ints, least: float, apply: bool, gains: Floats) -> None:
    """Note in `gains` what the best move gains on a block with each of the others, or alone if it is among them."""
    for index, other in enumerate(others):
        if other == row:
            gains[index] = replan(day, fleet, row, NO_STATION, least, apply)
        else:
            gains[index] = swap(day, fleet, row, other, EVERY_CUT, BEST, least, apply)


@lean_kernel
def merge(day: Timetable, fleet: Fleet, one: int, other: int, least: float, apply: bool) -> float:
    """The saving of running two blocks' trips with one bus, in row `one`; -inf if it is no more than `least`."""
    size, other_size, at, other_at = fleet.blocks[one].size, fleet.blocks[other].size, 0, 0
    fleet.search[0].steps += 4
    if size + other_size > fleet.trips.shape[1]:
        return -math.inf
    for position in range(size + other_size):
        if _departure(day, fleet, one, at) < _departure(day, fleet, other, other_at):
            fleet.trips[DRAFT, position], at = fleet.trips[one, at], at + 1
        else:
            fleet.trips[DRAFT, position], other_at = fleet.trips[other, other_at], other_at + 1
        if _arrival(day, fleet, DRAFT, position - 1) > day.trips[fleet.trips[DRAFT, position]].departure:
            return -math.inf
    fleet.blocks[DRAFT].size, saving = size + other_size, -math.inf
    fleet.search[0].steps += 12
    before = book(day, fleet, one, NO) + book(day, fleet, other, NO)
    if plan_block(day, fleet, DRAFT, before - least):
        saving = before - _value(day, fleet, DRAFT)
    if saving > least and apply:
        copy_row(fleet, DRAFT, one)
        fleet.blocks[other].size = 0
    book(day, fleet, one, YES)
    book(day, fleet, other, YES)
    return saving if saving > least else -math.inf


@lean_kernel
def best_merges(day: Timetable, fleet: Fleet, row: int, most: int, savings: Floats, partners: Ints) -> None:
    """Enter a block's highest savings, in falling order, where they beat those given.

    It tries the nearest rows each way, until `most` of them lie wholly before or after it.
    """
    for step in (1, -1):
        other, tried = row + step, 0
        while tried < most and OTHER_DRAFT < other < len(fleet.blocks):
            if fleet.blocks[other].size:
                early, late, rank = min(row, other), max(row, other), len(savings) - 1
                saving = merge(day, fleet, early, late, savings[rank], NO)
                if saving > savings[rank]:
                    while rank and saving > savings[rank - 1]:
                        savings[rank], partners[rank], rank = savings[rank - 1], partners[rank - 1], rank - 1
                    savings[rank], partners[rank] = saving, other
                tried += _arrival(day, fleet, early, fleet.blocks[early].size - 1) <= _departure(day, fleet, late, 0)
            other += step


@small
def _arrival(day: Timetable, fleet: Fleet, row: int, position: int) -> float:
    return day.trips[fleet.trips[row, position]].arrival - SAFE_MINUTES if position >= 0 else -math.inf


@small
def _departure(day: Timetable, fleet: Fleet, row: int, position: int) -> float:
    return day.trips[fleet.trips[row, position]].departure if position < fleet.blocks[row].size else math.inf


@inner
def _value(day: Timetable, fleet: Fleet, row: int) -> float:
    book(day, fleet, row, YES)
    return book(day, fleet, row, NO)


@inner
def _draft(day: Timetable, fleet: Fleet, one: int, other: int, at: int, other_at: int, cut: int) -> bool:
    """Write the two blocks that a move gives into the drafts. False if it changes nothing, or trips would overlap."""
    size, other_size = fleet.blocks[one].size, fleet.blocks[other].size
    end = size if cut == TAILS else at + (cut != TAKE)
    other_end = other_size if cut == TAILS else other_at + (cut != GIVE)
    if end > size or other_end > other_size or (at == end and other_at == other_end):
        return False
    if at == other_at == 0 and end == size and other_end == other_size:
        return False
    for draft, outer, start, stop, giver, first, last in (
        (DRAFT, one, at, end, other, other_at, other_end),
        (OTHER_DRAFT, other, other_at, other_end, one, at, end),
    ):
        length = fleet.blocks[outer].size - (stop - start) + (last - first)
        if length > fleet.trips.shape[1]:
            return False
        if first < last and (
            _arrival(day, fleet, outer, start - 1) > _departure(day, fleet, giver, first)
            or _arrival(day, fleet, giver, last - 1) > _departure(day, fleet, outer, stop)
        ):
            return False
        fleet.blocks[draft].size = length
        for position in range(length):
            if position < start:
                fleet.trips[draft, position] = fleet.trips[outer, position]
            elif position < start + last - first:
                fleet.trips[draft, position] = fleet.trips[giver, first + position - start]
            else:
                fleet.trips[draft, position] = fleet.trips[outer, stop + position - start - (last - first)]
    return True


@inner
def _plan_drafts(day: Timetable, fleet: Fleet, below: float) -> float:
    """What the two drafts add to the objective; infinite unless both have a legal plan, and may be if not `below`."""
    size, other_least = fleet.blocks[OTHER_DRAFT].size, 0.0
    if size:
        other_least = math.inf
        for layer in range(len(day.layers)):
            cost = range_free_cost(day, day.layers[layer], fleet.trips[OTHER_DRAFT], size, fleet.rest)
            other_least = min(other_least, cost + bus_share(day, fleet, size))
        fleet.search[0].steps += size * len(day.layers)
    if other_least == math.inf or not plan_block(day, fleet, DRAFT, below - other_least):
        return math.inf
    value, other_value = book(day, fleet, DRAFT, YES), math.inf
    if plan_block(day, fleet, OTHER_DRAFT, below - value):
        other_value = _value(day, fleet, OTHER_DRAFT)
    book(day, fleet, DRAFT, NO)
    return value + other_value

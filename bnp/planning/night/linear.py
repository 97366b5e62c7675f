"""The night's two linear programs: a relaxation for the bound, and the best power within given sessions.

Both work in periods: runs of slots with one price and one load of the day. A variable is the minutes at full power
that a bus spends in a period on one piece of its charging curve.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp.planning.night.program import Program, Sums
from bnp.planning.night.slots import Charge, Night, Stay
from bnp.planning.search import Clock

# Among plans of one cost, the lowest peak is preferred, and then the earliest charging. Costs are scaled up so that
# these weights lie above the LP's tolerance.
SCALE, PEAK_WEIGHT, DELAY_WEIGHT = 1e3, 1e-2, 1e-5


class Outline(NamedTuple):
    """A session's slots, and how many minutes at full power it has had by the end of each slot of the stay."""

    first: int
    last: int
    minutes: np.ndarray

    @classmethod
    def of(cls, stay: Stay, charge: Charge) -> Outline:
        return cls(charge.first, charge.last, np.interp(np.cumsum(charge.kwh), stay.kwh, stay.minutes))


class Relaxed(NamedTuple):
    bound: float
    peak_kw: float = 0.0
    outlines: Sequence[Outline] = ()


def periods_of(night: Night, longest_minutes: float) -> np.ndarray:
    """The number of each slot's period."""
    opens = np.arange(night.count) % max(1, round(longest_minutes / night.site.width)) == 0
    for values in (night.site.prices, night.base, night.site.day_plugs * night.shares_plugs):
        opens[1:] |= np.abs(np.diff(values)) > 1e-9
    return np.cumsum(opens) - 1


def relax(night: Night, periods: np.ndarray, clock: Clock, *, least_peak: bool = False) -> Relaxed:
    """A bound on the site's bill, or with `least_peak` on the grid limit that it needs.

    Limits hold only on average over a period, a bus may be unplugged at will, and its pieces come in any order as
    long as each leaves time for those before and after it.
    """
    program, shares = Program(), []
    loads: Sums = defaultdict(list)
    plugs: Sums = defaultdict(list)
    price, most = (1.0, math.inf) if least_peak else (night.peak_price, night.limit_kw)
    peak = program.variable(price, min(night.base.max() / night.hours, most), min(most, night.most_kw))
    for stay in night.stays:
        flowing, parts = stay.flowing(), []
        passed = np.concatenate([[0], np.cumsum(flowing)])
        opens, closes = stay.minutes[:-1], stay.minutes[1:] + passed[-1] - stay.minutes[-1]
        for start, stop in pairwise(_cuts(stay, periods)):
            slot, room = stay.slots[start], flowing[start:stop].sum()
            cost = 0.0 if least_peak else night.site.prices[slot]
            most_minutes = np.maximum(np.minimum(closes, passed[stop]) - np.maximum(opens, passed[start]), 0)
            pieces = [program.variable(cost * rate, high=high) for rate, high in zip(stay.rates, most_minutes)]
            if len(pieces) > 1:
                program.row(((piece, 1) for piece in pieces), high=room)
            loads[periods[slot]] += zip(pieces, stay.rates)
            plugs[periods[slot]] += ((piece, 1) for piece in pieces)
            parts.append((start, stop, pieces))
        for number, length in enumerate(stay.lengths):
            program.row(((pieces[number], 1) for _, _, pieces in parts), length, length)
        shares.append((flowing, parts))
    for period, terms in loads.items():
        within = periods == period
        if price or most < math.inf:
            program.row([*terms, (peak, -night.hours * within.sum())], high=-night.base[within].sum())
        if night.shares_plugs:
            program.row(plugs[period], high=night.free[within].sum() * night.site.width)

    values, bound = program.solve(clock, central=True)
    bound += 0 if least_peak else night.day_cost
    if values is None:
        return Relaxed(bound)
    outlines = [Outline(0, len(flowing), np.cumsum(_spread(flowing, parts, values))) for flowing, parts in shares]
    return Relaxed(bound, values[peak], outlines)


def fill(
    night: Night, periods: np.ndarray, outlines: Sequence[Outline], clock: Clock, *, late: bool = False
) -> list[Charge] | None:
    """The cheapest charging in which each bus has its outline's session, and changes piece in the same slots.

    A bus that pauses between two pieces changes where the one ends, or with `late` where the other begins.
    """
    program, loads, shares = Program(), defaultdict(list), []
    lowest = min(night.base.max() / night.hours, night.limit_kw)
    peak = program.variable(SCALE * night.peak_price + PEAK_WEIGHT, lowest, night.limit_kw)
    for stay, (first, last, minutes) in zip(night.stays, outlines):
        flowing, parts = stay.flowing(first, last), []
        bends = np.minimum(np.searchsorted(minutes, stay.minutes[1:-1] + (1e-6 if late else -1e-6)), last - 1).tolist()
        opens, closes = [first, *bends], [*bends, last - 1]
        totals: list[list[tuple[int, float]]] = [[] for _ in stay.rates]
        cuts = {*_cuts(stay, periods), first, last, *bends, *(bend + 1 for bend in bends)}
        for start, stop in pairwise(sorted(cuts)):
            if not (room := flowing[start:stop].sum()):
                continue
            cost = SCALE * night.site.prices[stay.slots[start]] + DELAY_WEIGHT * start / stay.size
            numbers = [number for number in range(len(totals)) if opens[number] <= start <= closes[number]]
            pieces = [program.variable(cost * stay.rates[number], high=room) for number in numbers]
            if len(pieces) > 1:
                program.row(((piece, 1) for piece in pieces), high=room)
            for number, piece in zip(numbers, pieces):
                totals[number].append((piece, 1))
                for slot, kwh in zip(stay.slots[start:stop].tolist(), flowing[start:stop] * stay.rates[number] / room):
                    loads[slot].append((piece, kwh))
            parts.append((start, stop, pieces, stay.rates[numbers]))
        for terms, length in zip(totals, stay.lengths):
            program.row(terms, length, length)
        shares.append((first, last, flowing, parts))
    for slot, terms in loads.items():
        program.row([*terms, (peak, -night.hours)], high=-night.base[slot])

    values = program.solution(clock)
    if values is None:
        return None
    charges = []
    for first, last, flowing, parts in shares:
        kwh = np.zeros(len(flowing))
        for start, stop, pieces, rates in parts:
            kwh[start:stop] = np.maximum(values[pieces], 0) @ rates * flowing[start:stop] / flowing[start:stop].sum()
        charges.append(Charge(first, last, kwh))
    return charges


def _cuts(stay: Stay, periods: np.ndarray) -> list[int]:
    changes = (np.diff(periods[stay.slots]) != 0) | (stay.slots[1:] == 0)
    return [0, *(np.flatnonzero(changes) + 1).tolist(), stay.size]


def _spread(flowing: np.ndarray, parts: Sequence[tuple[int, int, list[int]]], values: np.ndarray) -> np.ndarray:
    minutes = np.zeros(len(flowing))
    for start, stop, pieces in parts:
        minutes[start:stop] = values[pieces].sum() * flowing[start:stop] / (flowing[start:stop].sum() or 1)
    return minutes

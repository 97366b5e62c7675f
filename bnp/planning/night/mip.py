"""The night as an exact MIP, slot by slot. Its binaries are switches that, once on, stay on."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np

from bnp.planning.night.program import Program, Sums
from bnp.planning.night.slots import Charge, Night, Stay
from bnp.planning.search import Clock


def binaries(night: Night) -> int:
    return sum(stay.size * (len(stay.rates) - 1 + 2 * night.shares_plugs) for stay in night.stays)


def solve_exactly(
    night: Night, clock: Clock, gap: float, nodes: int | None = None
) -> tuple[list[Charge] | None, float]:
    """The best sessions that were found, and a bound on the site's bill."""
    program, parts = Program(), []
    loads: Sums = defaultdict(list)
    plugs: Sums = defaultdict(list)
    highest = min(night.limit_kw, night.most_kw)
    peak = program.variable(night.peak_price, min(night.base.max() / night.hours, highest), highest)
    for stay in night.stays:
        minutes = _add_pieces(program, night, stay)
        for slot, pieces in zip(stay.slots.tolist(), minutes.tolist()):
            loads[slot] += zip(pieces, stay.rates)
        begun, ended = _add_session(program, stay, minutes) if night.shares_plugs else ([], [])
        for number, slot in enumerate(night.booked(stay, 0, stay.size).tolist() if begun else ()):
            plugs[slot].append((begun[min(number, stay.size - 1)], 1))
            plugs[slot] += [(ended[number - night.swap], -1)] if number >= night.swap else []
        parts.append((stay, minutes, begun, ended))
    for slot, terms in loads.items():
        program.row([*terms, (peak, -night.hours)], high=-night.base[slot])
    for slot, terms in plugs.items():
        program.row(terms, high=night.free[slot])

    values, bound = program.solve(clock, gap=gap, nodes=nodes)
    if values is None:
        return None, bound + night.day_cost
    charges = []
    for stay, minutes, begun, ended in parts:
        first, last = int((values[begun] < 0.5).sum()), stay.size - int((values[ended] > 0.5).sum())
        kwh = np.maximum(values[minutes], 0) @ stay.rates * (stay.flowing(first, last) > 0)
        charges.append(Charge(first, last, kwh))
    return charges, bound + night.day_cost


def _switch(program: Program, size: int) -> list[int]:
    states = [program.variable(high=1, whole=True) for _ in range(size)]
    for earlier, later in pairwise(states):
        program.row([(earlier, 1), (later, -1)], high=0)
    return states


def _running_total(program: Program, amounts: np.ndarray, total: float) -> list[int]:
    sums = [program.variable(low=total * (amount == amounts[-1]), high=total) for amount in amounts]
    for number, amount in enumerate(amounts):
        program.row([(sums[number], 1), (amount, -1), *([(sums[number - 1], -1)] if number else [])], 0, 0)
    return sums


def _add_pieces(program: Program, night: Night, stay: Stay) -> np.ndarray:
    """The minutes at full power, by slot and piece. A piece begins in the slot in which the one before it ends."""
    flowing, prices = stay.flowing(), night.site.prices[stay.slots]
    minutes = np.array(
        [[program.variable(price * rate, high=room) for rate in stay.rates] for price, room in zip(prices, flowing)]
    )
    for pieces, room in zip(minutes, flowing):
        program.row(((piece, 1) for piece in pieces), high=room)
    totals = [_running_total(program, slots, length) for slots, length in zip(minutes.T, stay.lengths)]
    for (this, following), (length, next_length) in zip(pairwise(totals), pairwise(stay.lengths)):
        for slot, done in enumerate(_switch(program, stay.size)):
            program.row([(this[slot], 1), (done, -length)], low=0)
            program.row([(following[slot], 1), (done, -next_length)], high=0)
    return minutes


def _add_session(program: Program, stay: Stay, minutes: np.ndarray) -> tuple[list[int], list[int]]:
    """For each slot, whether the session has begun by it, and whether it has ended before it."""
    begun, ended = _switch(program, stay.size), _switch(program, stay.size)
    program.row([(begun[-1], 1)], 1, 1)
    flowing = np.array([*(stay.flowing(first) for first in range(stay.size)), np.zeros(stay.size)])
    gained = flowing[:-1] - flowing[1:]  # in each slot, by beginning one slot earlier
    for slot, pieces in enumerate(minutes):
        used = [(piece, 1.0) for piece in pieces]
        opened = [(begun[first], -gained[first, slot]) for first in np.flatnonzero(gained[:, slot])]
        program.row([*used, *opened], high=0)
        program.row([*used, (ended[slot], flowing[0, slot])], high=flowing[0, slot])
        program.row([(ended[slot], 1), (begun[slot], -1)], high=0)
    present = stay.ends - stay.starts
    least = max(stay.least_minutes, stay.bus.setup_minutes + stay.minutes[-1])
    program.row([*zip(begun, present), *zip(ended, -present)], low=least - 1e-7)
    return begun, ended

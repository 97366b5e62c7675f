"""Sessions at full power on shared plugs, from a linear program that blends each bus's possible starts."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from bnp.planning.night.program import Program
from bnp.planning.night.slots import Night
from bnp.planning.search import Clock

MOST_STARTS = 6_000  # of all buses together; beyond this only every so many slots is tried


def blended_starts(night: Night, clock: Clock) -> list[dict[int, float]]:
    """For each bus, the weight of each first slot. Empty if no blend keeps the limits."""
    program, plugs, loads, columns = Program(), defaultdict(list), defaultdict(list), []
    peak = program.variable(night.peak_price, min(night.base.max() / night.hours, night.limit_kw), night.limit_kw)
    step = math.ceil(sum(stay.size for stay in night.stays) / MOST_STARTS)
    for number, stay in enumerate(night.stays):
        options = {}
        for first in sorted({0, *range(number % step, stay.size, step)}):
            minutes = np.cumsum(stay.flowing(first))
            filled = int(np.searchsorted(minutes, stay.minutes[-1] - 1e-7)) + 1
            last = max(filled, int(stay.last_of_shortest(np.array(first))))
            if last > stay.size:
                break
            kwh = np.diff(np.interp(minutes, stay.minutes, stay.kwh), prepend=0)
            options[first] = column = program.variable(kwh @ night.site.prices[stay.slots])
            for slot in night.booked(stay, first, last).tolist():
                plugs[slot].append((column, 1))
            for slot in range(first, filled) if night.peak_price or night.limit_kw < math.inf else ():
                loads[stay.slots[slot]].append((column, kwh[slot]))
        program.row(((column, 1) for column in options.values()), 1, 1)
        columns.append(options)
    for slot, terms in plugs.items():
        program.row(terms, high=night.free[slot])
    for slot, terms in loads.items():
        program.row([*terms, (peak, -night.hours)], high=-night.base[slot])
    values = program.solution(clock)
    if values is None:
        return []
    return [{first: values[at] for first, at in options.items() if values[at] > 1e-6} for options in columns]

"""Moving a design's charging within each stay, by transportation LPs. The SoC at every departure stays as it is."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from pyscipopt import LP

from bnp.planning.depot.day import Day, chargers_within
from bnp.planning.depot.mip import Design
from bnp.planning.depot.problem import DAY, DepotProblem


def usable_chargers(design: Design, day: Day) -> list[int]:
    """How many chargers may run in each interval."""
    limits = (design.connection.limit_at(start) for start, _ in day.intervals)
    return [min(design.count, chargers_within(kw, design.charger)) for kw in limits]


def on_arrival(problem: DepotProblem, design: Design, day: Day) -> np.ndarray | None:
    """The minutes in each slot if the buses charge as soon as the chargers and the power limit let them."""
    return _spread(design, day, [(slot.bus, slot.stay) for slot in day.slots], _waiting(problem, day))


def in_few_sessions(problem: DepotProblem, design: Design, day: Day) -> np.ndarray:
    """Minutes of the same cost in which buses take turns: whoever leaves first charges first, to the end."""
    stays = [problem.buses[slot.bus].stays[slot.stay] for slot in day.slots]
    time_left = np.array([departure - slot.start for slot, (_, departure) in zip(day.slots, stays)])
    urgency = 2 - time_left / DAY + 1e-3 * np.array([slot.bus for slot in day.slots]) / len(problem.buses)
    groups = [(slot.bus, slot.stay, day.prices[slot.interval]) for slot in day.slots]
    minutes = _spread(design, day, groups, -time_left * urgency)
    return design.minutes if minutes is None else minutes


def _waiting(problem: DepotProblem, day: Day) -> np.ndarray:
    return np.array([slot.start - problem.buses[slot.bus].outings[slot.stay].arrival for slot in day.slots])


def _spread(design: Design, day: Day, groups: Sequence[Hashable], costs: np.ndarray) -> np.ndarray | None:
    """The cheapest minutes that keep the total of each group of slots; None if rounding leaves no such minutes."""
    if not day.slots:
        return design.minutes
    row_of = {group: row for row, group in enumerate(dict.fromkeys(groups))}
    totals = np.bincount([row_of[group] for group in groups], design.minutes).tolist()
    room = [usable * (end - start) for usable, (start, end) in zip(usable_chargers(design, day), day.intervals)]
    lp = LP()
    lp.addRows([[] for _ in totals + room], lhss=totals + [0.0] * len(room), rhss=totals + room)
    columns = [[(row_of[group], 1.0), (len(totals) + slot.interval, 1.0)] for slot, group in zip(day.slots, groups)]
    lp.addCols(columns, objs=costs.tolist(), lbs=[0.0] * len(columns), ubs=[slot.minutes for slot in day.slots])
    lp.solve()
    return np.array(lp.getPrimal()) if lp.isOptimal() else None

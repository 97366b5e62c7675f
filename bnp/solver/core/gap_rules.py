"""Branching decisions on what a bus does between two trips, and their translation for the pricer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing import UNRESTRICTED, Restrictions
from bnp_pricing.restrictions import FREE, REFUSED

Pairs = tuple[tuple[int, int], ...]


class GapRules(NamedTuple):
    together: Pairs = ()  # (i, j): trip j is the next after trip i
    apart: Pairs = ()  # (i, j): it is not
    not_after: Pairs = ()  # (i, row): the gap after trip i does not touch this slot or stop
    not_first: Pairs = ()  # (j, row): where trip j is first, the gap before it does not
    must_after: Pairs = ()  # (i, row): the gap after trip i touches it
    must_first: Pairs = ()  # (j, row): where trip j is first, the gap before it does

    def restrictions(self, tables: Tables) -> Restrictions:
        """One state for "the last trip was i" where a rule needs it, and one for "the first trip will be j".

        A gap that must touch a row begins in a further state, which only that row leads out of.
        """
        if not any(self):
            return UNRESTRICTED
        last_trips = sorted({trip for trip, _ in self.together + self.apart + self.not_after + self.must_after})
        first_trips = sorted({trip for trip, _ in self.not_first + self.must_first})
        since = {trip: 1 + index for index, trip in enumerate(last_trips)}
        until = {trip: 1 + len(since) + index for index, trip in enumerate(first_trips)}
        start = 1 + len(since) + len(until) if until else FREE
        owed = [(since[i], stop) for i, stop in self.must_after] + [(until[j], stop) for j, stop in self.must_first]
        owed = sorted(
            dict.fromkeys(owed), key=lambda debt: (debt[1] >= tables.first_slot_row, -debt[1])
        )  # last row first
        states = 1 + len(since) + len(until) + bool(until) + len(owed)

        forbidden = np.zeros((states, tables.first_meter_row), dtype=bool)
        may_end, expires = np.ones(states, dtype=bool), np.full(states, np.inf)
        bound_for = [(since[i], j) for i, j in self.together] + [(state, j) for j, state in until.items()]
        forbidden[:, [j for _, j in self.together]] = True
        forbidden[start, first_trips] = True
        overlap = tables.leeway.gap + tables.leeway.alignment  # by so much, a gap's nodes may lie after its end
        for state, j in bound_for:
            forbidden[state, : tables.trips] = True
            forbidden[state, j] = state > len(since) and forbidden[FREE, j]
            may_end[state], expires[state] = False, tables.departure[j] + overlap
        for i, row in self.apart + self.not_after:
            forbidden[since[i], row] = True
        for j, row in self.not_first:
            forbidden[until[j], row] = True
        narrower = np.asarray(forbidden[:, forbidden[FREE]].all(axis=1))

        after = np.repeat(np.arange(states, dtype=np.int32)[:, None], tables.first_meter_row, axis=1)
        entry = np.arange(states, dtype=np.int32)  # the state in which each kind of gap begins
        for owing, (state, stop) in enumerate(owed, start=states - len(owed)):
            forbidden[owing], narrower[owing], expires[owing] = forbidden[state], narrower[state], expires[state]
            forbidden[owing, : tables.park_row + 1] = True
            forbidden[owing, stop], may_end[owing] = forbidden[state, stop], False
            after[owing, stop], entry[state] = entry[state], owing
        after[:, : tables.trips] = FREE
        for trip, state in since.items():
            halt = tables.halts[trip][-1] if trip in tables.halts else None  # the gap begins after the last dwell
            after[:, [halt.passing_row, halt.charging_row] if halt else trip] = entry[state]
        after[forbidden] = REFUSED
        return Restrictions(entry[[start, *until.values()]], after, may_end, expires, narrower)

"""Branching decisions on what a bus does between two trips, and their translation for the pricer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.tables import Tables
from pricing import Restrictions, unrestricted
from pricing.restrictions import FREE


class GapRules(NamedTuple):
    together: tuple[tuple[int, int], ...] = ()  # (i, j): trip j is the next after trip i
    apart: tuple[tuple[int, int], ...] = ()  # (i, j): it is not
    not_after: tuple[tuple[int, int], ...] = ()  # (i, slot row): the gap after trip i does not book the slot
    not_first: tuple[tuple[int, int], ...] = ()  # (j, slot row): where trip j is first, the gap before does not book it

    def restrictions(self, tables: Tables) -> Restrictions:
        """One state for "the last trip was i" where a rule needs it, and one for "the first trip will be j"."""
        if not any(self):
            return unrestricted(tables.rows)
        last_trips = sorted({trip for trip, _ in self.together + self.apart + self.not_after})
        first_trips = sorted({trip for trip, _ in self.not_first})
        after = {trip: 1 + index for index, trip in enumerate(last_trips)}
        before = {trip: 1 + len(after) + index for index, trip in enumerate(first_trips)}
        states = 1 + len(after) + len(before) + bool(before)
        start = states - 1 if before else FREE

        forbidden = np.zeros((states, tables.rows), dtype=bool)
        may_end, expires = np.ones(states, dtype=bool), np.full(states, np.inf)
        bound_for = [(after[i], j) for i, j in self.together] + [(state, j) for j, state in before.items()]
        forbidden[:, [j for _, j in self.together]] = True
        forbidden[start, first_trips] = True
        for state, j in bound_for:
            forbidden[state, : tables.trips] = True
            forbidden[state, j] = state > len(after) and forbidden[FREE, j]
            may_end[state], expires[state] = False, tables.departure[j] + 1e-6
        for i, row in self.apart + self.not_after:
            forbidden[after[i], row] = True
        for j, row in self.not_first:
            forbidden[before[j], row] = True

        state_after = unrestricted(tables.rows).state_after
        state_after[: tables.trips] = FREE
        state_after[last_trips] = list(after.values())
        starts = np.array([start, *before.values()], dtype=np.int32)
        narrower = np.asarray(forbidden[:, forbidden[FREE]].all(axis=1))
        return Restrictions(starts, forbidden, may_end, state_after, expires, narrower)

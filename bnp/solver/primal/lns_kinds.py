"""The kinds of neighbourhood, and the adaptive choice among them.

As in adaptive large neighbourhood search, a kind is drawn by what it has lately gained for its work. Its odds are

    (its rate of gain / the best rate + its exploration weight) / √max(its usual work, the job's work).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.solver.primal.first_order_dive import BY_CONNECTIONS, CAREFUL, DiveSettings

MAX_OVERSIZE = 1.7  # a kind with more than so many times the problem's trips is not used, unless it is the smallest
FIRST_GUESS_WORK = 6e-4  # of an attempt on FIRST_GUESS_TRIPS trips; it grows with the square of the trips
FIRST_GUESS_TRIPS = 10
MEMORY_WORK = 20  # a kind's statistics fade by the factor e over so much of its own work
ZERO_RATE = 1e-12


class Kind(NamedTuple):
    trips: int
    dive: DiveSettings | None  # None for a plunge of the tree
    exploration: float  # its odds of being drawn while it gains nothing


KINDS = (
    Kind(trips=70, dive=CAREFUL, exploration=0.1),
    Kind(trips=140, dive=CAREFUL, exploration=0.2),
    Kind(trips=250, dive=CAREFUL, exploration=0.3),
    Kind(trips=420, dive=CAREFUL, exploration=0.3),
    Kind(trips=700, dive=CAREFUL, exploration=0.3),
    Kind(trips=1200, dive=CAREFUL, exploration=0.3),
    Kind(trips=250, dive=BY_CONNECTIONS, exploration=0.2),
    Kind(trips=420, dive=BY_CONNECTIONS, exploration=0.2),
    Kind(trips=700, dive=BY_CONNECTIONS, exploration=0.2),
    Kind(trips=1200, dive=BY_CONNECTIONS, exploration=0.2),
    Kind(trips=220, dive=None, exploration=1.0),
)


class KindSelector:
    def __init__(self, trips: int) -> None:
        sizes = np.array([kind.trips for kind in KINDS])
        self._is_usable = (sizes < MAX_OVERSIZE * trips) | (sizes == sizes.min())
        self._is_dive = np.array([kind.dive is not None for kind in KINDS])
        self._exploration = np.array([kind.exploration for kind in KINDS])
        self._gain = np.zeros(len(KINDS))
        self._work = FIRST_GUESS_WORK * (sizes / FIRST_GUESS_TRIPS) ** 2
        self._attempts = np.ones(len(KINDS))

    def draw(self, random: np.random.Generator, *, job_work: float, max_work: float, may_plunge: bool) -> Kind:
        """One whose attempts usually take no more than `max_work`, or than those of the smallest kind."""
        usual_work = self._work / self._attempts
        rate = self._gain / self._work
        fits = self._is_usable & (usual_work <= max(max_work, usual_work[0])) & (self._is_dive | may_plunge)
        odds = fits * (rate / (rate.max() + ZERO_RATE) + self._exploration) / np.maximum(usual_work, job_work) ** 0.5
        return KINDS[int(random.choice(len(KINDS), p=odds / odds.sum()))]

    def record(self, kind: Kind, *, work: float, gain: float) -> None:
        """Take in an attempt. Its gain is a share of the gap."""
        index = KINDS.index(kind)
        fading = np.exp(-work / MEMORY_WORK)
        self._gain[index] = fading * self._gain[index] + max(gain, 0)
        self._work[index] = fading * self._work[index] + work
        self._attempts[index] = fading * self._attempts[index] + 1

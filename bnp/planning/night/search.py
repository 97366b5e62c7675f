"""The search at one site: in periods first, slot by slot if that leaves a gap, and last by the exact MIP."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bnp.errors import IllegalSchedule
from bnp.planning.night import mip
from bnp.planning.night.checker import check_sessions
from bnp.planning.night.linear import Outline, fill, periods_of, relax
from bnp.planning.night.plan import NightSettings
from bnp.planning.night.slots import Charge, Night
from bnp.planning.night.starts import blended_starts
from bnp.planning.night.turns import Turns, arrangements, rounded
from bnp.planning.search import Clock, tolerance

PERIOD_MINUTES = (60, 15, 0)
# With a plan in hand, larger programs are not tried: they take long and gain little.
MOST_VARIABLES, MOST_BINARIES, MOST_NODES = 30_000, 1_000, 50
REFILLS = 6
PEAK_MARGINS = (1.0, 1.05, 1.15, 1.4)  # on the relaxation's peak, where a demand charge is paid and plugs are shared


class Search:
    """`best` is the cheapest plan so far, and `bound` is proved. It is infinite if there is no plan."""

    def __init__(self, night: Night, settings: NightSettings, clock: Clock, gap: float) -> None:
        self.night, self.settings, self.clock, self.gap = night, settings, clock, gap
        self.best: list[Charge] | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.periods = periods_of(night, PERIOD_MINUTES[0])  # of the last relaxation

    @property
    def _goes_on(self) -> bool:
        if self.best is None:
            return self.clock.left > 0 and self.bound < math.inf
        return self.clock.left > 0 and self.cost - self.bound > max(self.gap * self.cost, tolerance(self.cost) / 10)

    @property
    def is_above_every_plan(self) -> bool:
        """Whether the bound says that there is no plan, or none as cheap as one that the checker has accepted."""
        return self.bound == math.inf or self.bound > self.cost + tolerance(self.cost)

    def run(self, first_come: Turns, earlier: list[Charge] | None = None) -> None:
        """Search until the gap closes or the clock stops. The plans that are given count even without any time."""
        if not self.night.bill(first_come.charges).missing_kwh and all(first_come.charges):
            self._offer(self._staying(first_come))
        self._offer(earlier)
        if self.clock.left:
            with self.clock.interruptible():
                self._search()

    def _search(self) -> None:
        night = self.night
        for number, minutes in enumerate(PERIOD_MINUTES):
            periods = periods_of(night, minutes)
            size = sum(len(stay.rates) * len(set(periods[stay.slots])) for stay in night.stays)
            if number and not (self._goes_on and (self.best is None or size <= MOST_VARIABLES)):
                break
            self.periods, relaxed = periods, relax(night, periods, self.clock)
            self.bound = max(self.bound, relaxed.bound)
            if not (relaxed.outlines and self.clock.left):
                break
            if not night.shares_plugs:
                self._offer(fill(night, periods, relaxed.outlines, self.clock))
            elif not number:
                self._take_turns(relaxed.peak_kw, periods)
            if self._goes_on:
                self._improve(self.best, periods)
        if self._goes_on and self.best is None and not night.shares_plugs:
            self._take_turns(math.inf, periods)
        if self._goes_on and (self.best is None or mip.binaries(night) <= MOST_BINARIES):
            charges, bound = mip.solve_exactly(night, self.clock, self.gap, MOST_NODES if self.best else None)
            self._offer(charges and self._staying(self._as_turns(charges)))
            self.bound = max(self.bound, bound)
            self._improve(self.best, periods_of(night, 0))

    def _take_turns(self, peak_kw: float, periods: np.ndarray) -> None:
        night = self.night
        caps = {min(margin * peak_kw, night.limit_kw) for margin in PEAK_MARGINS} if night.peak_price else set()
        found = 0
        for cap in sorted({*caps, night.limit_kw}):
            for turns in arrangements(night, cap, self.clock):
                found += 1
                self._offer(charges := self._staying(turns))
                self._improve(charges, periods)
                if not self._goes_on:
                    return
            if found >= 3:
                break
        if self._goes_on and night.shares_plugs:
            with self.clock.allowing(self.clock.left / 2):
                blends = blended_starts(night, self.clock)
            if best := min(rounded(night, blends, self.clock), key=self._price, default=None):
                self._offer(charges := self._staying(best))
                self._improve(charges, periods)

    def _price(self, turns: Turns) -> float:
        return self.night.bill(turns.charges).total

    def _improve(self, charges: Sequence[Charge] | None, periods: np.ndarray) -> None:
        """Fill the sessions anew, and again for as long as moving the changes of piece makes them cheaper."""
        night, cost = self.night, math.inf
        for turn in range(REFILLS):
            if not charges or not self.clock.left or (turn and not self._goes_on):
                return
            outlines = [Outline.of(stay, charge) for stay, charge in zip(night.stays, charges)]
            self._offer(charges := fill(night, periods, outlines, self.clock, late=turn % 2 == 0))
            before, cost = cost, night.bill(charges).total if charges else math.inf
            if cost > min(before, 1.01 * self.cost) - tolerance(self.cost):
                return

    def _as_turns(self, charges: Sequence[Charge]) -> Turns:
        turns = Turns(self.night, self.night.limit_kw)
        for number, charge in enumerate(charges):
            turns.book(number, charge)
        return turns

    def _staying(self, turns: Turns) -> list[Charge]:
        if self.night.shares_plugs:
            return turns.stretched()
        return [Charge(0, len(charge.kwh), charge.kwh) for charge in turns.charges if charge]

    def _offer(self, charges: list[Charge] | None) -> None:
        """Keep a plan unless it costs more, or the checker refuses it. Of equal ones the later is the flatter."""
        if charges and (cost := self.night.bill(charges).total) <= self.cost + 1e-7:
            with suppress(IllegalSchedule):
                check_sessions(self.night.site, self.night.sessions(charges), self.settings)
                self.best, self.cost = charges, cost

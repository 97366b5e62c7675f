"""The variable neighbourhood search (Olsen's Algorithms 6 to 12)."""

from __future__ import annotations

import math
from itertools import cycle

import numpy as np

from bnp.baselines.siting import moves
from bnp.baselines.siting.fleet import FIRST_BLOCK, NO_LAYER, STOP
from bnp.baselines.siting.workshop import Workshop
from bnp_pricing.compiled import Floats, Ints

WEIGHTS = ((1.0, 1.0), (1.0, 0.0), (0.0, 1.0))  # of the buses' and the stations' shares, round by round
WORK_PER_TRIP = 1.5e-3  # of one search in a round, in estimated seconds
MOST_WORK = 165.0  # without a limit on time or work
IDLE_ROUNDS = 6  # without a limit, so many rounds in a row may fail
MOST_BLOCKS = 150  # in a neighbourhood, and that one block meets in a sweep
SHAKES = 10  # tries at a feasible random move


class Search:
    """Rounds of two searches: one led by the shares, which empties buses and stations, then one on the true cost."""

    def __init__(self, shop: Workshop) -> None:
        self.shop, self.day, self.fleet, self.budget = shop, shop.day, shop.fleet, shop.task.budget
        self.random = np.random.default_rng(shop.task.settings.seed)
        self.work = WORK_PER_TRIP * shop.tables.trips
        self.statistics = shop.task.statistics
        self.statistics |= {"rounds": 0, "iterations": 0}

    def run(self) -> None:
        """Improve the workshop's schedule until a limit is reached or, without one, until it stops improving."""
        shop = self.shop
        settings = shop.task.settings
        unlimited = settings.time_limit is None and settings.work_limit is None
        idle = 0
        every_row = np.arange(FIRST_BLOCK, len(self.fleet.blocks))
        builds = self.fleet.sites["build_cost"].any()
        with self.budget.at_most(MOST_WORK - self.budget.work if unlimited else math.inf):
            for weights in cycle(WEIGHTS if builds else WEIGHTS[:1]):
                standing, saved = shop.standing(), self.fleet.save(every_row)
                self._search(*weights)
                self._search(0.0, 0.0)
                if shop.standing() >= standing:
                    self.fleet.restore(saved)
                    self._search(0.0, 0.0)
                self.statistics["rounds"] += 1
                idle = 0 if shop.standing() < (standing[0], standing[1] - shop.least_gain) else idle + 1
                if unlimited and idle >= IDLE_ROUNDS:
                    return

    def _search(self, bus_weight: float, station_weight: float) -> None:
        """Basic VNS: shake k random blocks and descend. Success sets k back, and failure is undone and raises k."""
        fleet, shop = self.fleet, self.shop
        fleet.search["bus_weight"], fleet.search["station_weight"] = bus_weight, station_weight
        self._sweep(self.budget.work + 2 * self.work)
        k, end = 1, self.budget.work + self.work
        while self.budget.work < end:
            rows = self._neighbourhood(k)
            saved = fleet.save(rows)
            if self._shake(rows) + self._descend(rows) > shop.least_gain:
                shop.publish()
                k = 1
            else:
                fleet.restore(saved)
                k = k + 1 if k < min(len(fleet.in_use()), MOST_BLOCKS) else 1
            self.statistics["iterations"] += 1

    def _neighbourhood(self, k: int) -> Ints:
        """The rows of k random blocks, and last an empty one, so that a move may add a bus."""
        spare = FIRST_BLOCK + self.fleet.blocks["size"][FIRST_BLOCK:].argmin()
        return np.append(self.random.permutation(self.fleet.in_use())[:k], spare)

    def _shake(self, rows: Ints) -> float:
        """Make one feasible move at random, whatever it costs, and return its gain."""
        day, fleet, random = self.day, self.fleet, self.random
        for _ in range(SHAKES):
            one, other = random.permutation(rows)[:2]
            move, gain = random.integers(3), -math.inf
            if move < 2:
                cuts = 1 << random.choice((moves.EXCHANGE, moves.TAILS)) if move else 1 << moves.GIVE
                gain = moves.swap(day, fleet, one, other, cuts, random.random(), -math.inf, True)
            elif fleet.blocks["size"][one] and fleet.blocks["layer"][one] != NO_LAYER:
                stops = fleet.gaps[one, : fleet.blocks["size"][one] + 1, STOP]
                if (stops >= 0).any():
                    gain = moves.replan(day, fleet, one, int(random.choice(stops[stops >= 0])), -math.inf, True)
            self.shop.spend()
            if gain > -math.inf:
                return gain
        return 0.0

    def _sweep(self, end: float) -> None:
        """Go through all pairs of blocks and make the best move of each, until none gains or the work reaches `end`."""
        gained = True
        while gained and self.budget.work < end:
            rows, gained = self._neighbourhood(len(self.fleet.blocks)), False
            for index, row in enumerate(rows):
                if self._rate(row, rows[max(0, index - MOST_BLOCKS) : index + 1], apply=True).max() > 0:
                    gained = True
                    self.shop.publish()

    def _descend(self, rows: Ints) -> float:
        """Make the best move among these blocks while one gains, and return the sum of the gains."""
        gains, total = np.full((len(rows), len(rows)), -math.inf), 0.0
        for index, row in enumerate(rows):
            gains[index, : index + 1] = self._rate(row, rows[: index + 1])
        while gains.max() > 0:
            one, other = divmod(int(gains.argmax()), len(rows))
            gain = float(self._rate(rows[one], rows[other : other + 1], apply=True)[0])
            gains[one, other] = -math.inf
            if gain > 0:  # unless another move has taken its charger, or its place at a depot
                total += gain
                for index in {one, other}:
                    gains[:, index] = -math.inf
                    gains[index] = self._rate(rows[index], rows)
        return total

    def _rate(self, row: int, others: Ints, apply: bool = False) -> Floats:
        gains = np.empty(len(others))
        moves.rate(self.day, self.fleet, row, others, self.shop.least_gain, apply, gains)
        self.shop.spend()
        return gains

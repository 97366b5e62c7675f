"""How far the duals may move in one climb."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats

USUAL_LENGTH, LONGEST_LENGTH = 50.0, 200.0  # in temperatures; a longer step raises the temperature
STEADY = 0.08  # a dual that moves by this share of the length, the same way twice, has far to go
LONGEST_REACH = 50.0
FEW_ITERATIONS, MANY_ITERATIONS = 35, 70


class Steps(NamedTuple):
    """A row that is missed by 1 pulls its dual `length` times its `reach` away from the centre."""

    length: float
    reach: Floats
    last_move: Floats
    iterations: int

    @classmethod
    def first(cls, unit: float, duals: int) -> Steps:
        return cls(unit / 5, np.ones(duals), np.zeros(duals), FEW_ITERATIONS)

    def temperature(self, coldest: float) -> float:
        return max(coldest, self.length / LONGEST_LENGTH)

    def gain(self, move: Floats) -> float:
        """What a move gained according to the columns that were known."""
        return float((move**2 / self.reach).sum()) / self.length

    def after(self, move: Floats, error: float, temperature: float, trips: int, longest: float) -> Steps:
        """Longer where the known columns told the truth. `error` is by how much pricing proved them wrong."""
        gain, noise, length = self.gain(move), temperature * trips, self.length
        short = length < USUAL_LENGTH * temperature
        if error < 3 * gain or (short and error < noise / 2):
            length = min(1.4 * length, max(longest, length))
        elif error > max(10 * gain, noise * short):
            length *= 0.8
        steady = (move * self.last_move > 0) & (np.abs(move) > STEADY * self.length) & (error < max(noise, 3 * gain))
        reach = np.clip(self.reach * np.where(steady, 1.6, 0.5), 1, LONGEST_REACH)
        return Steps(length, reach, move, MANY_ITERATIONS if error < 3 * noise else FEW_ITERATIONS)

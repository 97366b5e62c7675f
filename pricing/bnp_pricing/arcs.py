"""What a graph is made from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnp_pricing.compiled import Floats, Ints

NO_ROW = -1
_WHOLE_NUMBERS = ("tail", "head", "curve", "first_row", "last_row", "side_row", "meter", "tag")


class Arcs(NamedTuple):
    """One entry an arc. Along it the level falls by `use`, must not be negative, is charged, and must reach `need`."""

    tail: Ints
    head: Ints
    cost: Floats
    use: Floats
    charge_minutes: Floats
    curve: Ints
    need: Floats
    first_row: Ints  # the arc touches the master's rows first_row, ..., last_row - 1
    last_row: Ints
    side_row: Ints  # and this one, which restrictions do not see; or NO_ROW
    meter: Ints  # the meter that counts the first `meter_minutes` of charging, or NO_ROW; the next ones count the rest
    meter_minutes: Floats
    resources: Floats  # (arcs, resources): summed along a path
    kinds: Floats  # (arcs, n): each of the last n resources also counts how often this value, 0 aside, changes
    stamp: Floats  # the caller's own; a path reports those of its first and last arc
    tag: Ints  # the caller's own

    @classmethod
    def of(cls, tail: ArrayLike, head: ArrayLike, **fields: ArrayLike) -> Arcs:
        """A field that is left out is 0, or NO_ROW, or has no resources."""
        count = np.size(tail)

        def field(name: str) -> Any:
            if name in ("resources", "kinds"):
                return np.array(fields.get(name, np.empty((count, 0))), dtype=float, order="C")
            default, whole = NO_ROW if name in ("side_row", "meter") else 0, name in _WHOLE_NUMBERS
            return np.full(count, fields.get(name, default), dtype=np.int32 if whole else float)

        fields |= {"tail": tail, "head": head}
        return cls._make(map(field, cls._fields))

    def select(self, which: Ints) -> Arcs:
        return Arcs._make(field[which] for field in self)


class Meters(NamedTuple):
    """Meter m counts one slot's energy. Each unit costs price[m], and adds share[m] to row first_row + m."""

    first_row: int = 0
    minutes: float = 1.0
    price: Floats = np.empty(0)
    share: Floats = np.empty(0)


class Vehicle(NamedTuple):
    """What holds for a path as a whole."""

    start_level: float = 0.0
    curves: Floats = np.zeros((1, 1, 2))
    limits: Floats = np.empty(0)  # one for each resource
    timed: bool = False  # the first resource is the time that passes, which allows sharper completion bounds
    recovery: Floats = np.empty((0, 2))  # (last level, minutes): what a path adds to its time at the sink
    meters: Meters = Meters()

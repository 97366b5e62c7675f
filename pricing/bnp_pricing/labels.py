"""Labels, and what a pass over the graph works with.

A label is a row of a float array. A plain one has the four fields up to ARC. A full one goes on with its STATE, the
resources used, the latest kind for each resource that counts changes, and words with a bit for each subset-row cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.arcs import Arcs, Vehicle
from bnp_pricing.compiled import Floats, Ints, inlined
from bnp_pricing.completion import Deadlines
from bnp_pricing.graph import Direction
from bnp_pricing.restrictions import Restrictions
from bnp_pricing.subset_rows import SubsetRows
from bnp_pricing.tolerances import PRUNING_LEVEL_TOLERANCE

COST, LEVEL, PARENT, ARC, STATE, RESOURCES = range(6)
PLAIN = STATE  # the width of a plain label
NO_ROOM = -1  # in place of a front's size


class Labels(NamedTuple):
    """The labels of a pass: those of node v are table[first[v] : last[v]]."""

    table: Floats
    bits: Ints  # the same memory, read as words
    first: Ints
    last: Ints
    cheapest: Floats  # by node

    @classmethod
    def empty(cls, room: int, width: int, nodes: int) -> Labels:
        table, (first, last) = np.empty((room, width)), np.zeros((2, nodes), dtype=np.int64)
        return cls(table, table.view(np.int64), first, last, np.full(nodes, np.inf))

    def with_room(self, room: int) -> Labels:
        table, used = np.empty((room, self.table.shape[1])), self.last.max()
        table[:used] = self.table[:used]
        return self._replace(table=table, bits=table.view(np.int64))


class Completions(NamedTuple):
    """Lower bounds on the cost of completing a label: the fronts of an exact plain pass in the other direction."""

    table: Floats = np.empty((0, PLAIN))
    first: Ints = np.empty(0, dtype=np.int64)
    last: Ints = np.empty(0, dtype=np.int64)
    deadlines: Deadlines = Deadlines()

    @classmethod
    def of(cls, labels: Labels) -> Completions:
        return cls(labels.table, labels.first, labels.last)


class Pass(NamedTuple):
    """All that stays the same while a graph is labelled."""

    arcs: Arcs
    vehicle: Vehicle
    time: Floats
    way: Direction
    reduced_cost: Floats
    energy_price: Floats  # by meter: the price of a unit, and the most units that may flow
    rules: Restrictions
    cuts: SubsetRows
    below: float  # only paths under this reduced cost are of interest
    to_go: Floats  # by node: no completion is cheaper
    completions: Completions


class Scratch(NamedTuple):
    """Room for the labels of the node in hand. Its front is left in trial[front[:size]]."""

    trial: Floats
    bits: Ints
    front: Ints
    spare: Ints  # (3, room)
    values: Floats
    steps: Ints  # one number: the work done

    @classmethod
    def empty(cls, room: int, width: int) -> Scratch:
        trial, lists = np.empty((room, width)), np.empty((4, room), dtype=np.int64)
        return cls(trial, trial.view(np.int64), lists[0], lists[1:], np.full(room, np.inf), np.zeros(1, dtype=np.int64))


@inlined
def completion(table: Floats, first: int, last: int, level: float) -> float:
    """The cheapest of the plain labels first, ..., last - 1 of the other direction that a label of this level meets."""
    end = last
    while first < last:
        middle = (first + last) >> 1
        if table[middle, LEVEL] + level >= -PRUNING_LEVEL_TOLERANCE:
            last = middle
        else:
            first = middle + 1
    return table[first, COST] if first < end else np.inf

"""Labels and their Pareto fronts.

A label is a row of a float array: the fields below, the resources used, and last, for each resource that counts
changes, the latest kind. A front is an array of label numbers, by rising cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Flags, Floats, Ints, inlined
from bnp_pricing.restrictions import FREE

COST, LEVEL, STATE, PARENT, ARC, RESOURCES = range(6)
NOISE = 1e-9  # costs or levels this close differ by rounding alone


class Labels(NamedTuple):
    """The labels of a pass: those of node v are table[first[v] : last[v]], by rising cost."""

    table: Floats
    first: Ints
    last: Ints


class Scratch(NamedTuple):
    """Room for the labels of the node in hand."""

    trial: Floats
    front: Ints
    merged: Ints
    highest: Floats


def new_scratch(size: int, width: int) -> Scratch:
    front, merged = np.empty((2, size), dtype=np.int64)
    return Scratch(np.empty((size, width)), front, merged, np.empty(size))


@inlined
def covers(trial: Floats, one: int, other: int, slack: Floats, narrower: Flags) -> bool:
    """Whether, cost aside, label `one` can go wherever `other` can, give or take `slack`."""
    result = trial[one, LEVEL] + slack[LEVEL] >= trial[other, LEVEL]
    if result and trial[one, STATE] != trial[other, STATE]:
        result = trial[one, STATE] == FREE and narrower[int(trial[other, STATE])]
    kinds = trial.shape[1] - len(slack)
    for field in range(RESOURCES, len(slack)):
        used = trial[one, field]
        if field + kinds >= len(slack) and trial[one, field + kinds] != 0:
            used += trial[one, field + kinds] != trial[other, field + kinds]  # `other` may get by without a change
        result &= used <= trial[other, field] + slack[field]
    return result


@inlined
def add_resources(
    table: Floats, label: int, trial: Floats, new: int, resources: Floats, kinds: Floats, arc: int
) -> None:
    """Give the label `new` the resources of `label` and of the arc."""
    first_kind = RESOURCES + resources.shape[1]
    for k in range(resources.shape[1]):
        trial[new, RESOURCES + k] = table[label, RESOURCES + k] + resources[arc, k]
    for k in range(kinds.shape[1]):
        latest, kind = table[label, first_kind + k], kinds[arc, k]
        trial[new, first_kind + k] = kind if kind != 0 else latest
        trial[new, first_kind + k - kinds.shape[1]] += is_change(latest, kind)


@inlined
def is_change(one: float, other: float) -> bool:
    return one != 0 and other != 0 and one != other


@inlined
def merge(
    trial: Floats, front: Ints, size: int, fresh: int, end: int, merged: Ints, slack: Floats, narrower: Flags
) -> int:
    """Merge the labels fresh, ..., end - 1 into the front, drop the dominated ones, and return its new size.

    No label of the front may dominate a fresh one, so only the fresh ones need to be tried as rivals.
    """
    old, kept, first_fresh = 0, 0, fresh
    while old < size or fresh < end:
        rival = fresh - 1
        if fresh == end or (old < size and trial[front[old], COST] <= trial[fresh, COST]):
            label, old = front[old], old + 1
        else:
            label, fresh = fresh, fresh + 1
        while rival >= first_fresh and not covers(trial, rival, label, slack, narrower):
            rival -= 1
        if rival >= first_fresh:
            continue
        if kept > 0:
            last = merged[kept - 1]
            if trial[label, COST] <= trial[last, COST] + NOISE and covers(trial, label, last, slack, narrower):
                trial[label, COST] = trial[last, COST]
                kept -= 1
        merged[kept] = label
        kept += 1
    for index in range(kept):
        front[index] = merged[index]
    return kept


@inlined
def merge_plain(trial: Floats, front: Ints, size: int, fresh: int, end: int, merged: Ints, slack: float) -> int:
    """`merge` for labels with only a cost and a level: their front rises in both, so one comparison decides."""
    old = kept = 0
    last_cost = covered = -np.inf
    while old < size or fresh < end:
        if fresh == end or (old < size and trial[front[old], COST] <= trial[fresh, COST]):
            label, old = front[old], old + 1
        else:
            label, fresh = fresh, fresh + 1
        if trial[label, LEVEL] > covered:
            if trial[label, COST] <= last_cost + NOISE:
                trial[label, COST] = last_cost
                kept -= 1
            merged[kept], last_cost, covered = label, trial[label, COST], trial[label, LEVEL] + slack
            kept += 1
    for index in range(kept):
        front[index] = merged[index]
    return kept


@inlined
def merge_counted(
    trial: Floats, front: Ints, size: int, fresh: int, end: int, merged: Ints, slack: float, covered: Floats, most: int
) -> int:
    """`merge` for labels whose one resource is a whole number up to `most`.

    covered[k] is the highest level among the labels so far that have used at most k.
    """
    old = kept = 0
    for used in range(most + 1):
        covered[used] = -np.inf
    while old < size or fresh < end:
        if fresh == end or (old < size and trial[front[old], COST] <= trial[fresh, COST]):
            label, old = front[old], old + 1
        else:
            label, fresh = fresh, fresh + 1
        if trial[label, LEVEL] > covered[int(trial[label, RESOURCES])]:
            for used in range(int(trial[label, RESOURCES]), most + 1):
                covered[used] = max(covered[used], trial[label, LEVEL] + slack)
            last = merged[max(kept - 1, 0)]
            is_tie = kept > 0 and trial[label, COST] <= trial[last, COST] + NOISE
            if (
                is_tie
                and trial[label, RESOURCES] <= trial[last, RESOURCES]
                and trial[label, LEVEL] > trial[last, LEVEL]
            ):
                trial[label, COST] = trial[last, COST]
                kept -= 1
            merged[kept] = label
            kept += 1
    for index in range(kept):
        front[index] = merged[index]
    return kept


@inlined
def store(table: Floats, start: int, trial: Floats, front: Ints, size: int) -> None:
    for index in range(size):
        label, row = front[index], start + index
        for field in range(RESOURCES):
            table[row, field] = trial[label, field]
    for field in range(RESOURCES, trial.shape[1]):
        for index in range(size):
            table[start + index, field] = trial[front[index], field]

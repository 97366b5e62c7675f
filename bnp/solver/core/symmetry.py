"""Twins: trips that are the same in all but their id, so that swapping them turns a schedule into one as good.

A child that denies something of one trip may deny it of its twins too. This is orbital branching (Ostrowski et al.
2011): a schedule in which a twin does it has a symmetric image in the other child. It holds as long as the node's
decisions treat the twins alike.
"""

from __future__ import annotations

from bnp.solver.core.problem import Problem


def twins(problem: Problem, trip: int) -> list[int]:
    """The trip, and those that this problem cannot tell from it."""
    alike = problem.tables.identical_trips.get(trip, ())
    return [trip, *(other for other in alike if other != trip and _can_swap(problem, trip, other))]


def _can_swap(problem: Problem, one: int, other: int) -> bool:
    def swapped(row: int) -> int:
        return {one: other, other: one}.get(row, row)

    if problem.capacity[one] != problem.capacity[other] or problem.next_trip is not problem.tables.next_trip:
        return False
    if {(layer, swapped(trip)) for layer, trip in problem.forbidden} != set(problem.forbidden):
        return False
    rules = problem.connection_rules
    return all({(swapped(trip), swapped(row)) for trip, row in pairs} == set(pairs) for pairs in rules)

"""Adding cuts to a node, and dropping those that have fallen idle."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bnp.errors import InputError
from bnp.model.limits import Cut
from bnp.network.amounts import tabulate
from bnp.solver.core.context import Context
from bnp.solver.core.cuts import Inequality, SubsetRow, Sum
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.extensions import Separator
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import Start
from bnp.solver.tree.subset_rows import subset_rows
from bnp.tolerances import INTEGRALITY

PATIENCE = 5  # rounds in a row at one node in which the user's cuts may gain little


class Cutting:
    """The user's separators are asked at every node. Ours rests for twice as many nodes each time it gains little."""

    def __init__(self, context: Context, separators: Sequence[Separator]) -> None:
        self.context, self.separators = context, list(separators)
        self._rest, self._pause = 0, 1
        self.begin_node()

    def begin_node(self) -> None:
        self._rest -= 1
        self._bound: float | None = None  # before the last round
        self._rounds = self._idle_rounds = 0
        self._ours_came = False

    def cuts(self, node: Node, bound: float) -> list[Inequality]:
        """The next round's cuts; none when it is time to branch."""
        context = self.context
        if self._bound is not None:
            needed = context.tuning.cut_gain * (context.incumbent.cost - self._bound)
            self._judge(bound - self._bound > needed * (1 if self._pause == 1 else 3))
        theirs = [cut for separate in self.separators * (self._idle_rounds < PATIENCE) for cut in separate(node) or ()]
        buses = float(node.problem.fleet.members[TOTAL, node.support.layer] @ node.weights)
        is_due = self._rest <= 0 and context.uses("cuts") and abs(buses - round(buses)) < INTEGRALITY
        ours = violated(node, subset_rows(node)) if is_due else []
        self._bound, self._ours_came = bound, bool(ours)
        cuts = violated(node, [_vetted(node, cut) for cut in theirs])
        if sums := [cut for cut in cuts if isinstance(cut, Sum)]:
            context.incumbent.expect(sums)
        return cuts + ours

    def _judge(self, has_paid: bool) -> None:
        self._idle_rounds, self._rounds = 0 if has_paid else self._idle_rounds + 1, self._rounds + 1
        if self._ours_came and not has_paid:
            self._pause = 2 * self._pause if self._rounds == 1 else max(self._pause // 2, 2)
            self._rest = self._pause


def _vetted(node: Node, cut: object) -> Inequality:
    if isinstance(cut, Cut):
        return replace(Sum.of(tabulate(node.instance, cut, node.layers), cut.least), source=cut)
    if not isinstance(cut, SubsetRow):
        raise InputError(f"separators: a separator must yield Cuts or SubsetRows, not {cut!r}")
    trips = tuple(cut.trips)
    memory = range(node.problem.tables.trips) if cut.memory is None else tuple(cut.memory)
    node.require_numbers([*trips, *memory], [])
    if len(trips) != 3 or len(set(trips)) != 3:
        raise InputError(f"separators: a SubsetRow needs three different trips, not {cut.trips!r}")
    return SubsetRow(trips, tuple({*trips, *memory}))


def violated(node: Node, cuts: Iterable[Inequality]) -> list[Inequality]:
    """Those that the LP solution breaks."""
    found = replace(node.problem.cuts, items=tuple(cuts))
    if not len(found):
        return []
    sums = node.weights @ found.coefficients(node.support) + found.coefficients(node.problem.fixed).sum(axis=0)
    return list(found.select((sums < found.sides[0] - INTEGRALITY) | (sums > found.sides[1] + INTEGRALITY)).items)


def with_cuts(problem: Problem, cuts: Iterable[Inequality]) -> Problem:
    """A subset row on the same trips as an earlier one gives that one a longer memory."""
    items = list(problem.cuts.items)
    places = {frozenset(cut.trips): place for place, cut in enumerate(items) if isinstance(cut, SubsetRow)}
    for cut in cuts:
        place = places.setdefault(frozenset(cut.trips), len(items)) if isinstance(cut, SubsetRow) else len(items)
        if place == len(items):
            items.append(cut)
        elif isinstance(cut, SubsetRow) and isinstance(known := items[place], SubsetRow):
            items[place] = replace(cut, memory=tuple({*(cut.memory or ()), *(known.memory or ())}))
    return replace(problem, cuts=replace(problem.cuts, items=tuple(items)))


def without_idle_cuts(problem: Problem, start: Start) -> tuple[Problem, Start]:
    """Drop the separators' rows that are basic in this start, which then fits the smaller problem."""
    rows, basis = problem.rows, start.basis
    assert basis is not None
    keep = np.ones(len(rows), dtype=bool)
    keep[rows.first_cut :] = [isinstance(cut, Sum) and cut.source is None for cut in problem.cuts.items]
    keep[basis.tight] = keep[basis.slacks // 2] = True
    if keep.all():
        return problem, start
    place = np.cumsum(keep) - 1
    basis = basis._replace(tight=place[basis.tight], slacks=2 * place[basis.slacks // 2] + basis.slacks % 2)
    cuts = problem.cuts.select(keep[rows.first_cut :])
    return replace(problem, cuts=cuts), start._replace(duals=rows.projected(start.duals)[keep], basis=basis)

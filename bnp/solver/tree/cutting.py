"""Adding cuts to a node, and dropping those that have fallen idle."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bnp.solver.core.cuts import Cut, SubsetRow
from bnp.solver.core.problem import Problem
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import Start

VIOLATED = 1e-4


def violated(node: Node, cuts: Iterable[Cut]) -> list[Cut]:
    """Those that the LP solution breaks."""
    found = replace(node.problem.cuts, items=tuple(cuts))
    sums = node.weights @ found.coefficients(node.support) + found.coefficients(node.problem.fixed).sum(axis=0)
    return list(found.select((sums < found.sides[0] - VIOLATED) | (sums > found.sides[1] + VIOLATED)).items)


def with_cuts(problem: Problem, cuts: Iterable[Cut]) -> Problem:
    """A subset row on the same trips as an earlier one gives that one a longer memory."""
    items = list(problem.cuts.items)
    places = {frozenset(cut.trips): place for place, cut in enumerate(items) if isinstance(cut, SubsetRow)}
    for cut in cuts:
        place = places.setdefault(frozenset(cut.trips), len(items)) if isinstance(cut, SubsetRow) else len(items)
        if place == len(items):
            items.append(cut)
        elif isinstance(cut, SubsetRow) and isinstance(known := items[place], SubsetRow):
            items[place] = replace(cut, memory=tuple({*cut.memory, *known.memory}))
    return replace(problem, cuts=replace(problem.cuts, items=tuple(items)))


def without_idle_cuts(problem: Problem, start: Start) -> tuple[Problem, Start]:
    """Drop the subset rows that are basic in this start, which then fits the smaller problem."""
    rows, basis = problem.rows, start.basis
    assert basis is not None
    keep = np.ones(len(rows), dtype=bool)
    keep[rows.first_cut :] = [not isinstance(cut, SubsetRow) for cut in problem.cuts.items]
    keep[basis.tight] = keep[basis.slacks // 2] = True
    if keep.all():
        return problem, start
    place = np.cumsum(keep) - 1
    basis = basis._replace(tight=place[basis.tight], slacks=2 * place[basis.slacks // 2] + basis.slacks % 2)
    return replace(problem, cuts=problem.cuts.select(keep[rows.first_cut :])), Start(start.columns, start.duals[keep], basis)

"""Branching rules. Each returns children that exclude the LP solution and together hold all the problem's schedules,
the most promising first, or no children if it finds nothing fractional.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnp.network.blocks import gaps
from bnp.network.columns import Columns
from bnp.search.fleet import TOTAL
from bnp.search.problem import Problem
from bnp.search.relaxation import ZERO, Relaxation
from pricing.compiled import Floats, Ints

Rule = Callable[[Problem, Relaxation], list[Problem]]
FRACTIONAL = 10 * ZERO


def _fractionality(values: Floats) -> Floats:
    return np.abs(values - np.round(values))


def on_fleet(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    """The number of buses: in all, else of a type, at a depot or in a layer."""
    buses = problem.fleet.members[:, relaxation.support.layer] @ relaxation.weights
    fractionality = _fractionality(buses)
    group = TOTAL if fractionality[TOTAL] > FRACTIONAL else int(fractionality.argmax())
    if fractionality[group] <= FRACTIONAL:
        return []
    return [
        problem.with_buses(least=math.ceil(buses[group]), group=group),
        problem.with_buses(most=math.floor(buses[group]), group=group),
    ]


def on_station(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    """A station that is used but not paid for is either built or closed."""
    support = relaxation.support
    sessions = np.bincount(support.rows, support.spread(relaxation.weights), minlength=problem.tables.rows)
    unpaid = np.flatnonzero((sessions > 0) & (problem.build_cost > 0))
    if not len(unpaid):
        return []
    row = int(unpaid[np.argmax(problem.build_cost[unpaid] * sessions[unpaid])])
    build_cost = problem.build_cost.copy()
    build_cost[row] = 0
    return [replace(problem, build_cost=build_cost, paid=problem.paid + problem.build_cost[row]), problem.closing(row)]


def on_layer(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    """A trip is run from one layer, or it is not."""
    support, layers = relaxation.support, len(problem.graphs)
    is_trip = support.rows < problem.tables.trips
    keys = (support.rows.astype(int) * layers + support.spread(support.layer))[is_trip]
    keys, shares = _fractional_sums(keys, support.spread(relaxation.weights)[is_trip])
    if not len(keys):
        return []
    trip, layer = divmod(int(keys[0]), layers)
    return [problem.barring(set(range(layers)) - {layer}, trip), problem.barring([layer], trip)]


def on_follow_on(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    """One trip is the next after another, or it is not."""
    support, trips, rules = relaxation.support, problem.tables.trips, problem.gap_rules
    is_trip = support.rows < trips
    rows, owner = support.rows[is_trip].astype(int), support.spread(np.arange(len(support)))[is_trip]
    follows = owner[:-1] == owner[1:]
    keys, shares = _fractional_sums((rows[:-1] * trips + rows[1:])[follows], relaxation.weights[owner[1:][follows]])
    if not len(keys):
        return []
    pair = divmod(int(keys[0]), trips)
    return [
        replace(problem, gap_rules=rules._replace(together=(*rules.together, pair))),
        replace(problem, gap_rules=rules._replace(apart=(*rules.apart, pair))),
    ]


def on_slot(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    """If more gaps share a slot than it has chargers, then of any chargers + 1 of them one does without."""
    users: dict[int, dict[tuple[str, int], float]] = defaultdict(lambda: defaultdict(float))
    for column, weight in zip(relaxation.support, relaxation.weights):
        for gap in gaps(problem.tables, column):
            for slot in gap.slots:
                key = ("not_after", gap.before) if gap.before is not None else ("not_first", gap.after or 0)
                users[slot][key] += weight
    crowded = {
        slot: sorted(shares, key=shares.__getitem__)[-int(problem.capacity[slot]) - 1 :]
        for slot, shares in users.items()
        if len(shares) > problem.capacity[slot]
    }
    if not crowded:
        return []
    slot, rules = max(crowded, key=lambda slot: users[slot][crowded[slot][0]]), problem.gap_rules
    return [
        replace(problem, gap_rules=rules._replace(**{kind: (*getattr(rules, kind), (trip, slot))}))
        for kind, trip in crowded[slot]
    ]


def _fractional_sums(keys: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """The keys whose weights add up to a fraction, and those sums, the nearest to one half first."""
    keys, index = np.unique(keys, return_inverse=True)
    sums = np.bincount(index, weights, minlength=len(keys))
    order = np.argsort(-_fractionality(sums), kind="stable")[: np.count_nonzero(_fractionality(sums) > FRACTIONAL)]
    return keys[order], sums[order]


RULES: tuple[Rule, ...] = (on_fleet, on_station, on_layer, on_follow_on, on_slot)


def branch(problem: Problem, relaxation: Relaxation) -> list[Problem]:
    return next(filter(None, (rule(problem, relaxation) for rule in RULES)), [])


def cheapest_variants(problem: Problem, relaxation: Relaxation) -> Columns:
    """The schedule of a solution on which no rule branches: for each first trip, the cheapest column in use."""
    chosen = {}
    for column in sorted(relaxation.support, key=lambda column: -column.cost):
        chosen[int(column.rows[column.rows < problem.tables.trips][0])] = column
    return Columns.of(chosen.values())

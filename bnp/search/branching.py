"""Branching rules. Each offers splits: children that exclude the LP solution and together hold every schedule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.network.blocks import gaps
from bnp.network.columns import Columns
from bnp.search.fleet import TOTAL
from bnp.search.problem import Problem
from bnp.search.relaxation import ZERO, Relaxation
from pricing.compiled import Floats, Ints

FRACTIONAL = 10 * ZERO


class Split(NamedTuple):
    subject: tuple[str, int]  # the same wherever in the tree this decision comes up
    balance: float  # how far the LP solution is from the nearest child, up to 0.5
    children: Callable[[], list[Problem]]  # the most promising first


Rule = Callable[[Problem, Relaxation], Iterator[Split]]


def on_total_fleet(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """The number of buses."""
    return (split for split in on_fleet(problem, relaxation) if split.subject == ("fleet", TOTAL))


def on_fleet(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """The number of buses of a type, at a depot or in a layer."""

    def children(group: int) -> list[Problem]:
        fewer = math.floor(buses[group])
        return [problem.with_buses(least=fewer + 1, group=group), problem.with_buses(most=fewer, group=group)]

    buses = problem.fleet.members[:, relaxation.support.layer] @ relaxation.weights
    for group, balance in _fractional(np.arange(len(buses)), buses):
        yield Split(("fleet", group), balance, partial(children, group))


def on_station(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """A station that is used but not paid for is either built or closed."""

    def children(row: int) -> list[Problem]:
        unpaid = problem.build_cost.copy()
        unpaid[row] = 0
        return [replace(problem, build_cost=unpaid, paid=problem.paid + problem.build_cost[row]), problem.closing(row)]

    support = relaxation.support
    stake = problem.build_cost * np.bincount(support.rows, support.spread(relaxation.weights), problem.tables.rows)
    if stake.any():
        yield Split(("station", int(stake.argmax())), 0.5, partial(children, int(stake.argmax())))


def on_layer(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """A trip is run from one layer, or it is not."""

    def children(trip: int, layer: int) -> list[Problem]:
        return [problem.barring((k for k in range(layers) if k != layer), trip), problem.barring([layer], trip)]

    support, layers = relaxation.support, len(problem.graphs)
    is_trip = support.rows < problem.tables.trips
    keys = support.rows.astype(int) * layers + support.spread(support.layer)
    seen = set()
    for key, balance in _fractional(keys[is_trip], support.spread(relaxation.weights)[is_trip]):
        if key // layers not in seen:
            seen.add(key // layers)
            yield Split(("layer", key), balance, partial(children, *divmod(key, layers)))


def on_follow_on(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """One trip is the next after another, or it is not."""

    def children(pair: tuple[int, int]) -> list[Problem]:
        return [_with_gap_rule(problem, "together", pair), _with_gap_rule(problem, "apart", pair)]

    support, trips = relaxation.support, problem.tables.trips
    is_trip = support.rows < trips
    rows, owner = support.rows[is_trip].astype(int), support.spread(np.arange(len(support)))[is_trip]
    follows = owner[:-1] == owner[1:]
    for key, balance in _fractional((rows[:-1] * trips + rows[1:])[follows], relaxation.weights[owner[1:][follows]]):
        yield Split(("follow-on", key), balance, partial(children, divmod(key, trips)))


def on_slot(problem: Problem, relaxation: Relaxation) -> Iterator[Split]:
    """If more gaps share a slot than it has chargers, then of any chargers + 1 of them one does without."""

    def children(slot: int, crowd: list[tuple[str, int]]) -> list[Problem]:
        return [_with_gap_rule(problem, kind, (trip, slot)) for kind, trip in crowd]

    users: dict[int, dict[tuple[str, int], float]] = defaultdict(lambda: defaultdict(float))
    for column, weight in zip(relaxation.support, relaxation.weights):
        for gap in gaps(problem.tables, column):
            for slot in gap.slots:
                users[slot][("not_first", gap.after or 0) if gap.before is None else ("not_after", gap.before)] += (
                    weight
                )
    for slot, shares in users.items():
        if len(shares) > problem.capacity[slot]:
            crowd = sorted(shares, key=shares.__getitem__)[-int(problem.capacity[slot]) - 1 :]
            yield Split(("slot", slot), min(shares[crowd[0]], 0.5), partial(children, slot, crowd))


def _with_gap_rule(problem: Problem, kind: str, pair: tuple[int, int]) -> Problem:
    rules = problem.gap_rules
    return replace(problem, gap_rules=rules._replace(**{kind: (*getattr(rules, kind), pair)}))


def _fractional(keys: Ints, weights: Floats) -> list[tuple[int, float]]:
    """The keys whose weights add up to a fraction, each with that sum's distance from a whole number."""
    keys, index = np.unique(keys, return_inverse=True)
    sums = np.bincount(index, weights, minlength=len(keys))
    distance = np.abs(sums - np.round(sums))
    return list(zip(keys[distance > FRACTIONAL].tolist(), distance[distance > FRACTIONAL].tolist()))


STAGES: tuple[tuple[Rule, ...], ...] = (
    (on_total_fleet,),
    (on_station,),
    (on_fleet, on_layer, on_follow_on),
    (on_slot,),
)


def splits(problem: Problem, relaxation: Relaxation) -> list[Split]:
    """The splits of the first stage that offers any."""
    offers = ([split for rule in stage for split in rule(problem, relaxation)] for stage in STAGES)
    return next(filter(None, offers), [])


def cheapest_variants(problem: Problem, relaxation: Relaxation) -> Columns:
    """The schedule of a solution that no rule splits: for each first trip, the cheapest column in use."""
    chosen = {}
    for column in sorted(relaxation.support, key=lambda column: -column.cost):
        chosen[int(column.rows[column.rows < problem.tables.trips][0])] = column
    return Columns.of(chosen.values())

"""Branching rules. Each proposes decisions whose children all exclude the LP solution."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from bnp.errors import InputError
from bnp.extensions import BranchingRule
from bnp.network.blocks import gaps
from bnp.network.columns import Columns
from bnp.network.trips import slot_rows
from bnp.solver.core.fleet import TOTAL
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import ZERO
from bnp.solver.tree.decisions import Built, Buses, Crowd, Follows, Place, RunsFrom, Split, StopsAt
from bnp_pricing.compiled import Floats, Ints

FRACTIONAL = 10 * ZERO


def on_total_fleet(node: Node) -> Iterator[Split]:
    """The number of buses."""
    return (split for split in on_fleet(node) if split.decision == Buses(TOTAL, 0))


def on_fleet(node: Node) -> Iterator[Split]:
    """The number of buses of a type, at a depot or in a layer."""
    buses = node.problem.fleet.members[:, node.support.layer] @ node.weights
    for group, balance in _fractional(np.arange(len(buses)), buses):
        yield Split(Buses(group, math.floor(buses[group])), balance)


def on_station(node: Node) -> Iterator[Split]:
    """Whether a station that is used but not paid for is built."""
    support, problem = node.support, node.problem
    stake = problem.build_cost * np.bincount(support.rows, support.spread(node.weights), problem.tables.rows)
    if stake.any():
        yield Split(Built(int(stake.argmax())), 0.5)


def on_layer(node: Node) -> Iterator[Split]:
    """Whether a trip is run from one layer."""
    support, layers = node.support, len(node.layers)
    is_trip = support.rows < node.problem.tables.trips
    keys = support.rows.astype(int) * layers + support.spread(support.layer)
    seen = set()
    for key, balance in _fractional(keys[is_trip], support.spread(node.weights)[is_trip]):
        trip, layer = divmod(key, layers)
        if trip not in seen:
            seen.add(trip)
            yield Split(RunsFrom(trip, (layer,)), balance)


def on_follow_on(node: Node) -> Iterator[Split]:
    """Whether one trip is the next after another."""
    support, trips = node.support, node.problem.tables.trips
    is_trip = support.rows < trips
    rows, owner = support.rows[is_trip].astype(int), support.spread(np.arange(len(support)))[is_trip]
    follows = owner[:-1] == owner[1:]
    for key, balance in _fractional((rows[:-1] * trips + rows[1:])[follows], node.weights[owner[1:][follows]]):
        yield Split(Follows(*divmod(key, trips)), balance)


def on_slot(node: Node) -> Iterator[Split]:
    """Who does without a slot that more places share than it has chargers."""
    users: dict[int, dict[Place, float]] = defaultdict(lambda: defaultdict(float))
    for place, _, slots, weight in _stops(node):
        for slot in slots:
            users[slot][place] += weight
    for slot, shares in users.items():
        if len(shares) > (chargers := int(node.problem.capacity[slot])):
            crowd = sorted(shares, key=shares.__getitem__)[-chargers - 1 :]
            yield Split(Crowd(slot, tuple(crowd)), min(shares[crowd[0]], 0.5))


def on_stop(node: Node) -> Iterator[Split]:
    """Where a block stops. This matters only when the cheapest stops break a row of the user's."""
    if not node.problem.has_room_for(cheapest_variants(node)):
        shares: dict[StopsAt, float] = defaultdict(float)
        for place, row, _, weight in _stops(node):
            shares[StopsAt(place, row)] += weight
        yield from (Split(stop, min(share, 1 - share)) for stop, share in shares.items() if share < 1 - ZERO / 2)


def _stops(node: Node) -> Iterator[tuple[Place, int, Iterable[int], float]]:
    """Each stop of the LP solution: its place, its row, its slots and its column's weight."""
    tables = node.problem.tables
    for column, weight in zip(node.support, node.weights):
        for gap in gaps(tables, column):
            if gap.stop is not None:
                place = Place("first", gap.after or 0) if gap.before is None else Place("after", gap.before)
                yield place, gap.stop, gap.slots, weight
            for row, halt in zip(gap.halts, tables.halts.get(gap.before or 0, ())):
                if row == halt.charging_row:
                    slots = slot_rows(tables, halt.station, halt.dwell.arrival, halt.dwell.departure)
                    yield Place("dwell", row), row, slots, weight


def _fractional(keys: Ints, weights: Floats) -> list[tuple[int, float]]:
    """The keys whose weights add up to a fraction, each with that sum's distance from a whole number."""
    keys, index = np.unique(keys, return_inverse=True)
    sums = np.bincount(index, weights, minlength=len(keys))
    distance = np.abs(sums - np.round(sums))
    return list(zip(keys[distance > FRACTIONAL].tolist(), distance[distance > FRACTIONAL].tolist()))


FIRST_STAGES: tuple[tuple[BranchingRule, ...], ...] = ((on_total_fleet,), (on_station,))
LAST_STAGES: tuple[tuple[BranchingRule, ...], ...] = ((on_fleet, on_layer, on_follow_on), (on_slot,), (on_stop,))


def splits(node: Node) -> list[Split]:
    """The splits of the first stage that offers any. Each rule of the user's is a stage, between ours."""
    theirs = [(_vetted(rule),) for rule in node.context.extensions.branching]
    for stage in (*FIRST_STAGES, *theirs, *LAST_STAGES):
        if offers := [split for rule in stage for split in rule(node)]:
            return offers
    return []


def _vetted(rule: BranchingRule) -> BranchingRule:
    """The rule without the splits that leave the LP solution standing, on which the tree would never end."""

    def vetted(node: Node) -> Iterator[Split]:
        for split in rule(node) or ():
            decision = split.decision if isinstance(split, Split) else None
            if type(decision) is Follows:
                node.require_numbers([decision.before, decision.after], [])
            elif type(decision) is RunsFrom:
                decision = RunsFrom(decision.trip, tuple(decision.layers))
                node.require_numbers([decision.trip], decision.layers)
            else:
                raise InputError(f"branching: a rule must yield Splits of Follows or RunsFrom, not {split!r}")
            if not any(child.allows(node.support).all() for child in decision.children(node.problem)):
                yield Split(decision, min(max(float(split.balance), 0.0), 0.5))

    return vetted


def cheapest_variants(node: Node) -> Columns:
    """The schedule of a solution that no rule splits: for each first trip, the cheapest column in use."""
    chosen = {}
    for column in sorted(node.support, key=lambda column: -column.cost):
        chosen[int(column.rows[column.rows < node.problem.tables.trips][0])] = column
    return Columns.of(chosen.values())

"""Branching rules. Each proposes decisions whose children all exclude the LP solution.

Whether a yes-or-no question is open is never read off a sum of weights. It is open if the solution has a column on each
side of it. The node allows both columns, so it has not decided the question, and each child loses one of them.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from bnp.errors import InputError
from bnp.network.blocks import gaps
from bnp.network.columns import Columns
from bnp.network.terms import block_term, first_leg_term, term_count, terms_of
from bnp.network.trips import slot_rows
from bnp.solver.core.decisions import Built, Buses, Count, Crowd, Follows, Peak, Place, RunsFrom, Split, StopsAt
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.purchases import NONE
from bnp.solver.extensions import BranchingRule
from bnp.solver.master.node import Node
from bnp.tolerances import INTEGRALITY, ROW_NOISE, ZERO_WEIGHT
from bnp_pricing.compiled import Floats, Ints

CLEAR_BALANCE = 1e-3  # a split that is more lopsided is taken only if no rule has a clearer one
UNPAID_PEAK = 0.01  # in chargers; a smaller excess over the peak that is paid for is left to the later rules
PEAK_MARGIN = 100 * ROW_NOISE  # by which a cap lies under the column that it is to exclude


def on_total_fleet(node: Node) -> Iterator[Split]:
    """The number of buses."""
    return (split for split in on_fleet(node) if split.decision == Buses(TOTAL, 0))


def on_fleet(node: Node) -> Iterator[Split]:
    """The number of buses of a type, at a depot or in a layer."""
    fleet = node.problem.fleet
    buses = np.clip(fleet.members[:, node.support.layer] @ node.weights, fleet.least, fleet.most)
    for group, balance in _fractional(np.arange(len(buses)), buses):
        yield Split(Buses(group, math.floor(buses[group])), balance)


def on_station(node: Node) -> Iterator[Split]:
    """Whether a station that is used but not fully paid for is built."""
    tables, purchases = node.problem.tables, node.problem.purchases
    unbuilt = purchases.open_stations(node.problem.capacity)
    stations = purchases.built_station[unbuilt]
    usage = node.support.usage(tables.rows, node.weights)
    is_unpaid = purchases.built_shares(usage)[unbuilt] < 1 - ZERO_WEIGHT
    stake = purchases.price[unbuilt] * usage[tables.trips + stations] * is_unpaid
    if stake.any():
        yield Split(Built(int(stations[stake.argmax()])), 0.5)


def on_peak(node: Node) -> Iterator[Split]:
    """How high a station's peak is, where one block alone draws more than the LP pays for."""
    problem, support, purchases = node.problem, node.support, node.problem.purchases
    peaks = np.flatnonzero(purchases.built_station == NONE)
    if len(peaks):
        paid = purchases.needed(support.usage(problem.tables.rows, node.weights), problem.capacity)
        variable = purchases.variable[support.rows]
        alone = support.amounts - problem.capacity[support.rows] + purchases.unpaid[variable]
        for peak in peaks.tolist():
            above = np.sort(alone[(variable == peak) & (alone > paid[peak] + UNPAID_PEAK)])
            if len(above):
                yield Split(Peak(peak, float(above[len(above) // 2]) - PEAK_MARGIN), 0.5)


def on_counts(node: Node) -> Iterator[Split]:
    """The number of sessions, of stops at a place, or of deadheads between two places that several trips share.

    A timetable has many equally good ways to chain its trips. Forbidding one leaves the others, but these counts bind.
    """
    tables = node.problem.tables
    ends, starts = (np.bincount(places, minlength=tables.places) for places in (tables.destination, tables.origin))
    if max(ends.max(), starts.max()) == 1:  # no trips share a place, so a single hand-over binds better
        return
    owner, keys = terms_of(tables, node.support)
    terms, weights = keys % term_count(tables), node.weights[owner]
    is_session = (terms >= tables.trips) & (terms < tables.park_row)
    for _, balance in _fractional(terms[is_session] * 0, weights[is_session]) if len(tables.stations) > 1 else ():
        yield Split(Count(tuple(range(tables.trips, tables.park_row)), math.floor(weights[is_session].sum())), balance)
    shared = np.zeros(term_count(tables), dtype=bool)
    shared[tables.trips : block_term(tables)] = True
    shared[first_leg_term(tables) :] = (ends[tables.leg_origin] != 1) & (starts[tables.leg_destination] != 1)
    sums = np.bincount(terms, weights)
    for term, balance in _fractional(terms[shared[terms]], weights[shared[terms]]):
        yield Split(Count((term,), math.floor(sums[term])), balance)


def on_layer(node: Node) -> Iterator[Split]:
    """Whether a trip is run from one layer."""
    support = node.support
    layers = len(node.layers)
    is_trip = support.rows < node.problem.tables.trips
    keys = support.rows.astype(int) * layers + support.spread(support.layer)
    keys, shares = _totals(keys[is_trip], support.spread(node.weights)[is_trip])
    trips, first, layers_used = np.unique(keys // layers, return_index=True, return_counts=True)
    for trip, position in zip(trips[layers_used > 1].tolist(), first[layers_used > 1].tolist()):
        yield Split(RunsFrom(trip, (int(keys[position] % layers),)), _balance(shares[position]))


def on_follow_on(node: Node) -> Iterator[Split]:
    """Whether one trip is the next after another."""
    support = node.support
    trips = node.problem.tables.trips
    owner, before, after = support.handovers(trips)
    is_inner = (before >= 0) & (after >= 0)
    pairs = (before.astype(int) * trips + after)[is_inner]
    keys, shares = _totals(pairs, node.weights[owner[is_inner]])
    _, columns_with_pair = np.unique(pairs, return_counts=True)
    columns_with_trip = np.bincount(support.rows[support.rows < trips], minlength=trips)
    is_open = columns_with_pair < np.maximum(columns_with_trip[keys // trips], columns_with_trip[keys % trips])
    for key, share in zip(keys[is_open].tolist(), shares[is_open].tolist()):
        yield Split(Follows(*divmod(key, trips)), _balance(share))


def on_slot(node: Node) -> Iterator[Split]:
    """Who does without a slot that more places share than it has chargers."""
    users: dict[int, dict[Place, float]] = defaultdict(lambda: defaultdict(float))
    for place, _, slots, weight in _stops(node):
        for slot in slots:
            users[slot][place] += weight
    for slot, shares in users.items():
        if len(shares) > node.problem.capacity[slot]:
            chargers = int(node.problem.capacity[slot])
            crowd = sorted(shares, key=shares.__getitem__)[-chargers - 1 :]
            yield Split(Crowd(slot, tuple(crowd)), min(shares[crowd[0]], 0.5))


def on_stop(node: Node) -> Iterator[Split]:
    """Where a block stops, and in which slots. This matters only where blocks share more than chargers."""
    tables = node.problem.tables
    if not (len(node.problem.cuts) or tables.meter_zero_row):
        return
    weights: dict[StopsAt, list[float]] = defaultdict(list)
    for place, row, slots, weight in _stops(node):
        for one in (row, *(slots if tables.meter_zero_row and place.kind != "dwell" else ())):
            weights[StopsAt(place, one)].append(weight)
    passing = _columns_by_place(node)
    for stop, own in weights.items():
        if len(own) < passing[stop.place]:
            yield Split(stop, _balance(sum(own)))


def _columns_by_place(node: Node) -> Counter[Place]:
    """How many of the solution's columns could stop at each place."""
    tables = node.problem.tables
    counts: Counter[Place] = Counter()
    for _, trips in node.support.chains(tables.trips):
        counts[Place("first", trips[0])] += 1
        for trip in trips:
            counts[Place("after", trip)] += 1
            counts.update(Place("dwell", halt.charging_row) for halt in tables.halts.get(trip, ()))
    return counts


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


def _totals(keys: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """The distinct keys, and the sum of the weights of each."""
    distinct, index = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(index, weights, minlength=len(distinct)).astype(float)


def _balance(share: float) -> float:
    return max(min(float(share), 1 - float(share)), 0.0)


def _fractional(keys: Ints, weights: Floats) -> list[tuple[int, float]]:
    """The keys whose weights add up to a fraction, each with that sum's distance from a whole number."""
    keys, sums = _totals(keys, weights)
    distance = np.abs(sums - np.round(sums))
    return list(zip(keys[distance > INTEGRALITY].tolist(), distance[distance > INTEGRALITY].tolist()))


FIRST_STAGES: tuple[tuple[BranchingRule, ...], ...] = ((on_total_fleet,), (on_station,), (on_peak,))
LAST_STAGES: tuple[tuple[BranchingRule, ...], ...] = (
    (on_fleet, on_counts, on_layer, on_follow_on),
    (on_slot,),
    (on_stop,),
)


def splits(node: Node, rules: Iterable[BranchingRule]) -> list[Split]:
    """The splits of the first stage that offers clear ones, or else any. Each rule of the user's is a stage."""
    theirs = [(_vetted(rule),) for rule in rules]
    lopsided: list[Split] = []
    for stage in (*FIRST_STAGES, *theirs, *LAST_STAGES):
        offers = [split for rule in stage for split in rule(node)]
        if clear := [split for split in offers if split.balance > CLEAR_BALANCE or stage in theirs]:
            return clear
        lopsided = lopsided or offers
    return lopsided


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

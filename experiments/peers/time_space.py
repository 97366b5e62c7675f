"""A peer for buses without batteries: a flow in a time-space network for each depot and type, as one MIP in HiGHS.

Each place has a line of arrivals and a line of departures. A deadhead joins an arrival to the first departure that it
reaches, and only if no later arrival reaches that one too. Two lines a place keep a gap to one deadhead.

HiGHS runs with its defaults, but for a relative gap of 0 and an absolute one of 0.0005. The bound is HiGHS's own. It
takes several depots and types, and every limit on buses.
"""

from __future__ import annotations

import math
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

import bnp
from bnp.highs import VERSION, Ending, Model, run
from experiments.peers import blocks

NAME = "HiGHS"
SOURCE, SINK = "source", "sink"
GAP = 5e-4  # half of what `optimal` allows


class Arc(NamedTuple):
    tail: Hashable
    head: Hashable
    cost: float
    trip: bnp.Trip | None = None


def highs(instance: bnp.Instance, time_limit: float | None, seed: int, threads: int = 1) -> bnp.Result:
    """Solve the instance. If HiGHS fails, its HighsFailure makes this a failed run of the study."""
    started = time.monotonic()
    blocks.refuse_all_but_driving(instance, NAME)
    for index, bus in enumerate(instance.vehicle_types):
        if bus.battery is not None:
            raise blocks.refusal(f"vehicle_types[{index}].battery", NAME, "a battery")
    layers = blocks.layers_of(instance)
    arcs = [(k, arc) for k, layer in enumerate(layers) for arc in _network(instance, layer)]
    if not arcs:
        return bnp.Result(status="infeasible", reason="no type of bus may run any trip")

    model = _model(instance, arcs)
    options = {"threads": threads, "random_seed": seed % 2**31, "mip_rel_gap": 0.0, "mip_abs_gap": GAP}
    if time_limit is not None:
        options["time_limit"] = max(started + time_limit - time.monotonic(), 0.0)
    answer = run(model, options)
    if answer.ending is Ending.INFEASIBLE:
        return bnp.Result(status="infeasible", reason=f"{NAME} proved it")
    flows = [] if answer.values is None else answer.values.tolist()
    paths = enumerate(_paths(arcs, flows), start=1)
    schedule = tuple(blocks.block_of(instance, number, layers[k], trips) for number, (k, trips) in paths)
    return bnp.Result(
        status="feasible" if schedule else "unknown",
        reason=answer.reason,
        lower_bound=answer.mip_bound if math.isfinite(answer.mip_bound) else None,
        blocks=schedule,
        statistics={"arcs": len(arcs), "nodes": answer.nodes},
        versions={"highs": VERSION},
    )


def _network(instance: bnp.Instance, layer: blocks.Layer) -> Iterator[Arc]:
    bus, home, wage = layer.bus, layer.depot.location, layer.bus.cost_per_hour.waiting / 60
    trips = [trip for trip in instance.trips if trip.allows(bus)]
    departures, arrivals = defaultdict(list), defaultdict(list)
    for place, moment in sorted({(trip.origin, trip.departure) for trip in trips}):
        departures[place].append(moment)
    for place, moment in sorted({(trip.destination, blocks.ready(instance, trip)) for trip in trips}):
        arrivals[place].append(moment)

    for trip in trips:
        start, ready = ("out", trip.origin, trip.departure), blocks.ready(instance, trip)
        cost = blocks.price(instance, bus, trip)
        yield Arc(start, ("in", trip.destination, ready), cost + wage * (ready - trip.arrival), trip)
        if trip.destination == home and ready > trip.arrival:  # a block that ends here has no layover to pay
            yield Arc(start, SINK, cost, trip)
    for side, lines in (("out", departures), ("in", arrivals)):
        for place, moments in lines.items():
            for now, later in pairwise(moments):
                yield Arc((side, place, now), (side, place, later), wage * (later - now))
    for place, moments in departures.items():
        if leg := blocks.way(instance, home, place):
            cost = bus.fixed_cost + blocks.price(instance, bus, leg)
            yield from (Arc(SOURCE, ("out", place, moment), cost) for moment in moments)
    for place, moments in arrivals.items():
        if leg := blocks.way(instance, place, home):
            yield from (Arc(("in", place, moment), SINK, blocks.price(instance, bus, leg)) for moment in moments)
    for (origin, comings), (place, goings) in product(arrivals.items(), departures.items()):
        if leg := blocks.way(instance, origin, place):
            cost = blocks.price(instance, bus, leg)
            latest = {bisect_left(goings, now + leg.minutes - blocks.SLACK_MINUTES): now for now in comings}
            for index, now in latest.items():
                if index < len(goings):
                    waiting = wage * (goings[index] - now - leg.minutes)
                    yield Arc(("in", origin, now), ("out", place, goings[index]), cost + waiting)


def _model(instance: bnp.Instance, arcs: Sequence[tuple[int, Arc]]) -> Model:
    """Rows: each trip is run once, the limits on buses, and the balance of each node."""
    limits = list(blocks.fleet_limits(instance))
    rows: dict[Hashable, int] = {trip.id: row for row, trip in enumerate(instance.trips)}
    rows |= {number: len(instance.trips) + number for number in range(len(limits))}
    entries = []
    for column, (k, arc) in enumerate(arcs):
        terms: list[tuple[Hashable, int]] = [(arc.trip.id, 1)] if arc.trip else []
        terms += [((k, arc.head), 1)] if arc.head != SINK else []
        terms += [((k, arc.tail), -1)] if arc.tail != SOURCE else []
        terms += [(number, 1) for number, (*_, layers) in enumerate(limits) if arc.tail == SOURCE and k in layers]
        entries += [(rows.setdefault(name, len(rows)), column, value) for name, value in terms]
    row, column_of, values = np.array(entries).T
    matrix = coo_array((values, (row, column_of)), shape=(len(rows), len(arcs)), dtype=float).tocsc()

    trips = len(instance.trips)
    nodes = len(rows) - trips - len(limits)
    return Model(
        cost=np.array([arc.cost for _, arc in arcs]),
        lower=np.zeros(len(arcs)),
        upper=np.array([1.0 if arc.trip else trips for _, arc in arcs]),
        whole=np.full(len(arcs), True),
        matrix=matrix,
        row_lower=np.array([1.0] * trips + [0.0] * (len(limits) + nodes)),
        row_upper=np.array([1.0] * trips + [most for _, most, _ in limits] + [0.0] * nodes),
    )


def _paths(arcs: Sequence[tuple[int, Arc]], flows: Sequence[float]) -> Iterator[tuple[int, list[bnp.Trip]]]:
    """Each bus's layer and trips. However the flow is split, the blocks cost no more than it does."""
    leaving: dict[tuple[int, Hashable], list[Arc]] = defaultdict(list)
    for (k, arc), flow in zip(arcs, flows):
        leaving[k, arc.tail] += [arc] * round(flow)
    for k in sorted({k for k, _ in arcs}):
        while leaving[k, SOURCE]:
            path = [leaving[k, SOURCE].pop()]
            while path[-1].head != SINK:
                path.append(leaving[k, path[-1].head].pop())
            yield k, [arc.trip for arc in path if arc.trip]

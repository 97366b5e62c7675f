"""The numbers of new buses that a route can take: constraints (3), (4) and (6) of the paper."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, product
from typing import NamedTuple

from bnp.planning.routes.definitions import old_frequency, value_line
from bnp.planning.routes.fleet import Fleet
from bnp.planning.routes.problem import Route, RoutesProblem

MOST_MIXES = 20_000  # a route with more is relaxed in a weaker way; no bound depends on this


class Mix(NamedTuple):
    counts: tuple[int, ...]
    value: float
    lacking: float  # the share of the required frequency that the new buses must bring


class RouteOptions:
    """The fleets that can run a route, and their mixes."""

    def __init__(self, problem: RoutesProblem, route: Route) -> None:
        self.problem, self.route = problem, route
        fleets = [Fleet(problem, route, candidate) for candidate in route.candidates if route.passengers]
        self.fleets = [fleet for fleet in fleets if fleet.least_standing < math.inf]
        self.sizes = [fleet.bus.passengers for fleet in self.fleets]
        self.least_places = min((bus.passengers for bus in route.conventional if bus.count), default=0)  # (4)
        self.band = cache(self._band)

    def _band(self, places: int) -> tuple[float, tuple[float, float]]:
        """At a new capacity: the share of the required frequency that is lacking, and the line of the value."""
        lacking = 1 - old_frequency(self.route, places) * self.route.max_headway_minutes
        return max(0.0, lacking), value_line(self.problem, self.route, places)

    def share(self, fleet: Fleet) -> float:
        """The share of the required frequency that one driving bus brings."""
        return self.route.max_headway_minutes / fleet.candidate.cycle_minutes

    def mixes(self, ranges: Sequence[Iterable[int]]) -> Iterator[Mix]:
        """The counts within `ranges` that fit the route, and keep its headway if they charge in the fastest way."""
        shares = [self.share(fleet) / (1 + fleet.least_standing) for fleet in self.fleets]
        for counts in product(*ranges):
            places = sum(count * size for count, size in zip(counts, self.sizes))
            smallest = min((size for count, size in zip(counts, self.sizes) if count), default=0)
            if self.least_places <= places < self.route.passengers + smallest:
                lacking, (intercept, slope) = self.band(places)
                if sum(count * share for count, share in zip(counts, shares)) >= lacking - 1e-9:
                    yield Mix(counts, intercept + slope * places, lacking)

    @cached_property
    def extreme_mixes(self) -> list[Mix] | None:
        """All mixes but those that a blend of two others with the same types matches; None if there are too many."""
        if math.prod(fleet.most + 1 for fleet in self.fleets) > MOST_MIXES:
            return None
        mixes = {mix.counts: mix for mix in self.mixes([range(fleet.most + 1) for fleet in self.fleets])}

        def is_blend(mix: Mix) -> bool:
            used = [number for number, count in enumerate(mix.counts) if count > 1]
            steps = [{one: 1} for one in used] + [{one: 1, other: -1} for one, other in combinations(used, 2)]
            for step in steps:
                up = mixes.get(tuple(count + step.get(at, 0) for at, count in enumerate(mix.counts)))
                down = mixes.get(tuple(count - step.get(at, 0) for at, count in enumerate(mix.counts)))
                if not (up and down) or up.value + down.value < 2 * mix.value * (1 - 1e-12):
                    continue
                if up.lacking + down.lacking <= 2 * mix.lacking + 1e-12:
                    return True
            return False

        return [mix for mix in mixes.values() if not is_blend(mix)]

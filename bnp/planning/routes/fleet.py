"""Where the new buses of one type may and must charge on one route: constraints (7), (8) and (10) of the paper."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from functools import cache, cached_property
from itertools import accumulate
from typing import TypeVar

from bnp.planning.routes.plan import Charge, Purchase
from bnp.planning.routes.problem import Candidate, Route, RoutesProblem
from bnp.planning.routes.references import DEPOT

T = TypeVar("T", int, str)
Pattern = tuple[tuple[int, str], ...]  # the visits at which the buses charge, each with its station type


def smallest(sets: Iterable[frozenset[T]]) -> list[frozenset[T]]:
    """The sets that contain none of the others."""
    distinct = set(sets)
    return sorted((one for one in distinct if not any(other < one for other in distinct)), key=sorted)


class Fleet:
    """Visits are numbered through the stops of all the bus's cycles.

    `standing` holds, by visit and station type, how many buses stand at the stop for each one that is driving.
    The buses must charge at one visit of each of the `stretches`.
    """

    def __init__(self, problem: RoutesProblem, route: Route, candidate: Candidate) -> None:
        self.problem, self.route, self.candidate = problem, route, candidate
        self.bus = bus = problem.bus_by_id[candidate.type]
        self.most = -(-route.passengers // bus.passengers)
        self.sites = [stop.site or "" for stop in route.stops] * bus.cycles
        self.required_sites = [site for site in bus.required_sites if site in (route.depot, *self.sites)]
        night = problem.site_by_id[route.depot].depot_minutes or 1
        self.depot_load = {name: minutes / night for name, minutes in self._charge_minutes(route.depot).items()}
        scale = bus.charges_in_service / (bus.cycles * candidate.cycle_minutes)
        self.standing = {
            visit: {name: scale * minutes for name, minutes in times.items()}
            for visit, site in enumerate(self.sites)
            if site and bus.charging != "single-charge" and (times := self._charge_minutes(site))
        }
        stretches = [] if bus.charging == "single-charge" else [range(len(self.sites)), *self._too_long()]
        self.stretches = smallest(frozenset(self.standing).intersection(stretch) for stretch in stretches)

    def _charge_minutes(self, place: str) -> dict[str, float]:
        """By usable station type. If old buses of the same type charge at the site, they settle the type."""
        site, route, taken = self.problem.site_by_id[place], self.route, set()
        for old in route.existing:
            if old.type == self.bus.id:
                taken = {old.charges[stop.id] for stop in route.stops if stop.site == place and stop.id in old.charges}
                taken |= {old.depot_station} if place == route.depot else set()
        usable = (name for name, bay in site.stations.items() if bay.max_count != 0 and taken <= {name})
        return {name: site.charge_minutes(self.bus, name) for name in usable if name in self.bus.charge_minutes}

    def _too_long(self) -> Iterator[list[int]]:
        """The visits strictly inside each drive that one charge does not cover.

        A day leads from the depot twice through the visits, which shows every drive, to the first stop and home.
        """
        route, barred = self.route, set(self.candidate.cannot_drive)
        stops = [*route.stops] * (2 * self.bus.cycles)
        names = [DEPOT, *(stop.id for stop in stops), route.stops[0].id, DEPOT]
        km = [0.0, *accumulate([route.depot_km, *(stop.km_to_next for stop in stops), route.depot_km])]
        reach = self.candidate.range_km or self.bus.range_km or 0
        for start in range(len(names)) if self.bus.charges_in_service else ():
            for end in range(start + 1, len(names)):
                if km[end] - km[start] > reach + 1e-9 or (names[start], names[end]) in barred:
                    yield [(place - 1) % len(self.sites) for place in range(start + 1, end)]
                    break

    def load(self, visit: int, station: str) -> float:
        """The stations that are busy at a charging stop for each driving bus. A two-charges bus has its own."""
        return self.standing[visit][station] if self.bus.charges_in_service else 1.0

    @cached_property
    def least_standing(self) -> float:
        """The standing of the fastest way round; infinite if the buses cannot run the route."""

        @cache
        def least(left: tuple[frozenset[int], ...]) -> float:
            if not left:
                return 0.0
            rests = {visit: tuple(one for one in left if visit not in one) for visit in left[0]}
            return min((min(self.standing[at].values()) + least(rest) for at, rest in rests.items()), default=math.inf)

        return least(tuple(self.stretches)) if self.depot_load else math.inf

    def patterns(self, opened: Collection[tuple[str, str]], chosen: Pattern = ()) -> Iterator[Pattern]:
        """Ways to charge at `opened` sites and station types in which no stop is spare. Some come more than once."""
        visits = {visit for visit, _ in chosen}
        hits = [stretch & visits for stretch in self.stretches]
        if any({visit} not in hits for visit in visits):
            return
        if all(hits):
            yield tuple(sorted(chosen))
            return
        types = {self.sites[visit]: name for visit, name in chosen}
        for visit in sorted(next(one for one, hit in zip(self.stretches, hits) if not hit), reverse=True):
            for name in self.standing[visit]:
                if (self.sites[visit], name) in opened and types.get(self.sites[visit], name) == name:
                    yield from self.patterns(opened, (*chosen, (visit, name)))

    def purchase(self, count: int, depot_station: str, pattern: Pattern) -> Purchase:
        stops = self.route.stops
        charges = (
            Charge(stop=stops[visit % len(stops)].id, station=name, cycle=1 + visit // len(stops))
            for visit, name in pattern
        )
        return Purchase(type=self.bus.id, count=count, depot_station=depot_station, charges=tuple(charges))

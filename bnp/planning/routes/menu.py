"""A list of configurations for one route, for the annealing. Its caps cannot touch a bound."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from bnp.planning.routes.fleet import Fleet, Pattern
from bnp.planning.routes.mixes import Mix, RouteOptions
from bnp.planning.routes.plan import Conversion

MOST_WAYS = 12  # to charge, for one fleet
MOST_MIXES = 60
MOST_CONFIGURATIONS = 1500
IN_USE = 1e-9  # the least load of a station that must exist

Bays = Mapping[tuple[str, str], int]  # a number for each site and station type that may be used


class Way(NamedTuple):
    """How a fleet charges."""

    depot_station: str
    pattern: Pattern
    driving: float  # the share of its buses


class Menu:
    """The configurations nearest to the `ideal` counts. The first one leaves the route as it is.

    For each there is a row of `values`, of `costs` (capital, operating) and of `loads` (day, night) on `bays`.
    """

    def __init__(self, options: RouteOptions, ideal: Sequence[float], bays: Bays) -> None:
        self.options = options
        nothing = Mix((0,) * len(ideal), 0, 0), (None,) * len(ideal)
        self.items = [nothing, *islice(self._configurations(ideal, bays), MOST_CONFIGURATIONS)]
        self.values = np.array([mix.value for mix, _ in self.items], dtype=float)
        prices = [(fleet.bus.capital_cost, fleet.candidate.operating_cost) for fleet in options.fleets]
        self.costs = np.array([mix.counts for mix, _ in self.items]) @ np.array(prices)
        loads = [self._loads(mix, ways, bays) for mix, ways in self.items]
        self.bays = sorted({bay for load in loads for _, bay in load})
        self.loads = np.array(
            [[[load.get((night, bay), 0) for bay in self.bays] for load in loads] for night in (0, 1)]
        )

    def _configurations(self, ideal: Sequence[float], bays: Bays) -> Iterator[tuple[Mix, tuple[Way | None, ...]]]:
        options, fleets = self.options, self.options.fleets
        ways = [_ways(fleet, bays) for fleet in fleets]
        reach = round(10_000 ** (1 / len(fleets)) / 2)
        ranges = [
            range(max(0, round(count) - reach), min(fleet.most, round(count) + reach) + 1) if way else [0]
            for fleet, count, way in zip(fleets, ideal, ways)
        ]

        def distance(mix: Mix) -> float:
            changes = [(count - aim) * size for count, aim, size in zip(mix.counts, ideal, options.sizes)]
            new_types = sum(count * size for count, aim, size in zip(mix.counts, ideal, options.sizes) if aim < 0.01)
            return abs(sum(changes)) + 0.3 * sum(map(abs, changes)) + 0.5 * new_types

        for mix in sorted(options.mixes(ranges), key=distance)[:MOST_MIXES]:
            choices: list[Sequence[Way | None]] = [way if count else [None] for count, way in zip(mix.counts, ways)]
            for chosen in islice(product(*choices), MOST_WAYS**2):
                parts = zip(fleets, mix.counts, chosen)
                if sum(count * way.driving * options.share(fleet) for fleet, count, way in parts if way) >= mix.lacking:
                    yield mix, chosen

    def _loads(self, mix: Mix, ways: Sequence[Way | None], bays: Bays) -> dict[tuple[int, int], float]:
        loads: dict[tuple[int, int], float] = defaultdict(lambda: IN_USE)
        for fleet, count, way in zip(self.options.fleets, mix.counts, ways):
            if way:
                loads[1, bays[fleet.route.depot, way.depot_station]] += count * fleet.depot_load[way.depot_station]
                for visit, name in way.pattern:
                    loads[0, bays[fleet.sites[visit], name]] += count * way.driving * fleet.load(visit, name)
                for site in fleet.required_sites:
                    loads[0, _required(fleet, site, bays)[0]] += 0
        return loads

    def conversion(self, number: int) -> Conversion | None:
        mix, ways = self.items[number]
        parts = zip(self.options.fleets, mix.counts, ways)
        bought = tuple(fleet.purchase(count, way.depot_station, way.pattern) for fleet, count, way in parts if way)
        return Conversion(id=self.options.route.id, new_buses=bought) if bought else None


def _required(fleet: Fleet, site: str, bays: Bays) -> list[int]:
    """The bays that meet constraint (10) at a site."""
    return sorted(bays[site, name] for name in fleet.bus.charge_minutes if (site, name) in bays)


def _ways(fleet: Fleet, bays: Bays) -> list[Way]:
    """The ways with the most promising bays, one for each list of stations."""
    if not all(_required(fleet, site, bays) for site in fleet.required_sites):
        return []
    depot, ways = fleet.route.depot, {}
    for pattern in islice(fleet.patterns(bays), 50 * MOST_WAYS):
        stations = tuple(sorted((fleet.sites[visit], name) for visit, name in pattern))
        for name in fleet.depot_load:
            if (depot, name) in bays and all(other == name for site, other in stations if site == depot):
                standing = sum(fleet.standing[visit][station] for visit, station in pattern)
                ways[(depot, name), *stations] = Way(name, pattern, 1 / (1 + standing))
    ranked = sorted(ways, key=lambda stations: (len(stations), max(bays[station] for station in stations)))
    return [ways[stations] for stations in ranked[:MOST_WAYS]]

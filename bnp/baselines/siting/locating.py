"""The cheapest stations that let battery buses run given blocks (Olsen's section 6.5.2).

This is a set cover in SCIP whose rows are found as needed. If a block cannot run with the stations chosen so far, they
are extended to a largest set with which it still cannot; one of its other stations must then be built.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Sequence

import numpy as np
from pyscipopt import Model, quicksum

from bnp.baselines.siting.charging import plan_block
from bnp.baselines.siting.fleet import DRAFT, Fleet
from bnp.baselines.siting.workshop import Workshop
from bnp.budget import INTERRUPTED

EXACT_ROUNDS = 150  # after so many, stations are only added
MOST_NODES = 200  # of one cover
SECONDS_PER_COVER = 0.02


class Locating:
    """Each block is looked at alone, so chargers and fleet limits do not bind."""

    def __init__(self, shop: Workshop) -> None:
        self.shop, self.tables = shop, shop.tables
        electric = [layer.bus.battery is not None for layer in shop.tables.layers]
        self.day = shop.day._replace(layers=shop.day.layers[np.array(electric, dtype=bool)])
        self.fleet = Fleet.empty(shop.task.instance, shop.tables)
        self.fleet.sites["build_cost"] = 0
        self.candidates = np.flatnonzero(shop.build_costs).tolist()

    def nearby(self, chain: Sequence[int]) -> list[int]:
        """The stations that could be built at a block's stops, or at a depot."""
        tables = self.tables
        places = {*tables.origin[chain], *tables.destination[chain], *(layer.home for layer in tables.layers)}
        return [station for station in self.candidates if tables.station_place[station] in places]

    def runs(self, chain: Sequence[int], built: Collection[int]) -> bool:
        fleet = self.fleet
        if len(chain) > fleet.trips.shape[1]:
            return False
        fleet.sites["barred"] = self.shop.build_costs > 0
        fleet.sites["barred"][list(built)] = False
        fleet.blocks["size"][DRAFT], fleet.trips[DRAFT, : len(chain)] = len(chain), chain
        self.shop.spend()
        return plan_block(self.day, fleet, DRAFT, math.inf)

    def choose(self, rotations: Sequence[Sequence[int]]) -> tuple[set[int], int]:
        """The stations, and how many rotations they serve: all that any stations could. The trips of the other
        rotations must be able to run alone, or there might be no schedule with these stations."""
        demands, served = [], 0
        for chain in rotations:
            if self.runs(chain, nearby := self.nearby(chain)):
                demands.append((chain, nearby))
                served += 1
                continue
            for alone in ([trip] for trip in chain if not self.runs([trip], ())):
                options = (self.nearby(alone), self.candidates)
                demands += [(alone, stations) for stations in options if self.runs(alone, stations)][:1]
        return self._cover(demands), served

    def _cover(self, demands: list[tuple[Sequence[int], list[int]]]) -> set[int]:
        rows: dict[tuple[int, ...], None] = {}
        built: set[int] = set()
        rounds = 0
        while unmet := [(chain, own) for chain, own in demands if not self.runs(chain, built.intersection(own))]:
            rows |= dict.fromkeys(self._one_of(chain, own, built) for chain, own in unmet)
            rounds += 1
            built = self._cheapest(rows, built if rounds > EXACT_ROUNDS else ())
        return built

    def _one_of(self, chain: Sequence[int], own: list[int], built: set[int]) -> tuple[int, ...]:
        too_few = [station for station in own if station in built]
        needed: list[int] = []
        for station in own:
            if station not in built:
                (needed if self.runs(chain, [*too_few, station]) else too_few).append(station)
        return tuple(needed)

    def _cheapest(self, rows: Collection[tuple[int, ...]], kept: Collection[int]) -> set[int]:
        model, budget, costs = Model(), self.shop.task.budget, self.shop.build_costs
        model.hideOutput()
        build = {s: model.addVar(vtype="B", lb=int(s in kept), obj=costs[s] / costs.max()) for s in self.candidates}
        for row in rows:
            model.addCons(quicksum(build[station] for station in row) >= 1)
        model.setParam("limits/nodes", MOST_NODES)
        model.setParam("limits/time", min(max(budget.deadline - time.monotonic(), 0.0), 1e9))
        model.optimize()
        if model.getStatus() == "userinterrupt":
            budget.reason = INTERRUPTED
        budget.spend(SECONDS_PER_COVER)
        return {station for station, chosen in build.items() if not model.getNSols() or model.getVal(chosen) > 0.5}

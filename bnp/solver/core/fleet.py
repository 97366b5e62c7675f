"""Limits on the number of buses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing.compiled import Floats

TOTAL = 0  # the group of all buses


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """Group g holds the layers with members[g] = 1, and has from least[g] to most[g] buses."""

    members: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, tables: Tables) -> Fleet:
        """The groups: all buses, each type, each depot, each layer, and those of other limits. Each is listed once."""
        layers = tables.layers
        everything = (True,) * len(layers)
        by_type = [tuple(other.bus is layer.bus for other in layers) for layer in layers]
        by_depot = [tuple(other.depot is layer.depot for other in layers) for layer in layers]
        by_layer = [tuple(other is layer for other in layers) for layer in layers]
        most = dict.fromkeys([everything, *by_type, *by_depot, *by_layer], np.inf)
        for group, limit in tables.fleet_limits:
            if any(group):
                most[group] = min(most.get(group, np.inf), limit)
        return cls(
            members=np.array(list(most), dtype=float),
            least=np.zeros(len(most)),
            most=np.array(list(most.values()), dtype=float),
        )

    def within(self, group: int, least: float = 0, most: float = np.inf) -> Fleet:
        """The same limits, and these on one group."""
        fleet = replace(self, least=self.least.copy(), most=self.most.copy())
        fleet.least[group] = max(self.least[group], least)
        fleet.most[group] = min(self.most[group], most)
        return fleet

    def less(self, buses: Floats) -> Fleet:
        """What is left for other blocks when each layer has this many buses."""
        taken = self.members @ buses
        return replace(self, least=np.maximum(self.least - taken, 0), most=self.most - taken)

    @property
    def room(self) -> Floats:
        """For each layer, how many buses its groups allow."""
        return np.where(self.members > 0, self.most[:, None], np.inf).min(axis=0)

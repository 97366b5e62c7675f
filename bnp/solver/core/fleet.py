"""Limits on the number of buses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bnp.network.tables import Tables
from bnp_pricing.compiled import Floats

TOTAL = 0  # the group of all buses


@dataclass(frozen=True, eq=False)
class Fleet:
    """Group g holds the layers with members[g] = 1, and has from least[g] to most[g] buses."""

    members: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, tables: Tables) -> Fleet:
        """The groups: all buses, each type, each depot, each layer, and those of other limits. Each is listed once."""
        layers = tables.layers
        limits = [
            ((True,) * len(layers), np.inf),
            *((tuple(other.bus is bus for other in layers), np.inf) for _, bus, _ in layers),
            *((tuple(other.depot is depot for other in layers), np.inf) for depot, _, _ in layers),
            *((tuple(other is one for other in layers), np.inf) for one in layers),
            *((group, limit) for group, limit in tables.bus_limits if any(group)),
        ]
        most: dict[tuple[bool, ...], float] = {}
        for group, limit in limits:
            most[group] = min(most.get(group, np.inf), limit)
        return cls(np.array(list(most), dtype=float), np.zeros(len(most)), np.array(list(most.values()), dtype=float))

    def within(self, group: int, least: float = 0, most: float = np.inf) -> Fleet:
        fleet = replace(self, least=self.least.copy(), most=self.most.copy())
        fleet.least[group], fleet.most[group] = max(self.least[group], least), min(self.most[group], most)
        return fleet

    def less(self, buses: Floats) -> Fleet:
        """What is left for others when each layer has this many buses."""
        taken = self.members @ buses
        return replace(self, least=np.maximum(self.least - taken, 0), most=self.most - taken)

    @property
    def room(self) -> Floats:
        """For each layer, how many buses its groups allow."""
        return np.where(self.members > 0, self.most[:, None], np.inf).min(axis=0)

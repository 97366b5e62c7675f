"""Branching on stations while the nodes are still solved by first-order methods."""

from __future__ import annotations

import numpy as np

from bnp.solver.core.decisions import Built
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.root import Root

DECIDED = 0.03  # a station that is built by less than this, or by all but this, needs no branching
MOST_ROOTS = 200  # each holds a pool of columns


class StationTree:
    """Best-first search. Without stations to build it is its one root."""

    def __init__(self, root: Root) -> None:
        self.roots = [root]

    @property
    def lowest(self) -> Root:
        return min(self.roots, key=lambda root: root.envelope.bound)

    @property
    def bound(self) -> float:
        return self.lowest.envelope.bound

    def step(self) -> bool:
        """Work on the node with the lowest bound. False if first-order methods can do no more for it."""
        root = self.lowest
        if root.master.context.is_cut_off(root.envelope.bound):
            return False
        if not root.is_proved:
            root.approach()
        elif (station := undecided_station(root.master)) is not None and len(self.roots) < MOST_ROOTS:
            children = [root.child(problem) for problem in Built(station).children(root.problem)]
            self.roots = [other for other in self.roots if other is not root] + children
        else:
            return root.sharpen()
        return True


def undecided_station(master: Bundle) -> int | None:
    """The station of which the LP builds the dearest share short of all."""
    purchases = master.problem.purchases
    unbuilt = purchases.open_stations(master.problem.capacity)
    shares = master.point.bought[unbuilt]
    stakes = np.where((shares > DECIDED) & (shares < 1 - DECIDED), shares * purchases.price[unbuilt], 0)
    return int(purchases.built_station[unbuilt[stakes.argmax()]]) if stakes.any() else None

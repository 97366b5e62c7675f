"""Wentges smoothing in place of the built-in stabilisation: price between the best duals so far and the LP's."""

import math
from collections.abc import Iterable

import bnp
from bnp.extend import Chain, Extensions, IterationLog, Node


class Smoothing:
    def __init__(self, share: float) -> None:
        self.share, self.centre, self.best = share, None, -math.inf

    def __call__(self, node: Node) -> Iterable[Chain]:
        centre = node.duals if self.centre is None else self.centre
        duals = self.share * centre + (1 - self.share) * node.duals
        found = node.price(duals)
        if found.bound > self.best:
            self.centre, self.best = duals, found.bound
        return found  # if none of these improves the LP, the built-in pricer runs at the LP's duals


city, off = bnp.generate(100, seed=1), ["first-order", "box", "smoothing", "cuts"]
for share in (0.0, 0.8):
    log = IterationLog()
    result = bnp.solve(
        city, method="root", without=off, extensions=Extensions(pricers=[Smoothing(share)], monitors=[log])
    )
    own = result.statistics["extension_seconds"]
    print(
        f"share {share}: bound {result.lower_bound:.2f} after {len(log.iterations)} iterations, {own:.2f} s in my code"
    )

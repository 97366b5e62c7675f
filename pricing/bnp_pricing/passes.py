"""Which passes a pricing call makes.

Plain labels go forwards, and then backwards along what the forward ones leave worth it. Full labels are many, so an
exact search first goes backwards with plain ones, which tells every full label what its completion costs at least.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp_pricing.compiled import Floats
from bnp_pricing.completion import Prices, deadlines, energy_prices, from_source, reduced_costs
from bnp_pricing.fronts.grid import Grid
from bnp_pricing.graph import Graph
from bnp_pricing.labelling import Tick, label
from bnp_pricing.labels import LEVEL, PARENT, PLAIN, RESOURCES, STATE, Completions, Labels, Pass
from bnp_pricing.restrictions import Restrictions


class Resolution(NamedTuple):
    """The grid of a heuristic pass. Each `shift`, from 0 to 1, lays it another way and brings other paths to light."""

    cells: int  # over the battery; 0 for an exact pass
    tiers: int = 1  # over one of the resources, if there are any
    shift: float = 0.5


EXACT = Resolution(0)


class Passes:
    """The passes over one graph at one set of prices."""

    def __init__(self, graph: Graph, prices: Prices, rules: Restrictions, below: float, tick: Tick) -> None:
        self.graph, self.tick = graph, tick
        reduced_cost, self.to_go = reduced_costs(graph, prices)
        self.run = Pass(
            *(graph.arcs, graph.vehicle, graph.time, graph.forward, reduced_cost, energy_prices(graph, prices)),
            *(rules, prices.cuts, below, self.to_go, Completions()),
        )
        self.limited = graph.has_limits
        self.full = self.limited or len(rules.may_end) > 1 or len(prices.cuts.penalty) > 0
        self.width = RESOURCES + len(graph.vehicle.limits) + graph.arcs.kinds.shape[1]

    def both(self, resolution: Resolution, whole: bool) -> tuple[Labels, Labels, bool]:
        """Forward labels, backward labels, and whether the latter are Pareto fronts.

        Unless they are wanted for the `whole` graph, there may be backward labels at the sink alone.
        """
        if resolution.cells:
            return *self._on_grid(resolution, whole), False
        if self.full or self.graph.is_metered:
            return *self._bounded(), True
        forward = label(self.run, Grid(), self.starts(PLAIN), self.tick)
        return forward, self._backward(forward) if whole else self.at_sink(), True

    def starts(self, width: int) -> Floats:
        starts = np.zeros((len(self.run.rules.starts) if width > PLAIN else 1, width))
        starts[:, LEVEL], starts[:, PARENT] = self.graph.vehicle.start_level, -1
        if width > PLAIN:
            starts[:, STATE] = self.run.rules.starts
        return starts

    def _ends(self, width: int) -> Floats:
        """The backward labels at the sink. A path that ends fuller has more time to spare."""
        recovery = self.graph.vehicle.recovery
        levels = np.linspace(0, recovery[-1, 0], 6) if len(recovery) and width > PLAIN else np.zeros(1)
        ends = np.zeros((len(levels), width))
        ends[:, LEVEL], ends[:, PARENT] = -levels, -1
        if len(levels) > 1:
            ends[:, RESOURCES] = np.interp(levels, *recovery.T)
        return ends

    def at_sink(self) -> Labels:
        labels = Labels.empty(1, PLAIN, len(self.graph.time))
        labels.table[:], labels.last[-1], labels.cheapest[-1] = self._ends(PLAIN), 1, 0.0
        return labels

    def _on_grid(self, resolution: Resolution, whole: bool) -> tuple[Labels, Labels]:
        vehicle, (cells, tiers, shift) = self.graph.vehicle, resolution
        top = vehicle.curves[:, -1, 0].max(initial=vehicle.start_level)
        cells = cells if top > 0 else 0
        tiered = int(53 * shift % 1.0 * len(vehicle.limits))
        grid = Grid(
            cells + 1,
            min(tiers, 62) if self.limited else 1,
            cells / top if cells else 0.0,
            float(shift),
            7 * shift % 1.0,
            tiered,
        )
        width = self.width + self.run.cuts.member.shape[1] if self.full else PLAIN
        forward = label(self.run, grid, self.starts(width), self.tick)
        if not whole:
            return forward, self.at_sink()
        run = self.run._replace(way=self.graph.backward, to_go=forward.cheapest)
        ends = self._ends(self.width if self.limited else PLAIN)
        return forward, label(run, grid._replace(shift=grid.shift + cells), ends, self.tick)

    def _backward(self, forward: Labels | None) -> Labels:
        """Exact plain labels, to which energy is free."""
        run = self.run
        if forward is None:
            run = run._replace(to_go=from_source(run.arcs, len(run.time), run.reduced_cost))
        else:
            run = run._replace(to_go=forward.cheapest, completions=Completions.of(forward))
        return label(run._replace(way=self.graph.backward), Grid(), self._ends(PLAIN), self.tick)

    def _bounded(self) -> tuple[Labels, Labels]:
        backward = self._backward(None)
        completions = Completions.of(backward)
        if self.graph.vehicle.timed:
            completions = completions._replace(deadlines=deadlines(self.graph, self.run.reduced_cost))
            self.tick(completions.deadlines.to_go.size // 2)
        run = self.run._replace(to_go=backward.cheapest, completions=completions)
        return label(run, Grid(), self.starts(self.width + run.cuts.member.shape[1]), self.tick), backward

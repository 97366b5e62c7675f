"""A node solved by first-order methods: its bound for each whole number of buses, sharpened step by step."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from bnp.network.columns import Columns
from bnp.solver.core.context import Context
from bnp.solver.core.fleet import TOTAL
from bnp.solver.core.problem import Problem
from bnp.solver.master.first_order.bundle import Bundle
from bnp.solver.master.first_order.flow import COOLING, flow_duals
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.node import Node
from bnp.solver.master.simplex import Start

SPELLS = 4  # of column generation at one temperature, at most
PATIENCE = 10.0  # the work that column generation may do without progress
WORTH_SHARPENING = 0.05  # of the gap
SOFTNESS = 5.0  # a soft minimum lies about so many temperatures under the true one


class Root:
    def __init__(self, master: Bundle, envelope: Envelope, hottest: float) -> None:
        self.master, self.envelope, self.hottest = master, envelope, hottest
        self.is_proved = False  # exact pricing has raised the envelope
        self._by_fleet: dict[int, Bundle] = {}
        self._spells: dict[int, float] = {}  # what each of those has had at its temperature
        self._hottest: dict[int, float] = {}  # how far it may be warmed

    @classmethod
    def from_flow(cls, problem: Problem, columns: Columns, envelope: Envelope, context: Context) -> Root:
        """Start cold, from the duals of the flow without batteries. They are warmed only if they prove far off."""
        block = typical_block(problem, columns, context)
        hottest = context.tuning.hottest * block
        coldest = min(context.tuning.coldest * block, 0.3 * context.scale.unit)
        first = coldest * COOLING ** max(math.ceil(math.log(0.03 * block / coldest, COOLING)), 0)
        point = next(point for heat, point in flow_duals(problem, envelope, context, first) if heat < 1.01 * coldest)
        return cls(Bundle(problem, columns, point, coldest, context), envelope, hottest)

    @property
    def problem(self) -> Problem:
        return self.master.problem

    def child(self, problem: Problem) -> Root:
        master = copy(self.master)
        master.restrict(problem)
        return Root(master, Envelope(problem, self.envelope.by_buses), self.hottest)

    def approach(self, looseness: float = 1.0) -> None:
        """Come near the LP's optimum, and take a first bound from exact pricing."""
        rounds = int(self.master.context.tuning.root_iterations / looseness)
        self.master.approach(self.envelope, rounds, self.hottest, looseness, PATIENCE)
        prove(self.master, self.envelope, 0 if looseness > 1 else 6, 1)
        self.is_proved = looseness == 1

    def sharpen(self) -> bool:
        """Raise the bound where it is lowest, with the buses fixed. False if that could close little of the gap."""
        buses, context = int(self.envelope.by_buses.argmin()), self.master.context
        if context.is_cut_off(self.envelope.bound) or self.master.is_empty:
            return False
        if buses not in self._by_fleet:
            self._by_fleet[buses], self._spells[buses], self._hottest[buses] = copy(self.master), 0, self.hottest
            self._by_fleet[buses].restrict(self.problem.with_buses(buses, buses))
        master, gap = self._by_fleet[buses], context.incumbent.cost - self.envelope.bound
        if self._spells[buses] >= SPELLS:
            blur = SOFTNESS * master.temperature * buses
            if blur < WORTH_SHARPENING * gap or master.temperature < context.scale.coldest:
                return False
            master.temperature, self._spells[buses] = master.temperature / COOLING, 0
            self._hottest[buses] /= COOLING  # or warming and cooling could take turns for ever
        near = master.approach(self.envelope, 16, self._hottest[buses], 0.7)
        self._spells[buses] += math.inf if prove(master, self.envelope, 6, 3) and near else 1
        return True

    @property
    def sharpest(self) -> Bundle:
        """The master of the most promising number of buses."""
        master = self._by_fleet.get(int(self.envelope.by_buses.argmin()), self.master)
        return master if master.point.residual < 0.05 else self.master

    @property
    def start(self) -> Start:
        """For the simplex master, in which the total fleet is a row like any other."""
        master = self.sharpest
        duals, slope = master.point.duals.copy(), master.line.slope
        duals[self.problem.rows.first_group + TOTAL] = slope if math.isfinite(slope) else 0.0
        return Start(master.support(1e-2)[0], duals)

    @property
    def node(self) -> Node:
        master = self.master
        start = self.start._replace(columns=master.problem.rows.stripped(master.pool.columns))
        return Node(self.problem, master.context, *master.support(), start, master.estimate)


def typical_block(problem: Problem, columns: Columns, context: Context) -> float:
    """What a bus's day costs, with its share of the purchases."""
    known = (problem.cost_with(columns) - problem.paid) / len(columns) if len(columns) else context.scale.dearest_block
    return max(known, context.scale.unit)


def prove(master: Bundle, envelope: Envelope, fine_rounds: int, exact_rounds: int) -> bool:
    """Price on a fine grid, and then exactly. Whether that found little."""
    cells, master.cells = master.cells, 3 * master.cells
    master.settle(envelope, fine_rounds, residual=np.inf)
    master.cells = 0
    master.settle(envelope, exact_rounds, residual=np.inf)
    master.cells = cells
    return master.error < 2

"""A watch on every split that the tree is offered."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from bnp.network.blocks import Layouts
from bnp.solver.core.cuts import RobustRow
from bnp.solver.core.design import NONE
from bnp.solver.tree import search

NOISE = 1e-9


class BranchingAudit:
    """Each child must exclude the LP solution. Where the node holds the known schedule, so must a child, or its mirror.

    `seen` counts the splits by kind, and `followed` those at nodes that hold the schedule.
    """

    def __init__(self, monkeypatch):
        self.seen = Counter()
        self.followed = Counter()
        self.instance = None
        self.blocks = ()
        built_in = search.splits

        def audited(node, rules):
            offers = built_in(node, rules)
            self._check(node, offers)
            return offers

        monkeypatch.setattr(search, "splits", audited)

    def expect(self, instance, blocks):
        self.instance = instance
        self.blocks = blocks

    def _check(self, node, offers):
        problem = node.problem
        known = self._known_schedule(problem)
        for decision, _ in offers:
            children = decision.children(problem)
            assert all(excludes(child, node) for child in children), decision
            self.seen[type(decision).__name__] += 1
            if known is not None:
                cost = problem.cost_with(known) + 1e-6
                mirrors = itertools.product(mirror_images(problem.tables, known), children)
                assert any(holds(child, one) and child.cost_with(one) <= cost for one, child in mirrors), decision
                self.followed[type(decision).__name__] += 1

    def _known_schedule(self, problem):
        """The schedule or a mirror image that this node holds, if it is a node of the whole instance."""
        is_whole = len(problem.trips) == len(self.instance.trips)
        has_all_stations = (problem.tables.capacity[problem.tables.trips : problem.tables.park_row] > 0).all()
        if not (self.blocks and is_whole and has_all_stations):
            return None
        known = Layouts(self.instance, problem.tables).adopt(self.blocks)
        return next((one for one in mirror_images(problem.tables, known) if holds(problem, one)), None)


def holds(problem, schedule):
    buses = problem.fleet.members[:, schedule.layer].sum(axis=1)
    fits = problem.allows(schedule).all() and problem.has_room_for(schedule) and (buses >= problem.fleet.least).all()
    return fits and keeps_sums(problem, schedule, np.ones(len(schedule)))


def keeps_sums(problem, columns, weights):
    sums = weights @ problem.cuts.coefficients(columns)
    least, most = problem.cut_sides
    is_sum = np.array([isinstance(cut, RobustRow) for cut in problem.cuts.items], dtype=bool)
    return ((sums >= least - 1e-6) & (sums <= most + 1e-6))[is_sum].all()


def excludes(child, node):
    """Whether the LP solution, with the design variables that it pays for, is no solution of the child."""
    parent, support, weights = node.problem, node.support, node.weights
    buses = child.fleet.members[:, support.layer] @ weights
    if (buses < child.fleet.least - 1e-6).any() or (buses > child.fleet.most + 1e-6).any():
        return True
    if not child.allows(support).all() or not keeps_sums(child, support, weights):
        return True
    rows, usage = parent.rows, support.usage(len(parent.rows), weights)
    bought = np.zeros(len(rows.design_cost))
    tied = np.flatnonzero(rows.design_variable != NONE)
    np.maximum.at(bought, rows.design_variable[tied], (usage[tied] - rows.upper[tied]) / rows.design_coefficient[tied])
    return (parent.design.unpaid - child.design.unpaid > bought + NOISE).any() and child.sunk_cost > parent.sunk_cost


def mirror_images(tables, schedule):
    """The schedule itself, and then each with its twin trips in another order."""
    groups = sorted({tuple(group) for group in tables.identical_trips.values()})
    for orders in itertools.product(*map(itertools.permutations, groups)):
        number = np.arange(tables.rows, dtype=np.int32)
        for group, order in zip(groups, orders):
            for zero in (0, *tables.linking_zero_row.values()):
                number[zero + np.array(group)] = zero + np.array(order)
        yield replace(schedule, rows=number[schedule.rows])

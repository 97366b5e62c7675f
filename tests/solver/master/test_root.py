"""The root's masters: their starts, their bounds and when they stop."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import bnp
from bnp.budget import Budget
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.costs import CostScale
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.master.lagrange import Envelope, no_duals
from bnp.solver.master.relaxation import relax
from bnp.solver.master.root import Root
from bnp.solver.master.simplex import Master, Start
from bnp.solver.primal.fullest_first import fullest_first
from experiments.inputs.binding import variant
from tests.support.solving import prepared


def test_a_basis_outlives_the_only_side_of_a_row():
    """A dive fixes buses, so a fleet row at its lower side in the parent can have no side at all in the child."""
    free = Problem.of(Tables(bnp.generate(12))).built(Budget())
    context = Context(Budget(), CostScale.of(free), Incumbent(free), np.random.default_rng(0))
    crowded = free.with_buses(least=len(free.trips) - 1)
    nothing = replace(context, incumbent=SimpleNamespace(offer=lambda _: None, cutoff=np.inf))
    parent = relax(crowded, Start(Columns.of(), no_duals(free)), Envelope(crowded), nothing)
    master = Master(free, context.scale.dearest_block, parent.start)
    master.set_box(no_duals(free), np.full(len(no_duals(free)), 1e4))
    assert master.solve(Budget()).value < parent.value


@pytest.mark.parametrize("price", [0, 300, 400_000])
def test_the_first_order_root_reaches_the_lp_whatever_a_bus_costs(price):
    city = variant(130, "capital", seed=1)
    city = city.replace(vehicle_types=[city.vehicle_types[0].replace(fixed_cost=price)])
    exact = bnp.solve(city, method="root", without=["first-order", "cuts"]).lower_bound
    problem, context = prepared(city)
    envelope = Envelope(problem)
    Root.from_flow(problem, fullest_first(problem, context).fixed, envelope, context).approach()
    assert 0.985 * exact <= envelope.bound <= exact + 1e-3


@pytest.mark.parametrize(("patience", "stops_early"), [(1e-3, True), (np.inf, False)])
def test_column_generation_gives_up_on_an_error_that_hovers(patience, stops_early):
    problem, context = prepared(variant(130, "garage", seed=1))
    root = Root.from_flow(problem, fullest_first(problem, context).fixed, Envelope(problem), context)
    master, iterate, rounds = root.master, root.master.iterate, []

    def hovering(envelope):
        iterate(envelope)
        master.error = 50.0
        rounds.append(master.point.residual)

    master.iterate = hovering
    assert not master.approach(root.envelope, 120, root.hottest, patience=patience)
    assert (len(rounds) < 120) == stops_early and np.mean(rounds[-4:]) < 0.03

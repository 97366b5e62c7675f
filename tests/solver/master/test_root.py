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
from bnp.solver.core.steps import run_to_end
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.master.first_order.convergence import converge
from bnp.solver.master.first_order.node import FirstOrderNode
from bnp.solver.master.lagrange import zero_duals
from bnp.solver.master.relaxation import solve_relaxation
from bnp.solver.master.simplex import SimplexMaster
from bnp.solver.master.warm_start import WarmStart
from bnp.solver.primal.fullest_first import fullest_first
from experiments.inputs.binding import variant
from tests.support.solving import prepared


def test_a_basis_outlives_the_only_side_of_a_row():
    """A dive fixes buses, so a fleet row at its lower side in the parent can have no side at all in the child."""
    free = Problem.of(Tables(bnp.generate(12))).with_graphs(Budget())
    context = Context(
        budget=Budget(), scale=CostScale.of(free), incumbent=Incumbent(free), random=np.random.default_rng(0)
    )
    crowded = free.with_buses(least=len(free.trips) - 1)
    nothing = replace(context, incumbent=SimpleNamespace(offer=lambda _: None, cutoff=np.inf))
    parent = run_to_end(
        solve_relaxation(crowded, WarmStart(Columns.of(), zero_duals(free)), BoundsByFleetSize(crowded), nothing)
    )
    master = SimplexMaster(free, context.scale.max_block_cost, parent.start)
    master.set_box(zero_duals(free), np.full(len(zero_duals(free)), 1e4))
    assert run_to_end(master.solve(Budget())).value < parent.value


@pytest.mark.parametrize("price", [0, 300, 400_000])
def test_the_first_order_root_reaches_the_lp_whatever_a_bus_costs(price):
    city = variant(130, "capital", seed=1)
    city = city.replace(vehicle_types=[city.vehicle_types[0].replace(fixed_cost=price)])
    exact = bnp.solve(city, method="root", without=["first-order", "cuts"]).lower_bound
    problem, context = prepared(city)
    by_fleet = BoundsByFleetSize(problem)
    run_to_end(FirstOrderNode.from_flow(problem, fullest_first(problem, context).fixed, by_fleet, context).solve())
    assert 0.985 * exact <= by_fleet.lowest <= exact + 1e-3


@pytest.mark.parametrize(("patience", "stops_early"), [(1e-3, True), (np.inf, False)])
def test_column_generation_gives_up_on_an_error_that_hovers(patience, stops_early):
    problem, context = prepared(variant(130, "garage", seed=1))
    root = FirstOrderNode.from_flow(problem, fullest_first(problem, context).fixed, BoundsByFleetSize(problem), context)
    master = root.master
    step = master.step
    rounds = []

    def hovering(bounds):
        step(bounds)
        master.model_error = 50.0
        rounds.append(master.iterate.residual)

    master.step = hovering
    steps = converge(master, root.bounds, iterations=120, max_temperature=root.max_temperature, patience=patience)
    assert not run_to_end(steps)
    assert (len(rounds) < 120) == stops_early and np.mean(rounds[-4:]) < 0.03

"""The relaxations behind the ladder's first three rungs."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from bnp.baselines.mip.program import Program, Terms, total, watched
from bnp.baselines.mip.relaxation import lp_value
from bnp.baselines.mip.search import formulate
from bnp.budget import Budget, Stopped
from bnp.comparison.proof import Proof
from bnp.model.instance import Instance
from bnp.network.tables import Tables
from bnp.solver.core.problem import Problem
from bnp.solver.master.bounds import BoundsByFleetSize
from bnp.solver.presolve.fleet_bounds import peak_trips, range_free_fleet

MOST_ARCS = 900_000


def peak(instance: Instance, budget: Budget, proof: Proof) -> None:
    """A bus of the cheapest type for each trip under way at the busiest moment, and each trip at its cheapest."""
    tables = Tables(instance)
    proof.vehicles = peak_trips(tables)
    proof.cost = BoundsByFleetSize(Problem.of(tables).with_buses(least=proof.vehicles)).lowest


def range_free_flow(instance: Instance, budget: Budget, proof: Proof) -> None:
    """The cheapest flow of buses through the pricing networks, with no account of charge, chargers or block length."""
    budget.check()
    problem = Problem.of(Tables(instance)).with_graphs(budget)
    proof.vehicles = range_free_fleet(problem, budget)
    if problem.arc_count > MOST_ARCS:
        raise Stopped(f"the networks have {problem.arc_count:,} arcs, too many for an LP")
    proof.cost = lp_value(_flow_program(problem, budget), budget)


def compact_lp(instance: Instance, budget: Budget, proof: Proof) -> None:
    proof.cost = lp_value(formulate(instance, budget).program, budget)


def _flow_program(problem: Problem, budget: Budget) -> Program:
    program, trips = Program(), problem.tables.trips
    running: list[list[int]] = [[] for _ in range(trips)]
    buses = [program.variable() for _ in problem.graphs]
    for graph, count in zip(problem.graphs, buses):
        balance: dict[int, Terms] = defaultdict(list, {0: [(count, 1.0)]})
        fields = graph.arcs.tail, graph.arcs.head, graph.arcs.cost, graph.arcs.first_row, graph.arcs.last_row
        for tail, head, cost, first, last in watched(zip(*(field.tolist() for field in fields)), budget):
            flow = program.variable(cost=cost)
            balance[tail].append((flow, -1.0))
            balance[head].append((flow, 1.0))
            for trip in range(first, min(last, trips)):
                running[trip].append(flow)
        balance.pop(len(graph.time) - 1, None)  # the sink
        for terms in watched(balance.values(), budget):
            program.row(terms, 0.0, 0.0)
    for flows in running:
        program.row(total(flows), 1.0, 1.0)
    for members, most in zip(problem.fleet.members, problem.fleet.most):
        program.row(total(buses[layer] for layer in np.flatnonzero(members)), most=most)
    return program

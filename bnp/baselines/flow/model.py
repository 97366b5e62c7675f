"""Phase I: the multi-commodity flow model, in SCIP.

The LP starts without the deadheads between trips and takes in those that price out. A flow of one layer is integer by
itself. With several, trips are fixed to layers one after another, and a small model is then finished as a MIP.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import LP, SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_PARAMSETTING, Model, quicksum

from bnp.baselines.flow.layers import Limit
from bnp.baselines.flow.network import Array, Network
from bnp.budget import Budget
from bnp.memory import is_out_of_memory

TOLERANCE = 1e-6
PIVOTS_TIMES_ROWS = 4e6  # in one spell, as SCIP cannot be interrupted
SECONDS_PER_PIVOT_AND_ROW = 2e-8
FIXED_AT_ONCE = 0.1  # of the trips that are shared between layers
MOST_MIP_ARCS, MOST_MIP_NODES = 10_000, 200
UNCOVERED = 100  # leaving a trip out costs this many of the dearest arc


class LpTrouble(Exception):
    """The LP solver found no optimum."""


class FlowModel:
    """Rows: one for each node, each trip and each limit. Columns: one to leave out each trip, then the arcs."""

    def __init__(self, network: Network, limits: Sequence[Limit], budget: Budget) -> None:
        self.arcs, self.nodes, self.trips, self.budget = (
            network.arcs,
            network.nodes,
            len(network.instance.trips),
            budget,
        )
        self.penalty = UNCOVERED * (1 + self.arcs["cost"].max(initial=0))
        self.lhs = [0.0] * self.nodes + [1.0] * self.trips + [0.0] * len(limits)
        self.rhs = self.lhs[: self.nodes + self.trips] + [float(limit.most) for limit in limits]
        self.limit_rows: dict[tuple[int, str], list[int]] = defaultdict(list)
        for row, limit in enumerate(limits, start=self.nodes + self.trips):
            for fleet in limit.fleets:
                self.limit_rows[fleet].append(row)
        self.depots = [depot.id for depot in network.instance.depots]
        self.columns = np.zeros(0, int)  # the arcs in the LP
        self.pivots = int(np.clip(PIVOTS_TIMES_ROWS / len(self.lhs), 50, 2000))
        self.lp = LP("flow")
        self.lp.setIntParam(SCIP_LPPARAM.LPITLIM, self.pivots)
        self.lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        self.lp.addRows([[]] * len(self.lhs), self.lhs, self.rhs)
        self.lp.addCols([[(self.nodes + trip, 1.0)] for trip in range(self.trips)], [self.penalty] * self.trips)
        self._add(np.flatnonzero(~self.arcs["link"]))

    def solve(self) -> tuple[Array, bool]:
        """An integer flow on each arc, and whether it is optimal. It leaves out the trips that it cannot cover."""
        flow, reduced = self._relaxation()
        bound = self.lp.getObjVal()
        while self._fix(flow):
            flow, _ = self._relaxation()
        flow = np.rint(flow).astype(int)
        slack = self.lp.getObjVal() - bound
        if slack <= TOLERANCE * max(1.0, 1e-3 * bound):
            return flow, True
        hopeful = np.flatnonzero((reduced <= slack) | (flow > 0))  # no other arc is in a cheaper flow
        return self._mip(hopeful, flow) if len(hopeful) <= MOST_MIP_ARCS else (flow, False)

    def _relaxation(self) -> tuple[Array, Array]:
        """The flow and the reduced cost of every arc."""
        self._optimise(dual=True)
        while True:
            duals = np.array(self.lp.getDual())
            reduced = self.arcs["cost"] + duals[self.arcs["tail"]] - duals[self.arcs["head"]]
            reduced[self.columns] = 0.0
            wanted = np.flatnonzero(reduced < -TOLERANCE)
            if not len(wanted):
                break
            wanted = wanted[np.argsort(reduced[wanted], kind="stable")]
            best = (wanted[np.unique(self.arcs[end][wanted], return_index=True)[1]] for end in ("tail", "head"))
            self._add(np.union1d(*best))
            self._optimise(dual=False)
        flow = np.zeros(len(self.arcs))
        flow[self.columns], reduced[self.columns] = (
            self.lp.getPrimal()[self.trips :],
            self.lp.getRedcost()[self.trips :],
        )
        return flow, reduced

    def _optimise(self, dual: bool) -> None:
        while True:
            try:
                self.lp.solve(dual=dual)
            except Exception as fault:  # PySCIPOpt raises a plain one on numerical trouble, which the status tells
                if is_out_of_memory(fault):
                    raise
            pivots = self.lp.getNIterations()
            self.budget.spend(SECONDS_PER_PIVOT_AND_ROW * pivots * len(self.lhs))
            if self.lp.isOptimal():
                return
            if pivots < self.pivots:
                raise LpTrouble

    def _fix(self, flow: Array) -> bool:
        """Close the emptiest arcs of trips that are shared between layers. False if the flow is integer."""
        values = flow[self.columns]
        fractional = np.abs(values - np.rint(values)) > TOLERANCE
        shared = np.flatnonzero(fractional & (self.arcs["trip"][self.columns] >= 0))
        if len(shared):
            shared = shared[np.argsort(values[shared], kind="stable")]
            emptiest = np.sort(np.unique(self.arcs["trip"][self.columns[shared]], return_index=True)[1])
            closing = shared[emptiest[: 1 + int(FIXED_AT_ONCE * len(emptiest))]]
        else:
            closing = np.flatnonzero(fractional)[:1]
        for column in closing.tolist():
            self.lp.chgBound(self.trips + column, 0.0, float(np.floor(values[column])))
        return bool(len(closing))

    def _add(self, arcs: Array) -> None:
        for part in np.array_split(arcs, 1 + len(arcs) // 20_000):
            self.budget.check()
            self.lp.addCols(self._entries(part), self.arcs["cost"][part].tolist())
            self.columns = np.concatenate((self.columns, part))

    def _entries(self, arcs: Array) -> list[list[tuple[int, float]]]:
        entries = []
        for tail, head, _, layer, trip, depot, circulates, _ in self.arcs[arcs].tolist():
            rows = self.limit_rows[layer, self.depots[depot]] if circulates else [self.nodes + trip] * (trip >= 0)
            entries.append([(tail, -1.0), (head, 1.0), *((row, 1.0) for row in rows)])
        return entries

    def _mip(self, arcs: Array, flow: Array) -> tuple[Array, bool]:
        """The best flow on these arcs that a short search finds, starting from `flow`."""
        model = Model()
        model.hideOutput()
        variables = [model.addVar(vtype="I", obj=cost) for cost in self.arcs["cost"][arcs].tolist()]
        terms: dict[int, list[Any]] = defaultdict(list)
        for trip in range(self.trips):
            terms[self.nodes + trip].append(model.addVar(obj=self.penalty))
        for variable, entries in zip(variables, self._entries(arcs)):
            for row, sign in entries:
                terms[row].append(sign * variable)
        for row, parts in terms.items():
            model.addCons(self.lhs[row] <= (quicksum(parts) <= self.rhs[row]))
        model.setObjlimit(self.lp.getObjVal())
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        seconds = min(max(self.budget.deadline - time.monotonic(), 0) / 2, 1e9)  # the rest is for phases II and III
        model.setParams({"misc/catchctrlc": False, "limits/time": seconds, "limits/nodes": MOST_MIP_NODES})
        model.setParam("branching/pscost/priority", 100_000)

        def watch(*_: Any) -> None:  # SCIP would swallow an exception, so it is asked to stop
            if self.budget.reason:
                model.interruptSolve()

        model.attachEventHandlerCallback(watch, [SCIP_EVENTTYPE.LPSOLVED])
        model.optimize()
        if model.getNSols() and model.getObjVal() < self.lp.getObjVal():
            flow = np.zeros_like(flow)
            flow[arcs] = [round(model.getVal(variable)) for variable in variables]
        finished = model.getStatus() in ("optimal", "infeasible")  # the second: nothing beats the start
        model.free()
        return flow, finished

"""Solving a program with SCIP, which tells what it finds as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, Eventhdlr, Model
from pyscipopt.scip import Expr, ExprCons, Term

from bnp.baselines.mip.program import Program

NEWS_EVERY_SECONDS = 0.1
SETTINGS = {
    "misc/catchctrlc": False,
    "numerics/feastol": 1e-7,  # times a battery's kWh, this must stay well under the checker's tolerance
    "limits/memory": 8000,  # MB
    "heuristics/completesol/maxunknownrate": 1.0,
    "heuristics/farkasdiving/freq": -1,
    "branching/relpscost/maxreliable": 1,  # full strong branching would take half of the time
    "branching/relpscost/inititer": 20,
    "branching/relpscost/probingbounds": False,
    "branching/relpscost/maxproprounds": 0,
    "presolving/sparsify/maxrounds": 0,  # both mix the network's rows, which slows the LP
    "presolving/dualsparsify/maxrounds": 0,
    "propagating/probing/maxprerounds": 0,
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 5,
    "separating/maxrounds": 0,  # cuts at the root only
}


class News(NamedTuple):
    bound: float  # infinite if there is no solution
    nodes: int
    ones: frozenset[int] | None = None  # the integer variables that are not zero in a new best solution
    lp_bound: float | None = None
    status: str | None = None  # at the end


def optimise(program: Program, guess: dict[int, float], seed: int, tell: Callable[[News], None]) -> None:
    """`guess` gives values to some variables, for SCIP to complete. An exception in `tell` ends the search."""
    model, variables = _loaded(program)
    model.setParams(SETTINGS | {"randomization/randomseedshift": seed % 2**30})
    if guess:
        partial = model.createPartialSol()
        for index, value in guess.items():
            model.setSolVal(partial, variables[index], value)
        model.addSol(partial)
    listener = _Listener({k: variable for k, variable in enumerate(variables) if program.is_integer[k]}, tell)
    model.includeEventhdlr(listener, "news", "passes on solutions and bounds")
    try:
        model.optimizeNogil()
        if listener.fault is not None:
            raise listener.fault
        tell(listener.news(with_solution=model.getNSols() > 0)._replace(status=model.getStatus()))
    finally:
        model.free()


def _loaded(program: Program) -> tuple[Any, list[Any]]:
    model = Model()
    model.hideOutput()
    variables = [
        model.addVar(vtype="C" if not integer else "B" if upper == 1 else "I", ub=_finite(upper), obj=cost)
        for cost, upper, integer in zip(program.cost, program.upper, program.is_integer)
    ]
    terms = [Term(variable) for variable in variables]
    for first, last, least, most in zip(program.first, program.first[1:], program.least, program.most):
        row = zip(program.variables[first:last], program.coefficients[first:last])
        model.addCons(ExprCons(Expr({terms[k]: value for k, value in row}), _finite(least), _finite(most)))
    for index, priority in program.priority.items():
        model.chgVarBranchPriority(variables[index], priority)
        model.markDoNotAggrVar(variables[index])
        model.markDoNotMultaggrVar(variables[index])
    return model, variables


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


class _Listener(Eventhdlr):
    def __init__(self, integers: dict[int, Any], tell: Callable[[News], None]) -> None:
        self.integers, self.tell = integers, tell
        self.fault: BaseException | None = None
        self._next, self._has_lp = 0.0, False

    def eventinit(self) -> None:
        for name in ("BESTSOLFOUND", "DUALBOUNDIMPROVED", "FIRSTLPSOLVED", "LPSOLVED", "NODESOLVED", "PRESOLVEROUND"):
            self.model.catchEvent(getattr(SCIP_EVENTTYPE, name), self)

    def eventexec(self, event: Any) -> None:
        try:
            if self.fault is None:
                self._hear(event.getType())
        except BaseException as fault:  # SCIP would swallow it
            self.fault = fault
        if self.fault is not None:
            self.model.setParam("limits/time", 0.0)  # unlike an interrupt, this is allowed at every stage

    def _hear(self, kind: int) -> None:
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.tell(self.news(with_solution=True))
        elif kind == SCIP_EVENTTYPE.FIRSTLPSOLVED and not self._has_lp:
            self._has_lp = True
            if self.model.getDepth() == 0 and self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
                news, value = self.news(), self.model.getSolObjVal(None)
                value = min(value, self.model.getPrimalbound())  # presolving may drop all but better solutions
                self.tell(news._replace(bound=max(news.bound, value), lp_bound=value))
        elif kind == SCIP_EVENTTYPE.DUALBOUNDIMPROVED or time.monotonic() >= self._next:
            self._next = time.monotonic() + NEWS_EVERY_SECONDS
            self.tell(self.news())

    def news(self, with_solution: bool = False) -> News:
        model, ones = self.model, None
        if with_solution:
            best = model.getBestSol()
            ones = frozenset(k for k, variable in self.integers.items() if model.getSolVal(best, variable) > 0.5)
        bound = model.getDualbound()
        return News(math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound, model.getNNodes(), ones)

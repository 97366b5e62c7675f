"""A linear program, or a MIP, that is built row by row and solved by HiGHS."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

Terms = Iterable[tuple[int, float]]
Sums = dict[int, list[tuple[int, float]]]  # the terms of a row for each slot or period


class Solved(NamedTuple):
    """`bound` is infinite if there is proved to be no solution, and minus infinity if nothing is proved."""

    values: np.ndarray | None
    bound: float


class Program:
    """Its cost is minimised."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(self, cost: float = 0, low: float = 0, high: float = math.inf, whole: bool = False) -> int:
        self.costs.append(cost)
        self._columns.append((low, high, whole))
        return len(self.costs) - 1

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self._entries += [(len(self._rows), column, factor) for column, factor in terms]
        self._rows.append((low, high))

    def solve(self, seconds: float, *, central: bool = False, gap: float = 0, nodes: int | None = None) -> Solved:
        """A `central` solution lies amid the optimal ones, and meets its rows less exactly."""
        if seconds <= 0:
            return Solved(None, -math.inf)
        is_mip, highs = any(whole for _, _, whole in self._columns), highspy.Highs()
        options: dict[str, Any] = {
            "output_flag": False,
            "time_limit": min(seconds, 1e9),
            "mip_rel_gap": gap,
            "mip_abs_gap": 1e-5,
        }
        options |= {"mip_feasibility_tolerance": 1e-7} if is_mip else {"solver": "ipm"}
        options |= {"run_crossover": "off", "presolve": "off", "ipm_optimality_tolerance": 1e-9} if central else {}
        options |= {"mip_max_nodes": nodes} if nodes else {}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._model(is_mip))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solved(None, math.inf)
        values = np.array(highs.getSolution().col_value)
        if is_mip:
            found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
            ended = status.name in ("kOptimal", "kTimeLimit", "kSolutionLimit")  # the last is the limit on nodes
            return Solved(values if found else None, info.mip_dual_bound if ended else -math.inf)
        if status == highspy.HighsModelStatus.kOptimal:
            return Solved(values, info.objective_function_value)
        return self.solve(seconds - highs.getRunTime()) if central else Solved(None, -math.inf)

    def _model(self, is_mip: bool) -> highspy.HighsLp:
        model, (rows, columns, factors) = highspy.HighsLp(), np.array(self._entries).T
        model.num_row_, model.num_col_ = len(self._rows), len(self.costs)
        matrix = csc_array((factors, (rows.astype(int), columns.astype(int))), shape=(model.num_row_, model.num_col_))
        model.col_cost_ = np.array(self.costs, dtype=float)
        model.col_lower_, model.col_upper_, whole = np.array(self._columns, dtype=float).T
        model.row_lower_, model.row_upper_ = np.array(self._rows, dtype=float).T
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if is_mip:
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            model.integrality_ = [kinds[int(flag)] for flag in whole]
        return model

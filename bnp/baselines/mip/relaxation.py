"""The value of a program's LP relaxation. These LPs are large and degenerate, so an interior-point method is used."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bnp.baselines.mip.apart import run_apart
from bnp.baselines.mip.program import Program
from bnp.budget import Budget

SMALL_VARIABLES = 3000  # such a program is solved in the caller's process
SOLVED, INFEASIBLE = 0, 2


def lp_value(program: Program, budget: Budget) -> float | None:
    """Infinite if the LP has no solution, and None if the solver fails. Raises Stopped when the budget ends."""
    values: list[float] = []
    if len(program) <= SMALL_VARIABLES:
        _solve(program, values.append)
    else:
        run_apart(_solve, (program,), values.append, budget)
    return values[0] if values else None


def _solve(program: Program, tell: Callable[[float], None]) -> None:
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    least, most = np.array(program.least), np.array(program.most)
    entries = np.array(program.coefficients), np.array(program.variables), np.array(program.first)
    rows, equal = csr_array(entries, shape=(len(least), len(program))), least == most
    below, above = np.isfinite(most) & ~equal, np.isfinite(least) & ~equal
    found = linprog(
        program.cost,
        A_ub=vstack([rows[below], -rows[above]]),
        b_ub=np.concatenate([most[below], -least[above]]),
        A_eq=rows[equal],
        b_eq=most[equal],
        bounds=np.column_stack([np.zeros(len(program)), program.upper]),
        method="highs-ipm" if len(program) > SMALL_VARIABLES else "highs-ds",
    )
    if found.status == SOLVED:
        tell(float(found.fun))
    elif found.status == INFEASIBLE and "infeasible" in found.message:  # a model that HiGHS refuses has this status too
        tell(math.inf)

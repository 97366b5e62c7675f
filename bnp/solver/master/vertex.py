"""A master's last solution in standard form, and the way back from a basis of that form to a start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from bnp.network.columns import Columns
from bnp.solver.core.purchases import NONE
from bnp.solver.master.simplex import BASIC, LOWER, Basis, Master
from bnp_pricing.compiled import Floats, Ints


class Vertex(NamedTuple):
    """An optimal basic solution of `matrix @ value = 0`, whose other fields are by variable.

    The variables are the master's columns, some further ones, the purchases, the slacks, and the sums of the rows.
    """

    matrix: csc_array
    status: Ints
    value: Floats
    lower: Floats
    upper: Floats
    reduced_cost: Floats

    @classmethod
    def of(cls, master: Master, further: Columns) -> Vertex:
        """The further columns must be allowed. One of negative reduced cost is taken to be so much dearer."""
        purchases, held, place, keys = master.problem.purchases, master.held, master.place, master.slack_keys
        (values, reduced_costs, duals), further = master.last, master.problem.rows.extended(further)
        columns, others = Columns.join(master.extended, further), np.zeros(len(further))
        order = np.concatenate(
            (master.column_at, len(values) + np.arange(len(further)), np.arange(len(purchases.price)), master.slack_at)
        )
        own, tied = place[columns.rows] >= 0, held[held < master.problem.tables.rows]
        tied = tied[purchases.variable[tied] != NONE]
        entries = (
            (columns.amounts[own], place[columns.rows[own]], columns.owner[own]),
            (-purchases.weight[tied], place[tied], len(columns) + purchases.variable[tied]),
            (1.0 - 2 * (keys % 2), place[keys // 2], np.arange(len(order) - len(keys), len(order))),
            (np.full(len(held), -1.0), np.arange(len(held)), len(order) + np.arange(len(held))),
        )
        amounts, *cells = map(np.concatenate, zip(*entries))
        matrix = csc_array((amounts, tuple(cells)), shape=(len(held), len(order) + len(held)))
        (variables, rows), values = master.lp.getBase(), np.append(values, others)[order]
        margins = np.append(master.divisor * np.array(reduced_costs), (further.cost - further.total(duals)).clip(0))
        most = np.where(master.allowed, np.inf, 0), others + np.inf, purchases.unpaid, np.full(len(keys), np.inf)
        return cls(
            matrix,
            np.append(np.append(variables, others + LOWER)[order], rows).astype(np.int8),
            np.append(values, matrix @ np.append(values, np.zeros(len(held)))),
            np.append(np.zeros(len(order)), master.lower[held]),
            np.concatenate((*most, master.upper[held])),
            np.append(margins[order], duals[held]),
        )


def basis_of(master: Master, status: Ints, further: int) -> Basis:
    """The basis with these statuses of a vertex's variables, among which are so many further columns."""
    ends = np.cumsum([len(master.columns) + further, len(master.problem.purchases.price), len(master.slack_keys)])
    columns, purchases, slacks, rows = np.split(status, ends)
    tight = rows != BASIC
    return Basis(columns, purchases, master.slack_keys[slacks == BASIC], master.held[tight], rows[tight])

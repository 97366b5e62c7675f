"""A simplex master's last solution in standard form, and the way back from statuses of that form to a basis.

The standard form is `matrix @ value = 0` with `lower ≤ value ≤ upper`. Its variables are the master's columns, some
further columns, the design variables, the slacks, and last the activity of each row, which has the coefficient -1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from bnp.network.columns import Columns
from bnp.solver.master.simplex import NOT_IN_LP, SimplexMaster
from bnp.solver.master.warm_start import LOWER, Basis, slack_rows, slack_signs
from bnp_pricing.compiled import Floats, Ints


class Vertex(NamedTuple):
    """An optimal basic solution. The fields after the matrix are by variable."""

    matrix: csc_array
    status: Ints
    value: Floats
    lower: Floats
    upper: Floats
    reduced_cost: Floats

    @classmethod
    def of(cls, master: SimplexMaster, further: Columns) -> Vertex:
        """The further columns must be allowed. One of negative reduced cost is taken to cost so much more."""
        last = master.last
        held = master.held_rows
        design = master.problem.design
        further = master.problem.rows.extended(further)
        matrix = _matrix(master, Columns.join(master.extended, further))

        # SCIP's values, with those of the further columns appended, are brought into the standard order.
        further_variables = len(last.values) + np.arange(len(further))
        order = np.concatenate(
            (master.column_variables, further_variables, np.arange(len(design)), master.slack_variables)
        )
        variable_statuses, row_statuses = master.lp.getBase()
        statuses = np.append(variable_statuses, np.full(len(further), LOWER))[order]
        values = np.append(last.values, np.zeros(len(further)))[order]
        further_reduced_costs = (further.cost - further.total(last.duals)).clip(0)
        reduced_costs = np.append(master.cost_divisor * np.array(last.reduced_costs), further_reduced_costs)[order]
        activities = matrix @ np.append(values, np.zeros(len(held)))
        upper = (
            np.where(master.allowed, np.inf, 0),
            np.full(len(further), np.inf),
            design.unpaid,
            np.full(len(master.slack_keys), np.inf),
            master.upper[held],
        )
        return cls(
            matrix=matrix,
            status=np.append(statuses, row_statuses).astype(np.int8),
            value=np.append(values, activities),
            lower=np.append(np.zeros(len(order)), master.lower[held]),
            upper=np.concatenate(upper),
            reduced_cost=np.append(reduced_costs, last.duals[held]),
        )


def _matrix(master: SimplexMaster, columns: Columns) -> csc_array:
    design = master.problem.design
    lp_row = master.lp_row
    slacks = master.slack_keys
    rows = np.arange(len(master.held_rows))
    first_slack = len(columns) + len(design)
    first_activity = first_slack + len(slacks)
    is_held = lp_row[columns.rows] != NOT_IN_LP
    bought = master.rows_with_design_variable(master.held_rows)
    parts = (  # each is (amounts, rows, variables)
        (columns.amounts[is_held], lp_row[columns.rows[is_held]], columns.owner[is_held]),
        (-design.coefficient[bought], lp_row[bought], len(columns) + design.of_row[bought]),
        (slack_signs(slacks), lp_row[slack_rows(slacks)], first_slack + np.arange(len(slacks))),
        (np.full(len(rows), -1.0), rows, first_activity + rows),
    )
    amounts, entry_rows, entry_variables = map(np.concatenate, zip(*parts))
    return csc_array((amounts, (entry_rows, entry_variables)), shape=(len(rows), first_activity + len(rows)))


def basis_of(master: SimplexMaster, status: Ints, further: int) -> Basis:
    """The basis with these statuses of a vertex's variables, among which are so many further columns."""
    ends = np.cumsum([len(master.columns) + further, len(master.problem.design), len(master.slack_keys)])
    columns, design, slacks, rows = np.split(status, ends)
    return master.basis(columns=columns, design=design, slacks=slacks, rows=rows)

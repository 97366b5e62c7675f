"""The master's rows, in the one form that both masters and the bound work with:

    lower <= what the columns add - weight * a purchase <= upper

They are those of the tables, then one for each group of the fleet, then the cuts. Duals are a vector in this order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bnp.network.arrays import offsets
from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.cuts import Cuts
from bnp.solver.core.fleet import Fleet
from bnp.solver.core.purchases import NONE, Purchases
from bnp_pricing.compiled import Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """A row that is closed, or cannot bind, has infinite sides."""

    lower: Floats
    upper: Floats
    variable: Ints  # the row's purchase, or NONE
    weight: Floats
    price: Floats  # by purchase
    most: Floats  # by purchase
    first_group: int
    first_cut: int
    members: Floats
    cuts: Cuts

    @classmethod
    def of(
        cls, tables: Tables, capacity: Floats, purchases: Purchases, fleet: Fleet, cuts: Cuts, sides: Floats
    ) -> Rows:
        lower, upper = np.full(tables.rows, -np.inf), np.where(capacity > 0, capacity, np.inf)
        lower[: tables.trips] = np.where(capacity[: tables.trips] > 0, 1, -np.inf)
        unpaid = np.append(purchases.unpaid, 0)[purchases.variable]
        variable = np.where((unpaid > 0) & (capacity > 0), purchases.variable, NONE)
        upper = np.maximum(upper - purchases.weight * unpaid, 0)
        for calls in (slice(tables.park_row, tables.first_slot_row), slice(tables.first_call_row, None)):
            upper[calls][unpaid[calls] == 0] = np.inf  # at a station that is paid for, the trips' own rows imply them
        further = len(fleet.most) + len(cuts)
        return cls(
            np.concatenate((lower, np.where(fleet.least > 0, fleet.least, -np.inf), sides[0])),
            np.concatenate((upper, fleet.most, sides[1])),
            np.concatenate((variable, np.full(further, NONE))),
            np.concatenate((purchases.weight, np.ones(further))),
            purchases.price,
            np.where(purchases.unlimited, np.inf, purchases.unpaid),
            tables.rows,
            tables.rows + len(fleet.most),
            fleet.members,
            cuts,
        )

    def __len__(self) -> int:
        return len(self.lower)

    def projected(self, duals: Floats) -> Floats:
        """Duals near these that give a finite bound. Those that are missing at the end are 0."""
        result = np.zeros(len(self))
        used = np.flatnonzero(duals[: len(self)])
        used = used[np.isfinite(np.where(duals[used] > 0, self.lower[used], self.upper[used]))]
        result[used] = duals[used]
        if np.isinf(self.most).any():
            paid = self.price - self.margins(result)
            shares, overpaid = np.ones(len(paid)), np.isinf(self.most) & (paid > self.price)
            shares[overpaid] = (1 - 1e-14) * self.price[overpaid] / paid[overpaid]
            result[used] *= np.append(shares, 1)[self.variable[used]]
        return result

    def margins(self, duals: Floats) -> Floats:
        """The purchases' reduced costs."""
        tied = np.flatnonzero(duals) if len(self.price) else np.empty(0, dtype=int)
        return (
            self.price + np.bincount(self.variable[tied] + 1, duals[tied] * self.weight[tied], len(self.price) + 1)[1:]
        )

    def worth(self, duals: Floats) -> float:
        """The Lagrangian function at projected duals, without the columns."""
        used = np.flatnonzero(duals)
        sides, margins = np.where(duals[used] > 0, self.lower[used], self.upper[used]), self.margins(duals)
        return float(duals[used] @ sides + margins[margins < 0] @ self.unpaid_or_all[margins < 0])

    @property
    def unpaid_or_all(self) -> Floats:
        """`most`, with as many chargers as there are trips for a peak without a limit."""
        return np.minimum(self.most, self.cuts.tables.trips)

    def extended(self, columns: Columns) -> Columns:
        """The columns with their entries in the groups and the cuts as well."""
        further = np.hstack((self.members.T[columns.layer], self.cuts.coefficients(columns)))
        owner, offset = np.nonzero(further)
        at = columns.first[owner + 1]
        rows, amounts = (
            np.insert(columns.rows, at, self.first_group + offset),
            np.insert(columns.amounts, at, further[owner, offset]),
        )
        first = columns.first + offsets(np.count_nonzero(further, axis=1))
        return replace(columns, first=first, rows=rows, amounts=amounts)

    def stripped(self, columns: Columns) -> Columns:
        """The reverse of `extended`."""
        own = columns.rows < self.first_group
        return replace(columns, first=offsets(own)[columns.first], rows=columns.rows[own], amounts=columns.amounts[own])

    def reduced_costs(self, duals: Floats, columns: Columns) -> Floats:
        reduced = (
            columns.cost
            - columns.total(duals)
            - (duals[self.first_group : self.first_cut] @ self.members)[columns.layer]
        )
        cut_duals = duals[self.first_cut :]
        return reduced - self.cuts.coefficients(columns) @ cut_duals if cut_duals.any() else reduced

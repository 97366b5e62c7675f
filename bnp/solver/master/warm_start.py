"""What one simplex master hands to the next: columns, duals, and a basis that does not depend on the LP's order.

Each row has up to two slack variables. The key of the one that adds to row r is 2r, and of the one that takes away
2r + 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bnp.network.columns import Columns
from bnp_pricing.compiled import Floats, Ints

LOWER, BASIC, UPPER = range(3)  # the statuses of SCIP_BASESTAT


def slack_rows(keys: Ints) -> Ints:
    return keys // 2


def slack_signs(keys: Ints) -> Floats:
    return np.where(keys % 2, -1.0, 1.0)


class Basis(NamedTuple):
    columns: Ints  # statuses
    design: Ints  # statuses
    slacks: Ints  # the keys of the basic ones
    tight_rows: Ints  # the rows that are not basic
    sides: Ints  # and their statuses

    def renumbered(self, new_row: Ints) -> Basis:
        """The same basis after each row r has become `new_row[r]`."""
        slacks = 2 * new_row[slack_rows(self.slacks)] + self.slacks % 2
        return self._replace(tight_rows=new_row[self.tight_rows], slacks=slacks)


class WarmStart(NamedTuple):
    """What column generation starts from."""

    columns: Columns
    duals: Floats
    basis: Basis | None = None
    is_near: bool = False  # the basis is optimal, or nearly, among all the columns that the tree knows

    def only_basic(self) -> WarmStart:
        """With the basic columns alone."""
        assert self.basis is not None
        is_basic = self.basis.columns == BASIC
        basis = self.basis._replace(columns=self.basis.columns[is_basic])
        return self._replace(columns=self.columns.select(is_basic), basis=basis)

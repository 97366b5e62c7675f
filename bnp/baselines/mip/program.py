"""A mixed-integer program as plain arrays, which are quick to build and to send to another process."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator
from typing import TypeVar

from bnp.budget import Budget
from bnp.errors import InputError

T = TypeVar("T")
Terms = list[tuple[int, float]]  # (variable, coefficient)

MOST_VARIABLES = 1_000_000  # SCIP needs several kB for each


class Program:
    """Minimise `cost` over variables from 0 to `upper`, with each row's sum from its `least` to its `most`."""

    def __init__(self) -> None:
        self.cost, self.upper, self.is_integer = array("d"), array("d"), array("b")
        self.least, self.most = array("d"), array("d")
        self.first, self.variables, self.coefficients = array("q", [0]), array("q"), array("d")
        self.priority: dict[int, int] = {}  # the variables to branch on first

    def __len__(self) -> int:
        return len(self.cost)

    def variable(self, upper: float = math.inf, cost: float = 0.0, integer: bool = False) -> int:
        if len(self) >= MOST_VARIABLES:
            raise too_large(f"{MOST_VARIABLES:,} variables")
        self.cost.append(cost)
        self.upper.append(upper)
        self.is_integer.append(integer)
        return len(self) - 1

    def binary(self, cost: float = 0.0) -> int:
        return self.variable(1.0, cost, integer=True)

    def row(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        merged: dict[int, float] = {}
        for variable, coefficient in terms:
            merged[variable] = merged.get(variable, 0.0) + coefficient
        merged = {variable: coefficient for variable, coefficient in merged.items() if abs(coefficient) > 1e-10}
        self.variables.extend(merged)
        self.coefficients.extend(merged.values())
        self.first.append(len(self.variables))
        self.least.append(least)
        self.most.append(most)

    def at_most(self, left: Terms, right: Terms) -> None:
        self.row(left + times(-1, right), most=0.0)

    def equal(self, left: Terms, right: Terms) -> None:
        self.row(left + times(-1, right), 0.0, 0.0)


def total(variables: Iterable[int]) -> Terms:
    return [(variable, 1.0) for variable in variables]


def times(factor: float, terms: Terms) -> Terms:
    return [(variable, factor * coefficient) for variable, coefficient in terms]


def too_large(limit: str) -> InputError:
    return InputError(
        f"trips: method 'mip' cannot handle a model of more than {limit}, which would fill the memory; "
        "'branch-and-price' can take this instance"
    )


def watched(items: Iterable[T], budget: Budget) -> Iterator[T]:
    """The items, with a look at the clock now and then."""
    for count, item in enumerate(items):
        if not count % 16:
            budget.check()
        yield item

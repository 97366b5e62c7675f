"""What the tree can branch on. The children of a decision hold every schedule or its mirror, whoever proposes it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from bnp.network.terms import term_count
from bnp.solver.core.cuts import Sum
from bnp.solver.core.problem import Problem
from bnp.solver.core.symmetry import twins


class Decision(Protocol):
    """Equal decisions are the same question, wherever in the tree it comes up."""

    def children(self, problem: Problem) -> list[Problem]:
        """The most promising first."""


class Split(NamedTuple):
    decision: Decision
    balance: float  # how far the LP solution is from the nearest child, up to 0.5


@dataclass(frozen=True)
class Follows:
    """Trip `after` is the next after trip `before`, or it is not."""

    before: int
    after: int

    def children(self, problem: Problem) -> list[Problem]:
        mirrors = product(twins(problem, self.before), twins(problem, self.after))
        return [
            _with_gap_rule(problem, "together", (self.before, self.after)),
            _with_gap_rule(problem, "apart", *mirrors),
        ]


@dataclass(frozen=True)
class RunsFrom:
    """A trip is run from one of these layers, or from none of them."""

    trip: int
    layers: tuple[int, ...]

    def children(self, problem: Problem) -> list[Problem]:
        others = (layer for layer in range(len(problem.graphs)) if layer not in self.layers)
        return [problem.barring(others, [self.trip]), problem.barring(self.layers, twins(problem, self.trip))]


@dataclass(frozen=True)
class Buses:
    """A group of the fleet has more than `fewer` buses, or not."""

    group: int
    fewer: int = field(compare=False)

    def children(self, problem: Problem) -> list[Problem]:
        group, fewer = self.group, self.fewer
        return [problem.with_buses(least=fewer + 1, group=group), problem.with_buses(most=fewer, group=group)]


@dataclass(frozen=True)
class Count:
    """All blocks together have more than `fewer` of these terms, on whichever layer, or not."""

    terms: tuple[int, ...]
    fewer: int = field(compare=False)

    def children(self, problem: Problem) -> list[Problem]:
        layers = term_count(problem.tables) * np.arange(len(problem.tables.layers))
        keys = (layers[:, None] + self.terms).ravel()
        sides = (self.fewer + 1, np.inf), (-np.inf, self.fewer)
        return [problem.with_cuts(Sum(least, most, keys, np.ones(len(keys)))) for least, most in sides]


@dataclass(frozen=True)
class Built:
    """A station is paid for, or closed."""

    station: int

    def children(self, problem: Problem) -> list[Problem]:
        return [problem.building(np.array([self.station])), problem.closing(problem.tables.trips + self.station)]


@dataclass(frozen=True)
class Peak:
    """A station's highest load rises by at least `level`, which is then paid, or by no more."""

    purchase: int
    level: float = field(compare=False)

    def children(self, problem: Problem) -> list[Problem]:
        bought = self.level * (np.arange(len(problem.purchases.price)) == self.purchase)
        return [problem.buying(bought), problem.capping(self.purchase, self.level)]


class Place(NamedTuple):
    """Where a block may stop: `after` a trip, before a `first` trip, or at the `dwell` of this charging row."""

    kind: str
    subject: int

    def without(self, problem: Problem, row: int) -> Problem:
        if self.kind == "dwell":
            return problem.closing(self.subject)
        return _with_gap_rule(problem, f"not_{self.kind}", (self.subject, row))


@dataclass(frozen=True)
class Crowd:
    """Of more places than a slot has chargers, one does without it."""

    slot: int
    places: tuple[Place, ...] = field(compare=False)

    def children(self, problem: Problem) -> list[Problem]:
        return [place.without(problem, self.slot) for place in self.places]


@dataclass(frozen=True)
class StopsAt:
    """A block makes this stop, or books this slot, at a place, or it does not."""

    place: Place
    row: int

    def children(self, problem: Problem) -> list[Problem]:
        kind, subject = self.place
        if kind == "dwell":
            return [problem.closing(subject - 1), problem.closing(subject)]  # the row before is that of passing
        return [_with_gap_rule(problem, f"must_{kind}", (subject, self.row)), self.place.without(problem, self.row)]


def _with_gap_rule(problem: Problem, kind: str, *pairs: tuple[int, int]) -> Problem:
    rules = problem.gap_rules
    return replace(problem, gap_rules=rules._replace(**{kind: (*getattr(rules, kind), *pairs)}))

"""The result of `plan_departures`."""

from __future__ import annotations

from typing import Literal

from bnp.planning.documents import Document


class DeparturePlan(Document):
    """The order in which the bus types of a route depart.

    A type's deviation after some departures is the number of its buses among them, less its even share of them.
    """

    format: Literal["bnp-departures/1"] = "bnp-departures/1"
    """The name and version of the file format."""

    status: Literal["optimal"] = "optimal"
    """The status, which is always "optimal" because both criteria are solved exactly."""

    criterion: Literal["max", "sum"]
    """What was minimised: the largest absolute deviation ("max"), or the sum of the squared deviations ("sum")."""

    objective: float
    """The value of the criterion for this order, in departures for "max" and in their square for "sum"."""

    lower_bound: float
    """The least value that any order can have, which equals `objective`."""

    counts: tuple[int, ...]
    """The number of departures of each type."""

    types: tuple[str, ...]
    """The names of the types, in the order of `counts`. Types without names have their indices as text."""

    sequence: tuple[int, ...]
    """The type of each departure in turn, as an index into `counts` and `types`."""

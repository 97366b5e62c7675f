"""Phase II: Olsen's eight ways to say which bus takes which departure (his section 5.4.2).

Each sweeps through the day and, at every node, matches the buses that stand there to what leaves from there. None
changes the flow, so none changes the range-free cost or the number of buses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnp.baselines.flow.energy import Energy, Part
from bnp.baselines.flow.matching import bottleneck, cheapest
from bnp.baselines.flow.network import Array
from bnp.baselines.flow.rotations import Drive, Node, Place, Rotations
from bnp.budget import Budget

NIGHT_MINUTES = 1440  # how long before and after the timetable a bus counts as standing at its depot
SECONDS_PER_NODE = 2e-4


class Choice:
    """The decision at one node. Rows are the buses that stand there, and columns the drives that will leave."""

    def __init__(self, energy: Energy, node: Node, arrived: list[Drive], leaving: list[Drive]) -> None:
        self.energy, self.arrived, self.leaving = energy, arrived, leaving
        self.rate = energy.rate(plug) if (plug := energy.plug_at(node.place)) else 0.0
        opens, closes = energy.ways.instance.horizon
        ends = np.maximum([drive.end for drive in arrived], opens - NIGHT_MINUTES)
        self.waits = np.minimum([drive.start for drive in leaving], closes + NIGHT_MINUTES) - ends[:, None]
        # Two deadheads may not follow each other, except by way of the depot.
        self.allowed = np.logical_or.outer(*([bool(drive.trip) for drive in side] for side in (arrived, leaving)))
        self.allowed |= node.place.depot is not None

    def sides(self, field: str) -> tuple[Array, Array]:
        """A field of `Part`: as a column for what the buses have done, and as a row for what lies ahead."""
        index = Part._fields.index(field)
        before = np.array([self.energy.before[drive][index] for drive in self.arrived], dtype=float)
        return before[:, None], np.array([self.energy.after[drive][index] for drive in self.leaving], dtype=float)


Rule = Callable[[Choice], Array]  # the column for each row


def fifo(choice: Choice) -> Array:
    return cheapest(choice.waits**2, choice.allowed)


def lifo(choice: Choice) -> Array:
    return cheapest(-(choice.waits**2), choice.allowed)


def max_min_charging_time(choice: Choice) -> Array:
    """The longest shortest wait. FIFO achieves that too; here ties go to the matching that charges most."""
    room = np.maximum(choice.energy.room - choice.sides("level")[0], 0)
    return bottleneck(-choice.waits, choice.allowed, ties=-np.minimum(room, choice.rate * choice.waits))


def balance_consumption(choice: Choice) -> Array:
    kwh = np.add(*choice.sides("kwh"))
    return bottleneck(kwh, choice.allowed, ties=kwh**2)


def weighted(choice: Choice) -> Array:
    """Consumption against waiting. A minute weighs as much as the station charges in it."""
    kwh = np.add(*choice.sides("kwh")) - np.minimum(choice.rate * choice.waits, choice.energy.room)
    return bottleneck(kwh, choice.allowed, ties=(kwh + choice.energy.room) ** 2)


def extended_balance_consumption(choice: Choice) -> Array:
    """The fewest rotations that run flat, which joins flat parts. Then balance the use from station to station."""
    level, need = choice.sides("level")
    topped_up = np.maximum(level, np.minimum(level + choice.rate * choice.waits, choice.energy.room))
    flat = (np.add(*choice.sides("flat")) > 0) | (topped_up < need)
    kwh = np.where(flat, 0.0, np.add(*choice.sides("stretch")))
    return bottleneck(kwh, choice.allowed, ties=kwh**2, first=flat)


class Decomposition(NamedTuple):
    at_stations: Rule
    elsewhere: Rule


DECOMPOSITIONS = {
    "fifo": Decomposition(fifo, fifo),
    "lifo": Decomposition(lifo, lifo),
    "max-min-charging-time": Decomposition(max_min_charging_time, fifo),
    "balance-consumption": Decomposition(balance_consumption, balance_consumption),
    "max-min-charging-time-balance-consumption": Decomposition(max_min_charging_time, balance_consumption),
    "extended-max-min-charging-time-balance-consumption": Decomposition(weighted, weighted),
    "extended-balance-consumption": Decomposition(extended_balance_consumption, extended_balance_consumption),
    "max-min-charging-time-extended-balance-consumption": Decomposition(
        max_min_charging_time, extended_balance_consumption
    ),
}
DEFAULT = "max-min-charging-time-extended-balance-consumption"  # the best in Olsen's study


def decompose(rotations: Rotations, name: str, budget: Budget) -> None:
    """The rules look at what lies ahead of a node, so a FIFO sweep first makes that definite."""
    nodes = rotations.nodes()
    for step in dict.fromkeys(("fifo", name)):
        _sweep(Energy(rotations), nodes, DECOMPOSITIONS[step], budget)


def _sweep(energy: Energy, nodes: list[Node], decomposition: Decomposition, budget: Budget) -> None:
    standing: dict[Place, list[Drive]] = defaultdict(list)
    for node in nodes:
        budget.spend(SECONDS_PER_NODE)
        arrived = [drive for drive in standing[node.place] if drive.next and drive.next.start >= node.time]
        standing[node.place] = arrived = arrived + node.arrivals
        leaving = [drive.next for drive in arrived if drive.next]
        if len(arrived) > 1:
            choice = Choice(energy, node, arrived, leaving)
            rule = decomposition.at_stations if choice.rate else decomposition.elsewhere
            leaving = [leaving[column] for column in rule(choice)]
        for drive, following in zip(arrived, leaving):
            drive.next = following
            energy.advance(drive, following)

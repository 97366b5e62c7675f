"""The depot MIP for one charger type. Numbers in brackets are the paper's equations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import quicksum

from bnp.planning.depot.curves import is_convex, minutes_from_empty, outing_corners, wear_corners
from bnp.planning.depot.day import Day, chargers_within
from bnp.planning.depot.problem import DAYS_A_YEAR, Battery, Bus, Charger, Connection, DepotProblem
from bnp.planning.search import new_model


@dataclass(frozen=True)
class Design:
    """A solution of the MIP. `minutes` is the charging time in each slot of its day."""

    cost: float
    connection: Connection
    charger: Charger
    count: int
    batteries: list[Battery]
    start_soc: list[float]
    minutes: np.ndarray
    choices: list[int]  # the batteries' and curves' binaries, which are the same whatever the day's intervals


def _dot(weights: Sequence[Any], values: Iterable[float]) -> Any:
    return quicksum(float(value) * weight for weight, value in zip(weights, values))


class DepotMip:
    def __init__(self, problem: DepotProblem, charger: Charger, day: Day) -> None:
        self.problem, self.charger, self.day = problem, charger, day
        self.model = new_model()
        self.choices: list[Any] = []
        self.minutes = [self.model.addVar(ub=slot.minutes) for slot in day.slots]  # (19), (20)
        self._add_equipment()

        at_price: dict[tuple[int, int], dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, slot in enumerate(day.slots):
            at_price[slot.bus, slot.stay][day.prices[slot.interval]].append(index)
        self.options = [
            self._add_bus(bus, [at_price[number, stay] for stay in range(len(bus.outings))])
            for number, bus in enumerate(problem.buses)
        ]

    def _add_equipment(self) -> None:
        model, charger, connections = self.model, self.charger, self.problem.connections
        most = len(self.problem.buses)
        most = most if charger.max_count is None else min(most, charger.max_count)
        annual = charger.annual_capital_cost + charger.annual_operating_cost
        self.count = model.addVar(vtype="I", ub=most, obj=annual / DAYS_A_YEAR)
        self.connected = [model.addVar(vtype="B", obj=option.annual_cost / DAYS_A_YEAR) for option in connections]
        for variable in (self.count, *self.connected):
            model.chgVarBranchPriority(variable, 1)
        model.addCons(quicksum(self.connected) == 1)  # (26)

        def carried(powers: Iterable[float]) -> Any:
            return _dot(self.connected, (min(most, chargers_within(kw, charger)) for kw in powers))

        model.addCons(self.count <= carried(option.power_kw for option in connections))  # (28)
        charging = defaultdict(list)
        for slot, minutes in zip(self.day.slots, self.minutes):
            charging[slot.interval].append(minutes)
        running: dict[tuple[float, ...], Any] = {}
        for interval, times in charging.items():
            start, end = self.day.intervals[interval]
            limits = tuple(option.limit_at(start) for option in connections)
            if limits not in running:
                running[limits] = model.addVar(ub=most)
                model.addCons(running[limits] <= self.count)
                model.addCons(running[limits] <= carried(limits))
            model.addCons(quicksum(times) <= (end - start) * running[limits])  # (25)

    def _add_bus(self, bus: Bus, stays: Sequence[dict[float, list[int]]]) -> list[tuple[Battery, Any, Any]]:
        """Each battery that the bus can use, with its binary and its first SoC. `stays` holds the slots by price."""
        model, options = self.model, []
        shares: dict[tuple[int, float], list[Any]] = defaultdict(list)
        for battery in self.problem.batteries_of(bus):
            corners = [
                outing_corners(battery, self.charger, outing, self.problem.start_full and number == 0)
                for number, outing in enumerate(bus.outings)
            ]
            if not battery.fits(self.charger) or not all(len(departure) for departure, _ in corners):  # (29)
                continue
            chosen = self._choice()
            weights = [self._point_on_curve(len(departure), chosen) for departure, _ in corners]  # (14), (21), (22)
            leaves, returns = (
                [_dot(point, minutes_from_empty(battery, self.charger, soc)) for point, soc in zip(weights, levels)]
                for levels in zip(*corners)
            )
            for stay, slots in enumerate(stays):
                for price, indices in slots.items():
                    length = sum(self.day.slots[index].minutes for index in indices)
                    share = model.addVar(obj=price * battery.billed_at(self.charger) / 60)
                    model.addCons(share <= length * chosen)
                    shares[stay, price].append(share)
                charged = quicksum(shares[stay, price][-1] for price in slots)
                model.addCons(returns[stay] + charged == leaves[(stay + 1) % len(stays)])  # (15) to (17)
            if battery.price:
                self._add_wear(bus, battery, chosen, weights, [arrival for _, arrival in corners])
            options.append((battery, chosen, _dot(weights[0], corners[0][0])))
        model.addCons(quicksum(chosen for _, chosen, _ in options) == 1)
        for (stay, price), parts in shares.items():
            model.addCons(quicksum(parts) == quicksum(self.minutes[index] for index in stays[stay][price]))  # (18)
        return options

    def _add_wear(self, bus: Bus, battery: Battery, chosen: Any, weights: list[Any], arrivals: list[Any]) -> None:
        lowest, highest = np.mean([(soc.min(), soc.max()) for soc in arrivals], axis=0)
        levels, costs = wear_corners(battery, lowest, highest)
        point = self._point_on_curve(len(levels), chosen, convex=is_convex(levels, costs))
        mean = quicksum(_dot(outing, soc / len(arrivals)) for outing, soc in zip(weights, arrivals))
        self.model.addCons(100 * _dot(point, levels) == 100 * mean)  # in percent, or the tolerance shows in the cost
        self.model.addCons(self.model.addVar(obj=1) >= _dot(point, costs * bus.cycles_per_day))

    def _choice(self) -> Any:
        self.choices.append(self.model.addVar(vtype="B"))
        return self.choices[-1]

    def _point_on_curve(self, corners: int, chosen: Any, convex: bool = False) -> list[Any]:
        """Weights of a curve's corners that add up to `chosen`. Only two neighbours may be positive."""
        weights = [self.model.addVar(ub=1) for _ in range(corners)]
        self.model.addCons(quicksum(weights) == chosen)
        if not convex:  # minimising a convex cost picks neighbours unasked
            for corner in range(1, corners - 1):
                beyond = self._choice()
                self.model.addCons(quicksum(weights[corner + 1 :]) <= beyond)
                self.model.addCons(beyond <= quicksum(weights[corner:]))
        return weights

    def fix_choices(self, design: Design) -> None:
        for variable, value in zip(self.choices, design.choices, strict=True):
            self.model.fixVar(variable, value)

    def design(self) -> Design:
        """The best solution found."""
        solution = self.model.getBestSol()
        picked = [max(options, key=lambda option: solution[option[1]]) for options in self.options]
        return Design(
            cost=self.model.getSolObjVal(solution),
            connection=self.problem.connections[int(np.argmax([solution[option] for option in self.connected]))],
            charger=self.charger,
            count=round(solution[self.count]),
            batteries=[battery for battery, _, _ in picked],
            start_soc=[solution[soc] for _, _, soc in picked],
            minutes=np.array([solution[minutes] for minutes in self.minutes]),
            choices=[round(solution[choice]) for choice in self.choices],
        )

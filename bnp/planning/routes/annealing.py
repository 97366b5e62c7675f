"""From a solution of the relaxation to whole buses, by simulated annealing. SCIP alone is slow to find such plans.

The relaxation's sites and links stay. In each step one route draws a new configuration, given the stations that
the others need. The budgets are priced, and their prices follow the overspending.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from bnp.planning.routes.definitions import OVERLOAD, existing_demand
from bnp.planning.routes.menu import IN_USE, Menu
from bnp.planning.routes.mip import RoutesMip
from bnp.planning.routes.plan import NewStations, RoutesPlan

HOT, COLD = 0.09, 0.005  # temperatures, as shares of a route's mean value
STIFFNESS = 5  # of the augmented Lagrangian, in shares of the value and of the budgets
PRICE_STEP = 0.07


class Annealing:
    def __init__(self, relaxation: RoutesMip, solution: Any) -> None:
        equipment = relaxation.equipment
        self.problem = problem = equipment.problem
        self.links = relaxation.links(solution)
        opened = [bay for bay in equipment.of_type if solution[equipment.at_site[bay[0]]] > 0.5]
        self.bays = sorted(opened, key=lambda bay: -round(solution[equipment.of_type[bay]]))
        numbers = {bay: number for number, bay in enumerate(self.bays)}
        self.menus = [
            Menu(route.options, [solution[fleet.count] for fleet in route.fleets], numbers)
            for route in relaxation.routes
        ]
        self.scale = max(1e-9, relaxation.model.getSolObjVal(solution))

        offers = [problem.site_by_id[site].stations[name] for site, name in self.bays]
        kinds, old = [problem.station_by_id[name] for _, name in self.bays], existing_demand(problem)
        self.old_load = np.array([[old[*bay, night] for bay in self.bays] for night in (False, True)])
        self.existing = np.array([offer.existing for offer in offers])
        self.room = (
            np.array([np.inf if offer.max_count is None else offer.max_count for offer in offers]) - self.existing
        )
        self.prices = np.array([(kind.capital_cost, kind.operating_cost) for kind in kinds]).reshape(-1, 2)
        chosen = {(link.transformer, link.site) for link in self.links}
        links = [link for link in problem.links if link.existing or (link.transformer, link.site) in chosen]
        self.spare = np.array(list(equipment.spare.values()))
        self.power = np.zeros((len(kinds), len(self.spare)))  # what a station draws from each transformer
        grid_cost = sum(link.capital_cost for link in links if not link.existing)
        for number, transformer in enumerate(problem.transformers):
            fed = {link.site for link in links if link.transformer == transformer.id}
            self.power[:, number] = [kind.power_kw * (site in fed) for kind, (site, _) in zip(kinds, self.bays)]
            grid_cost += transformer.capital_cost if fed and not problem.is_built(transformer) else 0
        self.budgets = np.array([problem.capital_budget - grid_cost, problem.operating_budget])
        self.planned = np.array([round(solution[equipment.stations[bay]]) for bay in self.bays])
        self.best_value, self.best = 0.0, [0] * len(self.menus)

    def _new_stations(self, load: np.ndarray, bays: Any = slice(None)) -> np.ndarray:
        peak = np.maximum(load[0], load[1])
        return np.maximum(np.maximum(np.ceil(peak - float(OVERLOAD)), peak > IN_USE / 2) - self.existing[bays], 0)

    def _load(self, state: list[int]) -> np.ndarray:
        load = self.old_load.copy()
        for menu, number in zip(self.menus, state):
            load[:, menu.bays] += menu.loads[:, number]
        return load

    def run(self, sweeps: int, seconds: float, rng: np.random.Generator) -> None:
        """Cool down twice: from nothing on the relaxation's stations, then from the best state on its own."""
        self._cool([0] * len(self.menus), self.planned, HOT, sweeps, 0.6 * seconds, rng)
        own = self._new_stations(self._load(self.best))
        self._cool(self.best.copy(), own, HOT / 3, sweeps // 2, 0.4 * seconds, rng)

    def _cool(
        self, state: list[int], paid: np.ndarray, hot: float, sweeps: int, seconds: float, rng: np.random.Generator
    ) -> None:
        """The `paid` stations count as built. Else no route would be the first to use one, and bear all its cost."""
        started, size, prices = time.monotonic(), np.maximum(self.budgets, 1), np.full(2, 0.4)
        value = sum(menu.values[number] for menu, number in zip(self.menus, state))
        spent = sum(menu.costs[number] for menu, number in zip(self.menus, state))
        weights = np.full(2, self.scale / STIFFNESS / 2)
        for sweep in range(sweeps):
            progress = max(sweep / sweeps, (time.monotonic() - started) / max(seconds, 1e-9))
            if progress >= 1:
                return
            temperature = self.scale / len(state) * hot * (COLD / hot) ** progress
            load = self._load(state)
            for route in rng.permutation(len(state)).tolist():
                menu, bays, before = self.menus[route], self.menus[route].bays, state[route]
                load[:, bays] -= menu.loads[:, before]
                value, spent = value - menu.values[before], spent - menu.costs[before]
                others = np.maximum(self._new_stations(load), paid)
                new = np.maximum(self._new_stations(load[:, None, bays] + menu.loads, bays), paid[bays])
                others[bays] = 0
                over = menu.costs + new @ self.prices[bays] + (spent + others @ self.prices - self.budgets)
                fits = (new <= self.room[bays]).all(axis=1)
                fits &= (new @ self.power[bays] <= self.spare - others @ self.power).all(axis=1)

                legal = np.where(fits & (over[:, 0] <= 0) & (over[:, 1] <= 0), menu.values, -np.inf)
                if value + legal.max() > self.best_value + 1e-9:
                    state[route] = int(legal.argmax())
                    self.best_value, self.best = value + legal.max(), state.copy()
                pressure = np.maximum(0, prices + STIFFNESS * over / size)
                score = np.where(fits, menu.values - (pressure * pressure) @ weights, -np.inf)
                state[route] = chosen = int((score + temperature * rng.gumbel(size=len(score))).argmax())
                load[:, bays] += menu.loads[:, chosen]
                value, spent = value + menu.values[chosen], spent + menu.costs[chosen]
                prices += PRICE_STEP * (np.minimum(pressure[chosen], 2) - prices)

    def plan(self) -> RoutesPlan:
        """The decisions of the best state, without their figures."""
        counts = zip(self.bays, self._new_stations(self._load(self.best)).tolist())
        stations = tuple(NewStations(site=site, type=name, count=int(count)) for (site, name), count in counts if count)
        return RoutesPlan(
            status="feasible",
            routes=tuple(filter(None, (menu.conversion(number) for menu, number in zip(self.menus, self.best)))),
            stations=stations,
            links=tuple(link for link in self.links if any(new.site == link.site for new in stations)),
        )

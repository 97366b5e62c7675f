"""Searching on a few of many candidate stations, before the search on all of them.

This gives schedules alone, since a bound with some of the stations says nothing of the others. The first list comes
from greedy schedules, which need more stations than good ones do. So its stations are dropped in turn, the least used
first, and each shorter list is searched as far as its first dive. The best list gets the work that is left.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnp.network.columns import Columns
from bnp.network.tables import Tables
from bnp.solver.core.context import Context
from bnp.solver.core.incumbent import Incumbent
from bnp.solver.core.problem import Problem
from bnp.solver.primal.short_list import short_list
from bnp.solver.search import Search, run

WORK_FACTOR = 4  # after the first list's dive, the lists get so many times its work
MIN_WORK = 30.0
NEGLIGIBLE_GAP = 0.25  # of a station's cost; a list with a smaller gap needs no dive to be judged
FAILED_DROPS = 2  # after so many, the list is final


class Siting:
    def __init__(
        self,
        whole: Problem,
        context: Context,
        *,
        tables_with: Callable[[set[int]], Tables],
        new_search: Callable[[Problem, Context], Search],
    ) -> None:
        """`tables_with` gives the tables in which only these stations have rows."""
        self.whole = whole
        self.context = context
        self.tables_with = tables_with
        self.new_search = new_search

    def run(self) -> None:
        stations = short_list(
            self.whole,
            only=lambda stations: Problem.of(self.tables_with(stations)),
            offer=lambda rest: self._offer(rest.tables, rest.fixed),
            context=self.context,
        )
        first = self._searched_to_first_dive(stations)
        with self.context.budget.at_most(max(WORK_FACTOR * first.context.budget.work, MIN_WORK)):
            run([self._best_search(first, stations)])

    def _best_search(self, best: Search, stations: set[int]) -> Search:
        kept: set[int] = set()
        while len(kept) < FAILED_DROPS:
            station = self._least_used(best, candidates=stations - kept)
            if station is None:
                break
            shorter = self._searched_to_first_dive(stations - {station})
            if shorter.context.incumbent.cost <= best.context.incumbent.cost:
                best = shorter
                stations = stations - {station}
            else:
                kept.add(station)
        return best

    def _least_used(self, search: Search, candidates: set[int]) -> int | None:
        """The station with the fewest sessions for its cost in the search's schedule; None if there is none to drop."""
        tables = search.stages.problem.tables
        schedule = search.context.incumbent.columns
        costly = [station for station in sorted(candidates) if tables.stations[station].build_cost > 0]
        if schedule is None or not costly:
            return None
        sessions = schedule.usage(tables.rows)[tables.trips :]
        return min(costly, key=lambda station: sessions[station] / tables.stations[station].build_cost)

    def _searched_to_first_dive(self, stations: set[int]) -> Search:
        part = Problem.of(self.tables_with(stations))
        incumbent = Incumbent(part, self.context.scale.ceiling)
        incumbent.listeners.append(lambda columns: self._offer(part.tables, columns))
        budget = self.context.budget.part()
        problem = part.with_stations_built(np.array(list(stations))).with_graphs(budget)
        context = replace(self.context, budget=budget, incumbent=incumbent)
        search = self.new_search(problem.with_buses(least=self.whole.min_buses), context)
        cheapest_station = self.whole.design.cost[self.whole.undecided_stations].min(initial=np.inf)

        def is_judged() -> bool:
            bound = search.stages.bound
            is_near = incumbent.cost - bound < NEGLIGIBLE_GAP * cheapest_station
            return search.stages.has_dived or is_near or bound > self.context.incumbent.cost

        if not len(problem.stranded_trips):
            run([search], until=is_judged)
        return search

    def _offer(self, tables: Tables, columns: Columns) -> None:
        """Offer a schedule whose rows are those of other tables."""
        renumbered = Columns.from_arrays(
            layer=columns.layer,
            cost=columns.cost,
            span=columns.span,
            first=columns.first,
            rows=tables.rows_in(self.whole.tables)[columns.rows],
            amounts=columns.amounts,
        )
        self.context.incumbent.offer(renumbered)

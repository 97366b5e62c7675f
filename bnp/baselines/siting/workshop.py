"""The schedule that a method works on, and its way in and out: from lists of trips, and to the task."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from bnp.baselines.refusals import refuse
from bnp.baselines.siting import moves
from bnp.baselines.siting.charging import plan_block
from bnp.baselines.siting.fleet import (
    END_SLOT,
    FIRST_BLOCK,
    FIRST_SLOT,
    NO_LAYER,
    PARK,
    STOP,
    STRAIGHT,
    Fleet,
    Saved,
    book,
)
from bnp.baselines.siting.timetable import Timetable
from bnp.methods.task import Best, Task
from bnp.model.schedule import Block
from bnp.network.blocks import Layouts
from bnp.network.columns import Column, Columns
from bnp.network.tables import Tables
from bnp.solver.compilation import compile_kernels
from bnp.tolerances import SAFE_LEEWAY

SECONDS_PER_STEP = 6e-8
SECONDS_PER_CALL = 1.2e-4


class Workshop:
    def __init__(self, task: Task) -> None:
        instance = task.instance
        refuse(instance, task.settings.method)
        self.task, self.tables = task, Tables(instance, leeway=SAFE_LEEWAY)
        self.day, self.fleet = Timetable.of(instance, self.tables), Fleet.empty(instance, self.tables)
        self.build_costs = self.fleet.sites["build_cost"].copy()
        self.least_gain = 1e-4 + 1e-12 * float(self.day.rules["penalty"][0])
        self._steps_booked = 0
        task.ending = "the method found no legal schedule"
        task.budget.check()
        compile_kernels(task.budget, self._warm_up)

    def _warm_up(self) -> None:
        day, fleet, rows = self.day, self.fleet, np.zeros(0, dtype=np.int64)
        fleet.search["steps"] = 0  # the work must not depend on how often the warm-up is begun
        plan_block(day, fleet, FIRST_BLOCK, math.inf)
        moves.best_merges(day, fleet, FIRST_BLOCK, 0, np.zeros(0), rows)
        book(day, fleet, FIRST_BLOCK, True)
        moves.merge(day, fleet, FIRST_BLOCK, FIRST_BLOCK, math.inf, False)
        moves.replan(day, fleet, FIRST_BLOCK, moves.NO_STATION, math.inf, False)
        if self.task.settings.method != "savings":
            moves.rate(day, fleet, FIRST_BLOCK, rows, 0.0, False, np.zeros(0))
            moves.swap(day, fleet, FIRST_BLOCK, FIRST_BLOCK, 0, moves.BEST, 0.0, False)

    def spend(self) -> None:
        """Book the kernels' work, after each call of one. Raises Stopped when the method must end."""
        steps, self._steps_booked = self._steps_booked, int(self.fleet.search["steps"][0])
        self.task.budget.spend(SECONDS_PER_CALL + SECONDS_PER_STEP * (self._steps_booked - steps))

    def start(self) -> list[list[int]]:
        """The blocks of the user's start, or else one for each trip."""
        if self.task.best is None:
            return [[trip] for trip in range(self.tables.trips)]
        number = {trip.id: index for index, trip in enumerate(self.task.instance.trips)}
        return [[number[trip] for trip in block.trips] for block in self.task.best.blocks()]

    def clear(self) -> None:
        for row in self.fleet.in_use():
            self.release(row)

    def release(self, row: int) -> None:
        book(self.day, self.fleet, row, False)
        self.fleet.blocks["size"][row] = 0

    def place(self, row: int, chain: Sequence[int]) -> bool:
        """Put trips into an empty row, and say if they make a legal block. If not, only a single trip stays there."""
        if len(chain) > self.fleet.trips.shape[1]:
            return False
        self.fleet.blocks["size"][row], self.fleet.trips[row, : len(chain)] = len(chain), chain
        legal = plan_block(self.day, self.fleet, row, math.inf)
        if not legal:
            self.fleet.blocks[row] = (len(chain) == 1, NO_LAYER, 0, 0, 0)
        book(self.day, self.fleet, row, True)
        self.spend()
        return legal

    def load(self, chains: Iterable[Sequence[int]]) -> None:
        """Start from these blocks. One for which no legal plan is found falls apart into its trips.

        A block has the row of its first trip, and the trips' rows are in the order of departure.
        """
        self.clear()
        rows = FIRST_BLOCK + np.argsort(np.argsort(self.tables.departure, kind="stable"))
        for chain in chains:
            if not self.place(rows[chain[0]], chain) and len(chain) > 1:
                for trip in chain:
                    self.place(rows[trip], [trip])

    def standing(self) -> tuple[int, float]:
        """Less is better."""
        return self.fleet.excess(), self.fleet.cost()

    def publish(self) -> None:
        """Hand the schedule to the task, if it is legal and the best so far."""
        fleet, task = self.fleet, self.task
        if fleet.excess():
            return
        rows = fleet.in_use()
        cost = float(fleet.blocks["cost"][rows].sum() + self.build_costs @ (fleet.sites["sessions"] > 0))
        if task.best is None or cost < task.best.cost - self.least_gain:
            task.best = Best(cost, len(rows), partial(self._blocks, fleet.save(rows)))
            task.statistics["stations_built"] = int(((fleet.sites["sessions"] > 0) & (self.build_costs > 0)).sum())
        task.ending = Task.ending

    def _blocks(self, saved: Saved) -> list[Block]:
        tables, columns = self.tables, []
        for block, trips, gaps in zip(saved.blocks, saved.trips, saved.gaps):
            rows: list[int] = []
            for position, gap in enumerate(gaps[: block["size"] + 1].tolist()):
                if gap[STOP] != STRAIGHT:
                    rows += range(gap[FIRST_SLOT], gap[END_SLOT])
                    rows.append(tables.park_row if gap[STOP] == PARK else tables.trips + gap[STOP])
                if position < block["size"]:
                    rows.append(trips[position])
            columns.append(Column(block["layer"], block["cost"], np.array(rows), block["start"], block["end"]))
        return list(Layouts(self.task.instance, tables).checked(Columns.of(columns)).blocks)

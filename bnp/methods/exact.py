"""Method `branch-and-price`, and its two beginnings `dive` and `root`."""

from __future__ import annotations

import math
from functools import partial

from bnp.methods.task import Best, Task
from bnp.network.blocks import to_blocks, to_columns
from bnp.settings import Component
from bnp.solver.compilation import compile_kernels
from bnp.solver.solve import BranchAndPrice
from bnp.tuning import DEFAULT_TUNING

LEFT_OUT: dict[str, tuple[Component, ...]] = {
    "dive": ("neighbourhoods", "strong-branching"),
    "root": ("neighbourhoods", "strong-branching", "dives"),
}


def solve(task: Task) -> None:
    settings = task.settings
    task.ending = "the method ends at the root" if settings.method in LEFT_OUT else "numerical trouble in the LP"
    search = BranchAndPrice(
        *(task.instance, task.budget, settings.seed, settings.threads, task.executor),
        without=(*settings.without, *LEFT_OUT.get(settings.method, ())),
        tuning=settings.tuning or DEFAULT_TUNING,
        extensions=task.extensions,
        rows=task.rows,
        root_only=settings.method in LEFT_OUT,
    )
    task.refresh = partial(_publish, task, search, task.best)
    task.budget.check()
    compile_kernels(task.budget)
    if task.best is not None:
        search.incumbent.offer(to_columns(task.instance, search.tables, list(task.best.blocks())))
    search.run()


def _publish(task: Task, search: BranchAndPrice, start: Best | None) -> None:
    task.infeasible, task.cuts = search.infeasible, [cut.source for cut in search.incumbent.cuts.items if cut.source]
    task.statistics |= {"nodes": search.nodes, "neighbourhoods": search.neighbourhoods, "cuts": search.cuts}
    task.lower_bound, task.fleet_bound = max(task.lower_bound, search.lower_bound), search.fleet_bound
    columns, cost = search.incumbent.columns, search.incumbent.cost
    if columns is not None and (task.best is None or cost < task.best.cost):
        task.best = Best(cost, len(columns), lambda: to_blocks(search.instance, search.tables, columns))
    if start and (task.infeasible or search.fleet_bound > start.vehicles):  # the networks forgive a little less
        task.infeasible, task.lower_bound, task.fleet_bound = None, -math.inf, None
        task.ending = "the start is legal only at the very edge of the checker's tolerance, so nothing is proved"

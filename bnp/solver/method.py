"""Method `branch-and-price`, and its two beginnings `dive` and `root`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from bnp.baselines.refusals import refuse
from bnp.extensions import NO_EXTENSIONS
from bnp.methods.task import Best, Task
from bnp.model.instance import Instance
from bnp.model.schedule import Block
from bnp.network.blocks import to_blocks, to_columns
from bnp.network.tables import Tables
from bnp.settings import Component
from bnp.solver.compilation import compile_kernels
from bnp.solver.core.problem import Problem
from bnp.solver.diagnosis import impossible_trip, with_unlimited_chargers
from bnp.solver.master.lagrange import Envelope
from bnp.solver.master.min_fleet import range_free_fleet
from bnp.solver.primal.siting import in_whole, station_choices
from bnp.solver.stages import BranchAndPrice

LEFT_OUT: dict[str, tuple[Component, ...]] = {"dive": ("neighbourhoods",), "root": ("neighbourhoods", "dives")}
SITING_FROM_TRIPS = 60
MANY_CANDIDATES = 4  # stations with a build cost
SITED_WORK_PER_ARC = 5e-4  # on the chosen stations alone: the slower the whole is to price, the longer


def solve(task: Task) -> None:
    instance = task.instance
    refuse(instance, task.settings.method, keeps=("dwells",))
    task.ending = "the method ends at the root" if task.settings.method in LEFT_OUT else "numerical trouble in the LP"
    search = _search(task, instance)
    task.refresh = partial(_publish, task, search)
    task.budget.check()
    compile_kernels(task.budget)
    candidates = sum(station.build_cost > 0 for station in instance.stations)
    if candidates >= MANY_CANDIDATES and len(instance.trips) >= SITING_FROM_TRIPS and not task.limits:
        _site_first(task)
        if task.infeasible:
            return
    if task.best is not None:
        search.incumbent.offer(to_columns(instance, search.tables, list(task.best.blocks()), task.rows))
    task.refresh = partial(_publish, task, search)
    search.run()


def _site_first(task: Task) -> None:
    """Bounds from unlimited chargers, and schedules from a few stations: both have far smaller graphs."""
    instance, budget, unlimited = task.instance, task.budget, with_unlimited_chargers(task.instance)
    whole = Problem.of(Tables(unlimited)).built(budget)
    task.refresh()
    task.refresh, task.infeasible = lambda: None, impossible_trip(instance, whole)
    if task.infeasible:
        return
    buses = range_free_fleet(whole, budget)
    _raise_bounds(task, Envelope(whole.with_buses(buses)).bound, buses)
    part = None
    for chosen, blocks in station_choices(instance, whole, budget):
        task.offer(blocks)
        part = chosen
    if task.settings.method == "root" and unlimited != instance:
        relaxed = _search(task, unlimited)
        task.refresh = lambda: _raise_bounds(task, relaxed.lower_bound, relaxed.fleet_bound)
        relaxed.run()
    elif task.settings.method != "root" and part is not None:
        sited = _search(task, part)
        task.refresh = partial(_take_schedule, task, sited, partial(in_whole, instance, part))
        with budget.at_most(SITED_WORK_PER_ARC * whole.arcs):
            sited.run()
    task.refresh()


def _search(task: Task, instance: Instance) -> BranchAndPrice:
    """The user's parts speak of the task's own instance, so only its search gets them."""
    settings = task.settings
    return BranchAndPrice(
        *(instance, task.budget, settings.seed, settings.threads, task.executor),
        without=(*settings.without, *LEFT_OUT.get(settings.method, ())),
        extensions=task.extensions if instance is task.instance else NO_EXTENSIONS,
        rows=task.rows,
        root_only=settings.method in LEFT_OUT,
    )


def _publish(task: Task, search: BranchAndPrice) -> None:
    task.infeasible = search.infeasible
    task.statistics |= {"nodes": search.nodes, "neighbourhoods": search.neighbourhoods}
    _raise_bounds(task, search.lower_bound, search.fleet_bound)
    _take_schedule(task, search)


def _raise_bounds(task: Task, cost: float, buses: int) -> None:
    task.lower_bound, task.fleet_bound = max(task.lower_bound, cost), max(task.fleet_bound or 0, buses)


def _take_schedule(task: Task, search: BranchAndPrice, convert: Callable[[list[Block]], list[Block]] = list) -> None:
    columns, cost = search.incumbent.columns, search.incumbent.cost
    if columns is not None and (task.best is None or cost < task.best.cost):
        task.best = Best(cost, len(columns), lambda: convert(to_blocks(search.instance, search.tables, columns)))

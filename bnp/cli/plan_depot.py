"""`bnp plan depot`"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import bnp
from bnp.cli.plan_options import Files, Gap, Out, Plot, TimeLimit, about, bound_and_gap, deliver_plan, require_outputs
from bnp.signals import stopping_only_searches

if TYPE_CHECKING:
    from bnp.planning import DepotPlan


def depot(
    file: Annotated[Path, typer.Argument(metavar="DEPOT.json", help="Prices, equipment on offer and buses.")],
    out: Out,
    instance: Annotated[Path | None, typer.Option(metavar="FILE", help="The instance of --solution.")] = None,
    solution: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the buses from this schedule.")] = None,
    depot: Annotated[str | None, typer.Option(metavar="ID", help="Which of the schedule's depots.")] = None,
    plot: Plot = None,
    time_limit: TimeLimit = 60,
    gap: Gap = 0,
) -> None:
    """Choose a depot's grid connection, chargers, batteries and charging times at least daily cost."""
    from bnp import planning

    require_outputs(out, plot, file, instance, solution)
    problem = planning.DepotProblem.read(file)
    if instance and solution:
        schedule = bnp.read(instance), bnp.read_solution(solution)
        with about(file, solution):
            problem = planning.depot_from_schedule(problem, *schedule, depot)
    elif instance or solution or depot:
        raise bnp.InputError("a schedule needs both --instance and --solution")
    elif not problem.buses:
        raise bnp.InputError(f"{file}: buses: there are none; list them, or give --instance and --solution")

    with stopping_only_searches():
        plan = planning.plan_depot(problem, time_limit=time_limit, gap=gap)
        drawn = None if plan.cost is None else plot
        files: Files = {out: plan.write, drawn: partial(planning.plot_depot, plan)}
        deliver_plan(plan.status, plan.reason, _summary(plan), files)


def _summary(plan: DepotPlan) -> Iterator[str]:
    if plan.cost is None:
        return
    batteries = Counter(bus.battery for bus in plan.buses)
    yield f"{plan.status}: {plan.cost:,.2f} a day, {bound_and_gap('lower bound', plan.lower_bound, plan.gap)}"
    yield "cost: " + ", ".join(f"{part} {cost:,.2f}" for part, cost in plan.cost_split.items())
    yield f"connection {plan.connection}, {len(plan.chargers)} x {plan.charger_type}, {len(plan.sessions)} sessions"
    yield "batteries: " + ", ".join(f"{count} x {name}" for name, count in batteries.items())
    if plan.saving is not None:
        yield f"saves {plan.saving:,.2f} a day against charging on arrival"

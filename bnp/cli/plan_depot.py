"""`bnp plan depot`"""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import bnp
from bnp.cli.plan_options import Gap, Out, Plot, TimeLimit, about, bound_and_gap, exit_without_plan, require_outputs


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

    plan = planning.plan_depot(problem, time_limit=time_limit, gap=gap)
    plan.write(out)
    exit_without_plan(plan.status, plan.reason)
    batteries = Counter(bus.battery for bus in plan.buses)
    print(f"{plan.status}: {plan.cost:,.2f} a day, {bound_and_gap('lower bound', plan.lower_bound, plan.gap)}")
    print("cost: " + ", ".join(f"{part} {cost:,.2f}" for part, cost in plan.cost_split.items()))
    print(f"connection {plan.connection}, {len(plan.chargers)} x {plan.charger_type}, {len(plan.sessions)} sessions")
    print("batteries: " + ", ".join(f"{count} x {name}" for name, count in batteries.items()))
    if plan.saving is not None:
        print(f"saves {plan.saving:,.2f} a day against charging on arrival")
    if plot:
        planning.plot_depot(plan, plot)

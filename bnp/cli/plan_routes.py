"""`bnp plan routes`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from bnp.cli.plan_options import (
    Gap,
    Out,
    Plot,
    TimeLimit,
    bound_and_gap,
    exit_without_plan,
    parse_numbers,
    require_outputs,
)


def routes(
    file: Annotated[Path, typer.Argument(metavar="ROUTES.json", help="Routes, equipment on offer and budgets.")],
    out: Out,
    sweep: Annotated[str | None, typer.Option(metavar="B1,B2,...", help="Further budgets, for a frontier.")] = None,
    swept: Annotated[Literal["capital", "operating"], typer.Option(help="The budget of --sweep.")] = "capital",
    plot: Plot = None,
    time_limit: TimeLimit = 60,
    gap: Gap = 0,
) -> None:
    """Choose the routes to convert, with their buses, stations and transformers, for the greatest value."""
    from bnp import planning

    require_outputs(out, plot, file)
    budgets = [] if sweep is None else parse_numbers("--sweep", sweep, r"\d+(\.\d*)?([eE]\+?\d+)?", "2e6,4500000,8e6")
    problem = planning.RoutesProblem.read(file)
    plan = planning.plan_routes(problem, time_limit=time_limit, gap=gap, sweep=[*map(float, budgets)], swept=swept)
    plan.write(out)
    if plan.value is not None:
        print(f"{plan.status}: value {plan.value:,.2f}, {bound_and_gap('upper bound', plan.upper_bound, plan.gap)}")
        print(f"capital cost {plan.capital_cost:,.0f} of {problem.capital_budget:,.0f}")
        print(f"operating cost {plan.operating_cost:,.0f} of {problem.operating_budget:,.0f}")
        for route in plan.routes:
            buses = ", ".join(f"{new.count} x {new.type}" for new in route.new_buses)
            print(f"route {route.id}: {buses} ({route.converted_share:.0%} of its places)")
        stations = sum(new.count for new in plan.stations)
        print(f"new: stations {stations}, links {len(plan.links)}, transformers {len(plan.transformers)}")
    for point in plan.frontier:
        budget, bound = getattr(point, f"{swept}_budget"), bound_and_gap("upper bound", point.upper_bound, None)
        outcome = point.status if point.value is None else f"value {point.value:,.2f}, {bound}"
        print(f"{swept} budget {budget:,.0f}: {outcome}")
    if plot and (plan.value is not None or plan.frontier):
        planning.plot_routes(plan, plot)
    exit_without_plan(plan.status, plan.reason)

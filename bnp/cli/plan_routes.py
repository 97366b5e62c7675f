"""`bnp plan routes`"""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import bnp
from bnp.cli.plan_options import (
    Files,
    Gap,
    Out,
    Plot,
    TimeLimit,
    about,
    bound_and_gap,
    deliver_plan,
    parse_numbers,
    require_outputs,
)
from bnp.signals import stopping_only_searches

if TYPE_CHECKING:
    from bnp.planning import RoutesPlan, RoutesProblem


def routes(
    file: Annotated[Path, typer.Argument(metavar="ROUTES.json", help="Routes, equipment on offer and budgets.")],
    out: Out,
    sweep: Annotated[str | None, typer.Option(metavar="B1,B2,...", help="Further budgets, for a frontier.")] = None,
    swept: Annotated[Literal["capital", "operating"], typer.Option(help="The budget of --sweep.")] = "capital",
    plot: Plot = None,
    time_limit: TimeLimit = 60,
    gap: Gap = 0,
    station_load: Annotated[
        Literal["by-type", "printed"] | None,
        typer.Option(help="How busy a stop's stations count as; printed is the paper's (11). Default: the file's."),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Read an instance or a GTFS feed, and write a routes file to start from.")
    ] = False,
) -> None:
    """Choose the routes to convert, with their buses, stations and transformers, for the greatest value."""
    from bnp import planning

    require_outputs(out, plot, file)
    if draft:
        if sweep or plot:
            raise bnp.InputError("--draft only writes a routes file; give --sweep and --plot when you plan it")
        return _write_draft(file, out, station_load)
    budgets = [] if sweep is None else parse_numbers("--sweep", sweep, r"\d+(\.\d*)?([eE]\+?\d+)?", "2e6,4500000,8e6")
    if _is_feed(file):
        raise bnp.InputError(f"{file}: is a GTFS feed; make a routes file of it with --draft")
    try:
        problem = planning.RoutesProblem.read(file)
    except bnp.InputError as fault:
        hint = "; make a routes file of it with --draft" if "'bnp-instance/1'" in str(fault) else ""
        raise bnp.InputError(f"{fault}{hint}") from None
    problem = problem.replace(station_load=station_load or problem.station_load)
    with stopping_only_searches():
        plan = planning.plan_routes(problem, time_limit=time_limit, gap=gap, sweep=[*map(float, budgets)], swept=swept)
        drawn = plot if plan.value is not None or plan.frontier else None
        files: Files = {out: plan.write, drawn: partial(planning.plot_routes, plan)}
        deliver_plan(plan.status, plan.reason, _summary(problem, plan, swept), files)


def _summary(problem: RoutesProblem, plan: RoutesPlan, swept: str) -> Iterator[str]:
    if plan.value is not None:
        yield f"{plan.status}: value {plan.value:,.2f}, {bound_and_gap('upper bound', plan.upper_bound, plan.gap)}"
        yield f"capital cost {plan.capital_cost:,.0f} of {problem.capital_budget:,.0f}"
        yield f"operating cost {plan.operating_cost:,.0f} of {problem.operating_budget:,.0f}"
        for route in plan.routes:
            buses = ", ".join(f"{new.count} x {new.type}" for new in route.new_buses)
            yield f"route {route.id}: {buses} ({route.converted_share:.0%} of its places)"
        stations = sum(new.count for new in plan.stations)
        yield f"new: stations {stations}, links {len(plan.links)}, transformers {len(plan.transformers)}"
    for point in plan.frontier:
        budget = getattr(point, f"{swept}_budget")
        bound = bound_and_gap("upper bound", point.upper_bound, None)
        outcome = point.status if point.value is None else f"value {point.value:,.2f}, {bound}"
        yield f"{swept} budget {budget:,.0f}: {outcome}"


def _write_draft(source: Path, out: Path, station_load: str | None) -> None:
    from bnp import planning

    if out.exists():
        raise bnp.InputError(f"{out}: exists, and may hold your edits; remove it or choose another name")
    imported = bnp.import_gtfs(source) if _is_feed(source) else None
    instance = imported.instance if imported else bnp.read(source)
    with about(source):
        problem, assumed = planning.routes_from_instance(instance)
    problem.replace(station_load=station_load or problem.station_load).write(out)
    if imported:
        print(f"the feed's busiest day, {imported.date}; for another, or your own depots, use `bnp import-gtfs` first")
        assumed = ["one depot amid the terminals, and the bus and chargers of `bnp import-gtfs`", *assumed]
    print(f"routes: {len(problem.routes):,}, sites: {len(problem.sites):,}", "assumed:", sep="\n")
    print(*(f"  {line}" for line in assumed), sep="\n")
    print(f"wrote {out}: edit it, then run `bnp plan routes {out} --out PLAN.json`")


def _is_feed(path: Path) -> bool:
    try:
        if path.is_dir():
            return (path / "stop_times.txt").exists()
        if not path.is_file():  # a pipe can be read only once
            return False
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith("stop_times.txt") for name in archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False

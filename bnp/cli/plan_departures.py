"""`bnp plan departures`"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from bnp.cli.outputs import deliver
from bnp.cli.plan_options import Out, Plot, about, parse_numbers, require_outputs
from bnp.errors import InputError
from bnp.signals import stopping_only_searches

MOST_SHOWN = 60


def departures(
    out: Out,
    file: Annotated[Path | None, typer.Argument(metavar="[PLAN.json]", help="A result of `bnp plan routes`.")] = None,
    counts: Annotated[str | None, typer.Option(metavar="N1,N2,...", help="The departures of each type.")] = None,
    route: Annotated[str | None, typer.Option(metavar="ID", help="Which route of PLAN.json.")] = None,
    objective: Annotated[Literal["max", "sum"], typer.Option(help="Largest deviation, or sum of squares.")] = "max",
    plot: Plot = None,
) -> None:
    """Mix the bus types of a route evenly over its departures."""
    from bnp import planning

    require_outputs(out, plot, file)
    if file and counts is None:
        conversions = planning.RoutesPlan.read(file)
        with about(file):
            plan = planning.plan_departures(conversions.fleet(route), objective)
    elif counts is not None and not file and route is None:
        sizes = parse_numbers("--counts", counts, r"\d{1,9}", "3,2,1")
        plan = planning.plan_departures([*map(int, sizes)], objective)
    else:
        raise InputError("give either --counts, or a result of `bnp plan routes` and its --route")
    proof = f"{plan.status}: objective {plan.objective:.6g} ({objective}), lower bound {plan.lower_bound:.6g}"
    order = ", ".join(plan.types[kind] for kind in plan.sequence[:MOST_SHOWN])
    more = ", ..." * (len(plan.sequence) > MOST_SHOWN)
    with stopping_only_searches():
        deliver(f"{proof}\n{order}{more}", {out: plan.write, plot: partial(planning.plot_departures, plan)})

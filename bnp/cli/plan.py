"""`bnp plan`"""

import typer

from bnp.cli.plan_departures import departures
from bnp.cli.plan_depot import depot
from bnp.cli.plan_night import night
from bnp.cli.plan_routes import routes

plan = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Plan the night, a depot, route conversions or departures."
)
plan.command()(night)
plan.command()(depot)
plan.command()(routes)
plan.command()(departures)

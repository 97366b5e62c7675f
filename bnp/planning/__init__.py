"""Planning beyond the schedule: the night's charging, a depot's design, route conversions and departures.

The last three follow deliverable 4.3 of the PLATON project (Kovalyov, Guschinsky, Rozin and Czogalla, 2019).
docs/planning.md lists the public names.
"""

from bnp.planning.departures.checker import check_departures
from bnp.planning.departures.plan import DeparturePlan
from bnp.planning.departures.plot import plot_departures
from bnp.planning.departures.solve import plan_departures
from bnp.planning.depot.checker import check_depot
from bnp.planning.depot.plan import DepotPlan
from bnp.planning.depot.plot import plot_depot
from bnp.planning.depot.problem import DepotProblem
from bnp.planning.depot.schedule import depot_from_schedule
from bnp.planning.depot.solve import plan_depot
from bnp.planning.night.checker import check_night
from bnp.planning.night.plan import NightPlan
from bnp.planning.night.solve import plan_night
from bnp.planning.routes.checker import check_routes
from bnp.planning.routes.draft import routes_from_instance
from bnp.planning.routes.plan import RoutesPlan
from bnp.planning.routes.plot import plot_routes
from bnp.planning.routes.problem import RoutesProblem
from bnp.planning.routes.solve import plan_routes

__all__ = [
    "DeparturePlan",
    "DepotPlan",
    "DepotProblem",
    "NightPlan",
    "RoutesPlan",
    "RoutesProblem",
    "check_departures",
    "check_depot",
    "check_night",
    "check_routes",
    "depot_from_schedule",
    "plan_departures",
    "plan_depot",
    "plan_night",
    "plan_routes",
    "plot_departures",
    "plot_depot",
    "plot_routes",
    "routes_from_instance",
]

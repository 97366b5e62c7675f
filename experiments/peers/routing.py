"""A peer for buses that neither charge nor park in the day: a vehicle routing problem in PyVRP.

A trip is a client. The timetable fixes the waiting between two trips, so PyVRP's distance can be the exact cost of a
link. Its duration is the energy, which the shift's length limits. A link that the timetable forbids takes more than a
whole battery.

Costs are rounded to a billionth of a bus's price plus the dearest link, and energy to 1e-6 kWh. PyVRP gives no bound. A
limit on the buses of several depots or types together is refused.

Its iterated local search has its defaults, but for these choices. They come from short runs on the `garage` instances,
so they favour the peer there.

- No time windows. With time windows, and energy as the distance, it makes fewer iterations and ends dearer. That model
  also needs a deadhead's cost to be proportional to its energy.
- A start that gives each trip in turn to the bus that it costs least. A short run from a random start may end without a
  legal schedule.
- A first penalty of ten blocks' cost for a whole battery too much, free to move by a factor of 1,000 each way. PyVRP
  starts halfway to its highest penalty, and lowers it by a tenth in 500 iterations.
- 20 neighbours in place of 50, beyond 300 trips. It makes more iterations and ends cheaper.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import bnp
from bnp.model.cost import leg_kwh
from experiments.peers import blocks

try:
    import pyvrp
    from pyvrp.search import NeighbourhoodParams
    from pyvrp.stop import NoImprovement
except ImportError:
    raise bnp.InputError("needs PyVRP; install it with: pip install '.[peers]'") from None

NAME = "PyVRP"
UNITS_PER_KWH = 1e6
LEEWAY_KWH = 5e-5  # half of what the checker forgives; the rest is for rounding
UNITS_OF_DEAREST = 1e9  # what a bus and the dearest link cost together
FIRST_PENALTY = 10  # for a whole battery too much, in mean costs of a block
FEW_TRIPS = 300  # with more, a smaller neighbourhood than PyVRP's own pays
PATIENCE = 20_000  # iterations without an improvement, if there is no time limit

Route = tuple[int, list[int]]  # a layer, and the numbers of trips


class Links(NamedTuple):
    """For a type of bus, from the end of each depot or trip to the end of each. Depots come first."""

    cost: NDArray[np.float64]  # infinite if forbidden
    kwh: NDArray[np.float64]
    most_kwh: float


class Penalties(pyvrp.PenaltyParams):
    """PyVRP starts halfway between the least and the most, and needs minutes to come down from there."""

    def midpoint_penalties(self, data: pyvrp.ProblemData) -> tuple[list[float], float, float]:
        middle = math.sqrt(self.min_penalty * self.max_penalty)
        return [], middle, middle


def iterated_local_search(instance: bnp.Instance, time_limit: float | None, seed: int) -> bnp.Result:
    started = time.monotonic()
    blocks.refuse_all_but_driving(instance, NAME)
    layers, buses = blocks.layers_of(instance), _buses(instance)
    links = {bus.id: _links(instance, bus) for bus in instance.vehicle_types}
    if not any(buses):
        return bnp.Result(status="infeasible", reason="no bus is available")
    dearest = max(bus.fixed_cost for bus in instance.vehicle_types)
    dearest += max(own.cost[np.isfinite(own.cost)].max(initial=0) for own in links.values())
    scale, used = UNITS_OF_DEAREST / (dearest or 1), np.flatnonzero(buses).tolist()
    data = _problem(instance, links, buses, scale)
    routes = [pyvrp.Route(data, trips, used.index(k)) for k, trips in _sweep(instance, links, buses)]
    start = pyvrp.Solution(data, routes) if routes else None
    history: list[bnp.Progress] = []

    class Recorder(pyvrp.IteratedLocalSearchCallbacks):
        def on_start(self, ils: pyvrp.IteratedLocalSearch) -> None:
            self.on_best(ils.initial_solution)

        def on_best(self, best: pyvrp.Solution) -> None:
            if best.is_feasible():
                seconds, cost = round(time.monotonic() - started, 3), _units(best) / scale
                history.append(bnp.Progress(seconds=seconds, cost=cost, vehicles=best.num_routes()))

    block_units = _units(start) / len(routes) if start else UNITS_OF_DEAREST
    penalty = FIRST_PENALTY * max(block_units, 1) / (max(own.most_kwh for own in links.values()) * UNITS_PER_KWH)
    parameters = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(callbacks=Recorder()),
        penalty=Penalties(min_penalty=penalty / 1000, max_penalty=penalty * 1000),
        neighbourhood=NeighbourhoodParams(num_neighbours=50 if len(instance.trips) <= FEW_TRIPS else 20),
    )
    stop = NoImprovement(PATIENCE) if time_limit is None else lambda _: time.monotonic() >= started + time_limit
    found = pyvrp.solve(data, stop, seed % 2**32, collect_stats=False, params=parameters, initial_solution=start)

    schedule = []
    for number, route in enumerate(found.best.routes() if found.is_feasible() else (), start=1):
        trips = [instance.trips[activity.idx] for activity in route if activity.is_client()]
        schedule.append(blocks.block_of(instance, number, layers[used[route.vehicle_type()]], trips))
    return bnp.Result(
        status="feasible" if schedule else "unknown",
        reason="the method is a heuristic",
        blocks=tuple(schedule),
        history=tuple(history),
        statistics={"iterations": found.num_iterations},
        versions={"pyvrp": version("pyvrp")},
    )


def _units(solution: pyvrp.Solution) -> int:
    return solution.distance_cost() + solution.fixed_vehicle_cost()


def _buses(instance: bnp.Instance) -> list[int]:
    """How many each layer may have."""
    buses = [len(instance.trips)] * len(blocks.layers_of(instance))
    for field, most, layers in blocks.fleet_limits(instance):
        if len(layers) > 1:
            raise blocks.refusal(field, NAME, "a limit on the buses of several depots or types together")
        buses[layers[0]] = min(buses[layers[0]], most)
    return buses


def _links(instance: bnp.Instance, bus: bnp.VehicleType) -> Links:
    trips, depots = instance.trips, len(instance.depots)
    homes = [depot.location for depot in instance.depots]
    ends, starts = homes + [trip.destination for trip in trips], homes + [trip.origin for trip in trips]
    (origins, row), (destinations, column) = (np.unique(places, return_inverse=True) for places in (ends, starts))
    ways = [[blocks.way(instance, one, other) for other in destinations.tolist()] for one in origins.tolist()]

    def between(amount: Callable[[bnp.Deadhead], float]) -> NDArray[np.float64]:
        return np.array([[amount(leg) if leg else math.nan for leg in legs] for legs in ways])[np.ix_(row, column)]

    def by_trip(amount: Callable[[bnp.Trip], float]) -> NDArray[np.float64]:
        return np.array([0.0] * depots + [amount(trip) for trip in trips])

    layover = by_trip(instance.rules.layover_after)[:, None]
    waiting = by_trip(lambda trip: trip.departure) - by_trip(lambda trip: trip.arrival)[:, None]
    waiting -= between(lambda leg: leg.minutes)
    late = waiting < layover - blocks.SLACK_MINUTES
    late[:depots], late[:, :depots], waiting[:depots] = False, False, 0
    waiting[:, :depots] = layover * (np.array(ends)[:, None] != np.array(homes))  # before a deadhead home

    cost = between(lambda leg: blocks.price(instance, bus, leg)) + bus.cost_per_hour.waiting / 60 * waiting.clip(0)
    cost += by_trip(lambda trip: blocks.price(instance, bus, trip) if trip.allows(bus) else math.nan)
    cost[late | np.isnan(cost)] = math.inf
    kwh = between(lambda leg: leg_kwh(bus, leg)) + by_trip(lambda trip: leg_kwh(bus, trip))
    return Links(cost, kwh, bus.battery.start_kwh - bus.battery.min_kwh + LEEWAY_KWH if bus.battery else 1.0)


def _problem(instance: bnp.Instance, links: dict[str, Links], buses: Sequence[int], scale: float) -> pyvrp.ProblemData:
    depots, places = len(instance.depots), len(instance.depots) + len(instance.trips)
    flat = max(own.most_kwh for own in links.values()) * 1.01
    distances, durations, fleet = [], [], []
    for own in links.values():
        forbidden = np.isinf(own.cost)
        distances.append(_whole(np.where(forbidden, UNITS_OF_DEAREST, own.cost * scale), depots))
        durations.append(_whole(np.where(forbidden, flat, own.kwh.clip(0, flat)) * UNITS_PER_KWH, depots))
    for (depot, bus), count in zip(blocks.layers_of(instance), buses):
        if count:
            home, shift = instance.depots.index(depot), round(links[bus.id].most_kwh * UNITS_PER_KWH)
            fixed, profile = round(bus.fixed_cost * scale), list(links).index(bus.id)
            fleet.append(pyvrp.VehicleType(count, [], home, home, fixed, shift_duration=shift, profile=profile))
    locations = [pyvrp.Location(0, 0) for _ in range(places)]
    clients, homes = list(map(pyvrp.Client, range(depots, places))), list(map(pyvrp.Depot, range(depots)))
    return pyvrp.ProblemData(locations, clients, homes, fleet, distances, durations)


def _whole(matrix: NDArray[np.float64], depots: int) -> Any:
    whole = matrix.round().astype(np.int64)
    whole[:depots, :depots] = 0
    np.fill_diagonal(whole, 0)
    return whole


def _sweep(instance: bnp.Instance, links: dict[str, Links], buses: Sequence[int]) -> list[Route]:
    """A start: each trip in turn goes to the bus, in use or new, that it costs least. Empty if a trip fits none."""
    depots, layers = len(instance.depots), blocks.layers_of(instance)
    homes, left = [instance.depots.index(layer.depot) for layer in layers], list(buses)
    routes: list[Route] = [(k, []) for k in range(len(layers)) if left[k]]  # with an empty one for each layer
    spent = [0.0] * len(routes)
    for trip in sorted(range(len(instance.trips)), key=lambda trip: instance.trips[trip].departure):
        offers, here = [], depots + trip
        for index, (k, trips) in enumerate(routes):
            (cost, kwh, most_kwh), home = links[layers[k].bus.id], homes[k]
            last = depots + trips[-1] if trips else home
            if spent[index] + kwh[last, here] + kwh[here, home] <= most_kwh:
                rise = cost[last, here] + cost[here, home] + (-cost[last, home] if trips else layers[k].bus.fixed_cost)
                offers.append((rise, index, kwh[last, here]))
        rise, index, used = min(offers, default=(math.inf, 0, 0.0))
        if rise == math.inf:
            return []
        k, trips = routes[index]
        left[k] -= not trips
        if left[k] and not trips:
            routes.append((k, []))
            spent.append(0.0)
        trips.append(trip)
        spent[index] += used
    return [route for route in routes if route[1]]

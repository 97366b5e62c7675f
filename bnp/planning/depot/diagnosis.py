"""Naming the limit that makes a depot infeasible, by lifting limits until a design exists."""

from __future__ import annotations

from bnp.model.fields import clock as time_of_day
from bnp.planning.depot.curves import outing_corners
from bnp.planning.depot.day import Day, chargers_within
from bnp.planning.depot.mip import DepotMip
from bnp.planning.depot.problem import Bus, Connection, DepotProblem
from bnp.planning.search import Clock, optimize


class _OutOfTime(Exception):
    pass


def obstacle(problem: DepotProblem, clock: Clock) -> str:
    """Why a problem that is proved infeasible has no plan."""
    try:
        for bus in problem.buses:
            if reason := _lack_of_range(problem, bus):
                return reason
        return _binding_limit(problem, clock)
    except (_OutOfTime, KeyboardInterrupt):
        return "the buses cannot all be recharged; the search stopped before it found which limit is in the way"


def _lack_of_range(problem: DepotProblem, bus: Bus) -> str | None:
    pairs = [(one, charger) for one in problem.batteries_of(bus) for charger in problem.chargers if one.fits(charger)]
    if not pairs:
        return f"bus {bus.id!r}: none of its batteries can use any charger type"
    for number, outing in enumerate(bus.outings):
        pairs = [pair for pair in pairs if len(outing_corners(*pair, outing, problem.start_full and number == 0)[0])]
        if not pairs:
            return (
                f"bus {bus.id!r}: none of its batteries stays within soc_min and soc_max "
                f"up to the end of the outing at {time_of_day(outing.departure)}"
            )
    return None


def _binding_limit(problem: DepotProblem, clock: Clock) -> str:
    largest = max(connection.power_kw for connection in problem.connections)
    if not any(chargers_within(largest, charger) for charger in problem.chargers):
        return f"the largest connection, {largest:g} kW, cannot carry one charger"
    any_count = [charger.replace(max_count=None) for charger in problem.chargers]
    all_day = [connection.replace(limits=()) for connection in problem.connections]
    ample = [Connection(id="ample", power_kw=len(problem.buses) * max(charger.power_kw for charger in any_count))]
    for bus in problem.buses:
        if not _is_feasible(problem.replace(buses=[bus], chargers=any_count, connections=ample), clock):
            return (
                f"bus {bus.id!r} cannot end the day as it began, even with a charger to itself: "
                "its stays in the depot are too short for every charger type"
            )
    lifted = {
        "the chargers' max_count is too low": problem.replace(chargers=any_count),
        "the connections' power limits over the day are too low": problem.replace(connections=all_day),
        f"the largest connection, {largest:g} kW, is too small": problem.replace(connections=ample),
        f"both the chargers' max_count and the connections (up to {largest:g} kW) are too small": problem.replace(
            chargers=any_count, connections=ample
        ),
    }
    for reason, relaxed in lifted.items():
        if relaxed != problem and _is_feasible(relaxed, clock):
            return f"{reason} to recharge every bus"
    return "no single charger type suits every bus"


def _is_feasible(problem: DepotProblem, clock: Clock) -> bool:
    day = Day(problem, exact=True)
    for charger in problem.chargers:
        model = DepotMip(problem, charger, day).model
        model.setObjective(0)
        optimize(model, clock, clock.left, gap=0)
        if model.getNSols():
            return True
        if model.getStatus() != "infeasible":
            raise _OutOfTime
    return False

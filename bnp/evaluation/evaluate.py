"""The operator's own blocks beside an optimised schedule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from bnp.api import solve
from bnp.errors import InputError
from bnp.evaluation.alone import judge
from bnp.evaluation.outcome import Evaluation, Together
from bnp.evaluation.together import exceeded_limits, fit_together
from bnp.model.checker import check_blocks
from bnp.model.day import Day
from bnp.model.instance import Instance, Trip
from bnp.model.result import Result
from bnp.model.schedule import Block


def evaluate(instance: Instance, optimised: Result | None = None, *, time_limit: float = 60) -> Evaluation:
    """Find the cheapest charging for each block that the trips' `block` fields name, or say why there is none.

    Without `optimised` the instance is solved for comparison. `time_limit` bounds that search, and also the search for
    a way to share chargers and depots. Raises IllegalSchedule if `optimised` does not pass `check`.
    """
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit: must be a positive number of seconds, not {time_limit:g}")
    if optimised is not None:
        Day(instance, optimised)
    verdicts = tuple(judge(instance, name, trips) for name, trips in _operator_blocks(instance).items())
    unassigned = tuple(trip.id for trip in instance.trips if not trip.block)

    plans: Sequence[Block] = [verdict.plan for verdict in verdicts if verdict.plan]
    conflicts = tuple(exceeded_limits(instance, plans))
    together: Together = "fit"
    if conflicts:
        together, plans = fit_together(instance, plans, time_limit)
    complete = not unassigned and len(plans) == len(verdicts) and together in ("fit", "rearranged")
    operator = _result(instance, plans) if complete else None
    optimised = optimised or solve(instance, time_limit=time_limit)
    return Evaluation(instance, verdicts, unassigned, conflicts, together, operator, optimised)


def _operator_blocks(instance: Instance) -> dict[str, list[Trip]]:
    blocks = defaultdict(list)
    for trip in sorted(instance.trips, key=lambda trip: (trip.departure, trip.arrival)):
        if trip.block:
            blocks[trip.block].append(trip)
    if not blocks:
        raise InputError(
            "trips: none has a `block`, so there is nothing to evaluate; "
            "import a feed whose trips.txt has block_id, or fill in the field"
        )
    return blocks


def _result(instance: Instance, plans: Sequence[Block]) -> Result:
    schedule = check_blocks(instance, plans)
    return Result(
        status="feasible",
        cost=schedule.cost,
        vehicles=len(plans),
        instance=instance.name,
        cost_split=schedule.cost_split,
        blocks=schedule.blocks,
    )

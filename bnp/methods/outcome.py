"""From what a method has found to a checked result."""

from __future__ import annotations

import math
from functools import cache
from importlib.metadata import version

from bnp.methods.task import Task
from bnp.model.checker import check_blocks
from bnp.model.limits import check_cuts, check_limits
from bnp.model.result import Result, relative_gap
from bnp.tolerances import optimality_tolerance
from bnp.version import __version__


def result_of(task: Task, reason: str | None) -> Result:
    """`reason` is why the method was stopped, if it was."""
    task.refresh()
    bound = task.lower_bound if math.isfinite(task.lower_bound) else None
    fields: dict[str, object] = {"status": "infeasible", "reason": task.infeasible}
    if not task.infeasible:
        fields = {"status": "unknown", "reason": reason or task.ending, "lower_bound": bound}
        fields |= {"vehicles_lower_bound": task.fleet_bound} | _schedule(task, bound)
    times = {f"{part}_seconds": round(seconds, 3) for part, seconds in task.budget.seconds.items()}
    limits = [f"{limit.name} <= {limit.most:g}" for limit in task.limits]
    settings, tuning = task.settings.model_dump(mode="json", exclude={"tuning"}), task.settings.tuning
    extras: dict[str, object] = {"extra_limits": limits, "extra_cuts": sorted({cut.name for cut in task.cuts})}
    extras |= {"tuning": tuning and tuning.model_dump(exclude_defaults=True)}
    fields |= {
        "instance": task.instance.name,
        "statistics": task.statistics | times,
        "settings": settings | {name: value for name, value in extras.items() if value},
        "versions": _versions(),
    }
    return Result.model_validate(fields)


def _schedule(task: Task, bound: float | None) -> dict[str, object]:
    if task.best is None:
        return {}
    schedule = check_blocks(task.instance, task.best.blocks())
    check_limits(task.instance, schedule.blocks, task.limits)
    check_cuts(task.instance, schedule.blocks, task.cuts)
    cost, buses, tolerance = schedule.cost, len(schedule.blocks), optimality_tolerance(schedule.cost)
    if task.lower_bound > cost + tolerance or (task.fleet_bound or 0) > buses:
        raise RuntimeError(f"a fault in bnp: a legal schedule that costs {cost} contradicts a bound")
    fields: dict[str, object] = {"status": "feasible", "cost": cost, "vehicles": buses}
    if bound is not None:
        bound, running = min(bound, cost), cost - schedule.cost_split["fixed"]
        fields |= {"status": "optimal", "reason": None} if cost - bound <= tolerance else {}
        fields |= {"lower_bound": bound, "gap": relative_gap(cost, bound)}
        fields |= {"gap_without_fixed_cost": relative_gap(running, max(running - (cost - bound), 0.0))}
    return fields | {"cost_split": schedule.cost_split, "blocks": schedule.blocks}


@cache
def _versions() -> dict[str, str]:
    return {"bnp": __version__} | {name: version(name) for name in ("pyscipopt", "numba", "numpy")}

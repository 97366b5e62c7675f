"""The buses of a depot problem, from the blocks of a schedule."""

from __future__ import annotations

from itertools import groupby
from typing import Any

from bnp.errors import IllegalSchedule, InputError, suggestion
from bnp.io.validation import validated
from bnp.model import instance as scheduling
from bnp.model.charging import power_steps
from bnp.model.checker import check_blocks
from bnp.model.result import Result
from bnp.model.schedule import Activity, Block
from bnp.planning.depot.problem import DepotProblem


def depot_from_schedule(
    site: DepotProblem, instance: scheduling.Instance, result: Result, depot: str | None = None
) -> DepotProblem:
    """Make a depot problem whose buses are the battery buses of a schedule.

    Each block becomes a bus with the block's id, and is cut into outings wherever it parks or charges at its depot.

    Args:
        site: A problem with prices, connections and chargers, but without buses. A battery in it must have the id of a
            vehicle type, and gives that type's battery its price, its cycle life and its other optional fields.
        instance: The instance for which the schedule was made.
        result: The result that holds the schedule.
        depot: The id of the depot whose buses are taken. It may be None if all battery buses are at one depot.

    Returns:
        A copy of `site` with those buses and their batteries.

    Raises:
        InputError: `site` has buses, one of its batteries matches no vehicle type or contradicts that type's capacity
            or limits on charge, the result has no legal schedule, or the depot is ambiguous or has no battery bus.
    """
    if site.buses:
        raise InputError("buses: the depot file lists its own; leave them out to take them from the schedule")
    if not result.blocks:
        raise InputError(f"the solution holds no schedule (status {result.status})")
    try:
        blocks = check_blocks(instance, result.blocks).blocks
    except IllegalSchedule as fault:
        raise InputError(f"the solution is no legal schedule of the instance: {fault}") from None
    packs = {bus.id: bus.battery for bus in instance.vehicle_types if bus.battery}
    electric = [block for block in blocks if block.vehicle_type in packs]
    depot = _chosen_depot(sorted({block.depot for block in electric}), depot)
    housed = [block for block in electric if block.depot == depot]
    for battery in site.batteries:
        if battery.id not in packs:
            raise InputError(f"battery {battery.id!r}: no vehicle type has this name{suggestion(battery.id, packs)}")
    data = site.model_dump(exclude_defaults=True) | {
        "start_full": False,  # the instance says how full
        "batteries": [_battery(site, name, packs[name]) for name in sorted({block.vehicle_type for block in housed})],
        "buses": [_bus(instance, block, packs[block.vehicle_type]) for block in housed],
    }
    return validated(DepotProblem, data, "the schedule")


def _chosen_depot(used: list[str], depot: str | None) -> str:
    if not used:
        raise InputError("the schedule has no battery bus")
    if depot is None and len(used) == 1:
        return used[0]
    if depot is None or depot not in used:
        wrong = "choose a depot" if depot is None else f"depot {depot!r} has no battery bus"
        raise InputError(f"{wrong}: the schedule has battery buses at {', '.join(map(repr, used))}")
    return depot


def _battery(site: DepotProblem, name: str, pack: scheduling.Battery) -> dict[str, Any]:
    given = next((one.model_dump(exclude_unset=True) for one in site.batteries if one.id == name), {})
    fixed = {
        "capacity_kwh": pack.capacity_kwh,
        "soc_min": pack.soc_min,
        "soc_max": max(pack.soc_max, pack.soc_start or 0),
    }
    for key, value in fixed.items():
        if given.get(key, value) != value:
            raise InputError(f"battery {name!r}: {key} is {given[key]:g}, but the instance has {value:g}")
    return {"id": name, "charge_curve": [row for row in power_steps(pack).rows if row[1] > 0]} | given | fixed


def _bus(instance: scheduling.Instance, block: Block, pack: scheduling.Battery) -> dict[str, Any]:
    """The block cut at each stop in its depot. It leaves in the morning with the SoC that the schedule counts on."""
    home = instance.depot_by_id[block.depot].location

    def is_at_home(act: Activity) -> bool:
        return act.kind == "park" or (
            act.kind == "charge" and instance.station_by_id[act.station or ""].location == home
        )

    morning = soc = pack.start_kwh / pack.capacity_kwh
    # What a session elsewhere adds depends on the SoC, so such a bus keeps to the schedule's SoC all day.
    elsewhere = any(act.charges_at or (act.kind == "charge" and not is_at_home(act)) for act in block.activities)
    # So does one that might otherwise be given more sessions than it may have.
    most = instance.type_by_id[block.vehicle_type].max_sessions
    limited = most is not None and most < sum(map(is_at_home, block.activities))
    pinned = morning > pack.soc_max or elsewhere or limited
    outings: list[dict[str, Any]] = []
    for at_home, group in groupby(block.activities, is_at_home):
        acts, before = list(group), soc
        for act in acts:
            soc += (1 if act.kind == "charge" else -1) * (act.kwh or 0) / pack.capacity_kwh
            soc += sum(session.kwh for session in act.dwell_sessions or ()) / pack.capacity_kwh
        soc = min(max(soc, pack.soc_min), max(pack.soc_max, morning))  # the schedule's numbers are rounded
        if at_home:
            continue
        outings.append({"departure": acts[0].start, "arrival": acts[-1].end})
        if pinned or len(outings) == 1:
            is_last = acts[-1] is block.activities[-1]
            outings[-1]["soc_after"] = {block.vehicle_type: [(before, min(soc, morning) if is_last else soc)]}
        else:
            outings[-1]["kwh"] = max(0.0, before - soc) * pack.capacity_kwh
    return {"id": block.id, "batteries": [block.vehicle_type], "outings": outings}

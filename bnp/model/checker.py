"""Checking a whole schedule, and what a solution claims of it. Shares no code with the solver's networks."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bnp.errors import IllegalSchedule
from bnp.model.cost import cost_parts
from bnp.model.fields import clock
from bnp.model.instance import Instance
from bnp.model.replay import Replay, require
from bnp.model.schedule import Block
from bnp.tolerances import METER_TOLERANCE, optimality_tolerance


class Peak(NamedTuple):
    kw: float
    start: float  # of its slot


@dataclass(frozen=True)
class CheckedSchedule:
    """A legal schedule, with SoC and kWh on its activities, and its cost by part."""

    blocks: tuple[Block, ...]
    cost_split: dict[str, float]
    replays: tuple[Replay, ...]

    @property
    def cost(self) -> float:
        return sum(self.cost_split.values())


def check_blocks(instance: Instance, blocks: Sequence[Block]) -> CheckedSchedule:
    """Price a schedule. Raises IllegalSchedule, naming the block and the rule, if it is not legal."""
    replays = []
    for block in blocks:
        try:
            replays.append(Replay(instance, block))
        except IllegalSchedule as fault:
            raise IllegalSchedule(f"block {block.id!r}: {fault}") from None
    return check_together(instance, replays)


def check_together(instance: Instance, replays: Sequence[Replay]) -> CheckedSchedule:
    """Price legal blocks as one schedule. Raises IllegalSchedule if they break a rule that concerns them all."""
    blocks = [replay.block for replay in replays]
    runs = Counter(trip for block in blocks for trip in block.trips)
    for trip in instance.trips:
        require(runs[trip.id] == 1, f"trip {trip.id!r} is run {runs[trip.id]} times")
    _check_chargers(instance, replays)
    for count, limit, subject in fleet_counts(instance, blocks):
        _require_within(count, limit, subject)
    peaks = loads(instance, replays)
    if overload := next(overloads(instance, peaks), None):
        raise IllegalSchedule(overload)

    split = {part: float(sum(replay.costs[part] for replay in replays)) for part in cost_parts(instance)}
    for name, peak in peaks.items():
        if charge := instance.station_by_id[name].demand_charge:
            split["demand"] += charge * peak.kw
    used = {session.station for replay in replays for session in replay.sessions}
    split["stations"] = float(sum(station.build_cost for station in instance.stations if station.id in used))
    return CheckedSchedule(tuple(blocks), split, tuple(replays))


class Claims(Protocol):
    """What the checker reads of a `Result`."""

    @property
    def status(self) -> str: ...

    blocks: tuple[Block, ...]
    cost: float | None
    vehicles: int | None
    lower_bound: float | None
    vehicles_lower_bound: int | None


def check(instance: Instance, result: Claims) -> float:
    """Replay a result's schedule against every rule of the model, and recompute its cost.

    A lower bound is only tested against this schedule, because proving it again would take a solver.

    Args:
        instance: The instance that the schedule is meant to solve.
        result: A `Result`, or any object with its `status`, `blocks`, `cost`, `vehicles`, `lower_bound` and
            `vehicles_lower_bound`.

    Returns:
        The true cost of the schedule.

    Raises:
        IllegalSchedule: There is no schedule, the schedule breaks a rule, or it contradicts the stated status, cost,
            number of vehicles or bounds.
    """
    require(result.blocks, f"there is no schedule (status {result.status})")
    require(result.status in ("optimal", "feasible"), f"has a schedule, but the status {result.status}")
    cost, buses = check_blocks(instance, result.blocks).cost, len(result.blocks)
    slack, bound = optimality_tolerance(cost), result.lower_bound
    require(
        result.cost is not None and abs(result.cost - cost) <= slack, f"states cost {result.cost}, but it is {cost}"
    )
    require(result.vehicles == buses, f"states {result.vehicles} vehicles, but has {buses} blocks")
    require(bound is None or bound <= cost + slack, f"lower_bound {bound} lies above the cost {cost}")
    require((result.vehicles_lower_bound or 0) <= buses, f"vehicles_lower_bound lies above the {buses} blocks")
    if result.status == "optimal":
        require(bound is not None and cost - bound <= 2 * slack, "claims to be optimal, but its gap is open")
    return cost


def _check_chargers(instance: Instance, replays: Sequence[Replay]) -> None:
    bookings: Counter[tuple[str, int]] = Counter()
    for replay in replays:
        bookings.update(replay.bookings)
    for (name, slot), count in bookings.items():
        chargers, start = instance.station_by_id[name].chargers, clock(slot * instance.rules.slot_minutes)
        _require_within(count, chargers, f"station {name!r}, in the slot from {start},")


def loads(instance: Instance, replays: Iterable[Replay]) -> dict[str, Peak]:
    """The highest load of each metered station in use."""
    drawn: dict[tuple[str, int], float] = defaultdict(float)
    for replay in replays:
        for key, kwh in replay.drawn.items():
            drawn[key] += kwh
    width = instance.rules.slot_minutes
    rising = sorted(drawn.items(), key=lambda item: item[1])
    return {name: Peak(60 * kwh / width, slot * width) for (name, slot), kwh in rising}


def overloads(instance: Instance, peaks: Mapping[str, Peak]) -> Iterator[str]:
    """A line for each station that draws more than its grid connection gives."""
    for name, (kw, start) in peaks.items():
        limit = instance.station_by_id[name].grid_kw
        if limit is not None and (kw - limit) * instance.rules.slot_minutes / 60 > METER_TOLERANCE:
            yield f"station {name!r}, in the slot from {clock(start)}, draws {kw:.6g} kW; its grid_kw is {limit:g}"


def fleet_counts(instance: Instance, blocks: Sequence[Block]) -> Iterator[tuple[int, int | None, str]]:
    """For each limit on the fleet: the buses that count against it, the limit, and what it limits."""
    fleet = Counter((block.depot, block.vehicle_type) for block in blocks)
    for depot in instance.depots:
        yield sum(fleet[depot.id, bus.id] for bus in instance.vehicle_types), depot.capacity, f"depot {depot.id!r}"
        for name, most in depot.capacity_by_type.items():
            yield fleet[depot.id, name], most, f"type {name!r} at depot {depot.id!r}"
    for bus in instance.vehicle_types:
        yield sum(fleet[depot.id, bus.id] for depot in instance.depots), bus.count, f"type {bus.id!r}"


def _require_within(count: int, limit: int | None, subject: str) -> None:
    require(limit is None or count <= limit, f"{subject} has {count} buses; the limit is {limit}")

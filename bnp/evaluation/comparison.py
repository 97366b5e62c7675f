"""The table that sets the operator's blocks beside the optimised schedule, and what may be concluded from it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from bnp.evaluation.outcome import BlockVerdict, Evaluation
from bnp.evaluation.parts import without_links
from bnp.model.day import Day, Steps
from bnp.model.instance import Instance
from bnp.model.replay import Replay
from bnp.model.result import Result
from bnp.tolerances import optimality_tolerance

Column = dict[str, str]

ROWS = (
    *("Trips", "Buses", "Electric buses", "Electric trips", "Electric service km", "Deadhead km", "Sessions"),
    *("Line changes", "  of connections", "Depot visits", "Cost"),
)


def columns_of(evaluation: Evaluation) -> dict[str, Column]:
    """The table's cells by column and row. A figure that a column does not have is left out."""
    instance, operator, chained = evaluation.instance, evaluation.operator, evaluation.chained
    columns = {"Operator": _of_schedule(instance, operator) if operator else _as_published(evaluation)}
    if chained and not operator:
        columns["Completed"] = _of_schedule(instance, chained)
    return columns | {"Optimised": _of_schedule(instance, evaluation.optimised)}


def comparison(evaluation: Evaluation) -> Iterator[str]:
    columns = columns_of(evaluation)
    yield " " * 20 + "".join(f"{title:>16}" for title in columns)
    for row in ROWS:
        yield f"{row:<20}" + "".join(f"{column.get(row, '-'):>16}" for column in columns.values())
    yield from _about_the_operator(evaluation)
    yield _about_the_optimum(evaluation.optimised)


def _of_schedule(instance: Instance, result: Result) -> Column:
    if not result.blocks:
        return {}
    day = Day(instance, result)
    amounts = {
        "Trips": len(instance.trips),
        "Buses": len(day.blocks),
        "Electric buses": day.electric_shares["Buses"][0],
        "Electric trips": day.electric_shares["Trips"][0],
        "Electric service km": day.electric_shares["Service km"][0],
        "Deadhead km": day.km(day.blocks, "deadhead"),
        "Sessions": sum(map(len, day.sessions.values())),
        "Depot visits": day.visits,
    }
    lines = _line_changes(day.line_changes, len(instance.trips) - len(day.blocks))
    return {row: f"{amount:,.0f}" for row, amount in amounts.items()} | lines | {"Cost": f"{result.cost:,.2f}"}


def _as_published(evaluation: Evaluation) -> Column:
    """What is known of blocks that make no legal schedule. Their number is not one of buses."""
    instance, blocks = without_links(evaluation.instance), evaluation.blocks
    electric = [instance.trip_by_id[trip] for block in blocks if block.verdict == "electric" for trip in block.trips]
    trips, changes = sum(len(block.trips) for block in blocks), sum(_changes(instance, block) for block in blocks)
    amounts = {"Trips": trips, "Electric trips": len(electric), "Electric service km": sum(t.km for t in electric)}
    return {row: f"{amount:,.0f}" for row, amount in amounts.items()} | _line_changes(changes, trips - len(blocks))


def _changes(instance: Instance, block: BlockVerdict) -> int:
    if block.plan:
        return Replay(instance, block.plan).line_changes
    return sum(one.changes_line_to(other) for one, other in pairwise(instance.trip_by_id[t] for t in block.trips))


def _line_changes(changes: int, connections: int) -> Column:
    return {"Line changes": f"{changes:,}", "  of connections": f"{changes / connections:.0%}" if connections else "-"}


def _about_the_operator(evaluation: Evaluation) -> Iterator[str]:
    blocks, chained, trips = evaluation.blocks, evaluation.chained, evaluation.instance.trip_by_id
    out = Steps.summing((trips[b.trips[0]].departure, max(trips[t].arrival for t in b.trips), 1) for b in blocks)
    verb = "is" if out.peak == 1 else "are"
    yield f"Of the operator's {len(blocks):,} blocks, at most {out.peak:,.0f} {verb} in service at once."
    if evaluation.operator:
        yield "They are chained into buses by the instance's rules, each kept whole."
    elif evaluation.unassigned:
        yield "They hold only some of the trips, so the operator's column is not comparable with the optimised one."
    else:
        yield "They do not make a legal schedule, so they have no number of buses and no total cost."
    if chained is None or chained.cost is None:
        return
    if not evaluation.operator:
        kept = [block for block in blocks if block.plan]
        free = len(trips) - sum(len(block.trips) for block in kept)
        yield f"Completed keeps whole the {len(kept):,} that can run, and schedules the other {free:,} trips freely."
    if (bound := evaluation.chained_bound) is None:
        yield "A cheaper way to chain them may exist."
    elif chained.cost - bound > optimality_tolerance(chained.cost):
        yield f"A cheaper way to chain them may exist; none costs less than {bound:,.2f}."


def _about_the_optimum(optimised: Result) -> str:
    if not optimised.blocks:
        return f"There is no optimised schedule (status {optimised.status}). {optimised.reason or ''}".strip()
    if optimised.status == "optimal":
        return "The optimised schedule is proved optimal."
    bound = "" if optimised.lower_bound is None else f"; no schedule costs less than {optimised.lower_bound:,.2f}"
    return f"The optimised schedule is not proved optimal{bound}."

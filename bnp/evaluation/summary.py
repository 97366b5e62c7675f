"""An evaluation in words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from bnp.evaluation.comparison import comparison
from bnp.evaluation.outcome import Evaluation

_HEADINGS = {
    "electric": "Can run electric as they are",
    "flat": "Run flat, however they charge",
    "timing": "Cannot be driven under the instance's deadheads and layover, whatever the battery",
    "too_long": "Last too long",
    "too_many_sessions": "Need too many charging sessions",
    "not_ready": "Are not ready for the next day",
    "changes_line": "Change line, which is forbidden",
    "breaks_link": "Part linked trips",
    "not_allowed": "Have no battery bus",
    "undecided": "Undecided",
}
_TOGETHER = {
    "rearranged": "Chained into buses, or with other charging, types or depots, they fit.",
    "impossible": "No chaining into buses, and no other charging, types or depots, makes them fit.",
    "unknown": "No way to make them fit was found, but one may exist.",
}


def summary(evaluation: Evaluation) -> str:
    lines = [*_verdicts(evaluation), *_limits(evaluation), "", *comparison(evaluation)]
    return "\n".join("".join(char if char.isprintable() else " " for char in line) for line in lines)


def _verdicts(evaluation: Evaluation) -> Iterator[str]:
    for verdict, heading in _HEADINGS.items():
        blocks = [block for block in evaluation.blocks if block.verdict == verdict]
        if blocks or verdict == "electric":
            yield f"{heading}: {len(blocks):,} of {len(evaluation.blocks):,} blocks"
        if verdict != "electric":
            for block in blocks:
                instead = f"; type {block.plan.vehicle_type!r} can run it" if block.plan else ""
                yield f"  {block.block}: {block.reason}{instead}"
        elif blocks:
            names = ", ".join(block.block for block in blocks)
            yield from (f"  {line}" for line in textwrap.wrap(names, 116, break_on_hyphens=False))
    if evaluation.unassigned:
        yield f"In no block: {len(evaluation.unassigned):,} trips, such as {evaluation.unassigned[0]!r}"


def _limits(evaluation: Evaluation) -> Iterator[str]:
    if evaluation.conflicts:
        yield "Each on a bus of its own and run in its cheapest way, the blocks together exceed limits:"
        yield from (f"  {conflict}" for conflict in evaluation.conflicts)
        yield _TOGETHER[evaluation.together]
    elif any(block.plan for block in evaluation.blocks):
        yield "Together, the blocks that can run keep every limit on chargers, grid and fleet."

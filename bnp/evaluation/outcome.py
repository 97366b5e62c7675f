"""What an evaluation finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from bnp.evaluation.parts import without_links
from bnp.lazy import LazyModule
from bnp.model.instance import Instance
from bnp.model.result import Result
from bnp.model.schedule import Block
from bnp.model.tables import Table, block_table

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = LazyModule("pandas")

Verdict = Literal[
    "electric",
    "flat",
    "timing",
    "too_long",
    "too_many_sessions",
    "not_ready",
    "changes_line",
    "breaks_link",
    "not_allowed",
    "undecided",
]
Together = Literal["fit", "rearranged", "impossible", "unknown"]


class BlockVerdict(NamedTuple):
    """One of the operator's blocks, judged on its own."""

    block: str
    trips: tuple[str, ...]
    verdict: Verdict
    reason: str | None = None
    fails_at: str | None = None  # the first trip that no battery bus can complete
    plan: Block | None = None  # the cheapest way to run it: on a battery bus if one can, else on another
    cost: float | None = None


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The operator's blocks beside an optimised schedule; docs/evaluate.md gives each field's meaning."""

    instance: Instance
    blocks: tuple[BlockVerdict, ...]
    unassigned: tuple[str, ...]
    conflicts: tuple[str, ...]
    together: Together
    operator: Result | None
    optimised: Result
    chained: Result | None = None
    chained_bound: float | None = None

    def blocks_frame(self) -> pd.DataFrame:
        """A row for each of the operator's blocks."""
        return verdict_table(self).frame()

    def __repr__(self) -> str:
        electric = sum(block.verdict == "electric" for block in self.blocks)
        return f"<Evaluation: {electric} of {len(self.blocks)} blocks can run electric>"


def verdict_table(evaluation: Evaluation) -> Table:
    of_plans = block_table([b.plan for b in evaluation.blocks if b.plan], without_links(evaluation.instance))
    buses = {trip: bus.id for bus in (evaluation.chained.blocks if evaluation.chained else ()) for trip in bus.trips}
    planned, rows = {row["block"]: row for row in of_plans.rows}, []
    for block in evaluation.blocks:
        km = sum(evaluation.instance.trip_by_id[trip].km for trip in block.trips)
        row = planned.get(block.block, dict.fromkeys(of_plans.types))
        bus = buses.get(block.trips[0]) if block.plan else None
        rows.append(row | block._asdict() | {"trips": len(block.trips), "service_km": km, "bus": bus})
    types = dict.fromkeys(("block", "verdict", "fails_at", "reason"), "string") | of_plans.types
    return Table(types | {"sessions": "Int64", "cost": "float64", "bus": "string"}, rows)

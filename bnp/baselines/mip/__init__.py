"""Method `mip`: a compact arc model in SCIP. docs/methods/mip.md describes it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnp.methods.task import Task


def solve(task: Task) -> None:
    from bnp.baselines.mip.search import Search  # the process that solves a large model needs little of this package

    Search(task).run()

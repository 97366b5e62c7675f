"""Method `savings`: Olsen's savings algorithm, which builds stations where a merge pays for them."""

from __future__ import annotations

from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.workshop import Workshop
from bnp.methods.task import Task


def solve(task: Task) -> None:
    shop = Workshop(task)
    construct(shop, shop.start())

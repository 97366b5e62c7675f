"""Method `vns`: Olsen's variable neighbourhood search for stations and schedule together."""

from __future__ import annotations

from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.search import Search
from bnp.baselines.siting.workshop import Workshop
from bnp.methods.task import Task


def solve(task: Task) -> None:
    shop = Workshop(task)
    construct(shop, shop.start())
    Search(shop).run()

"""Method `savings`: Olsen's savings algorithm, which builds stations where a merge pays for them.

Every trip starts with a bus of its own. Then the two blocks whose merge saves most are merged, until no merge saves
anything. A saving is a bus, less the added operating cost and the stations that must be built. The trips of the two
blocks may interleave. With a `start`, the method begins from its blocks.

The statistic `stations_built` counts the stations in use that have a build cost. `bnp.baselines.siting` says how a
block is planned.

Departures from the source (2020, section 6.4.2):

- One depot, one vehicle type, linear charging. Here: any number of each, and every charging rule and curve.
- A merge charges wherever it can, and builds a station only where the next trip needs it. Partial charges are then
  placed by backtracking, busiest station first (Algorithm 13). Here: a labelling search, which compares plans by cost.
- Every pair is rated after every merge. Here: each block lists its 16 best savings, which are checked before use. All
  are rated again when a station is built. Among more than about 270 blocks, each tries only its neighbours in time.
"""

from __future__ import annotations

from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.workshop import Workshop
from bnp.methods.task import Task


def solve(task: Task) -> None:
    shop = Workshop(task)
    construct(shop, shop.start())

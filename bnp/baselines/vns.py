"""Method `vns`: Olsen's variable neighbourhood search for stations and schedule together.

A neighbourhood is k random blocks. It is *shaken* by one feasible move at random, whatever that costs. Then the best
move among its blocks is made while one gains. If the result is better, k returns to 1; otherwise it is undone and k
grows by one, up to 150.

- Exchange (his EXST). Two blocks swap one trip each, or all their trips from some moment on.
- Shift (his SST). A trip moves to another block.
- Shift of charging (his SCP). A block's charging is planned again. In a shake, one of its stations is barred.

A single move seldom saves a bus or a station, so moves are credited with a *share* of one. Taking a trip from a block
of n trips earns 1/n of a bus, and taking a session from a station with n sessions earns 1/n of its build cost. Adding
one pays likewise. So trips drift to long blocks, and sessions to busy stations.

A round is a search with shares and then one on the true cost. If it gains nothing, it is undone and the true cost is
searched again. Where stations have build costs, the rounds take turns with both shares, the buses' alone, and the
stations' alone. The statistics `rounds` and `iterations` count rounds and shakes.

Departures from the source (2020, section 6.4.3):

- An exchange swaps single trips. Here: it also swaps the blocks' tails.
- Shares choose the move, and the true cost decides whether it is kept. Here: searches with and without shares take
  turns, so a half-emptied bus is not lost. The receiving block or station pays a share too, which replaces his rule
  that it must be the larger.
- One move follows each shake. Here: moves follow until none gains. Each search begins with sweeps that make the best
  move on each pair of blocks.
- No move adds a bus. Here: each neighbourhood has an empty block.
- 100,000 iterations. Here: a time limit, or else six rounds without a gain or a fixed amount of work.
"""

from __future__ import annotations

from bnp.baselines.siting.merging import construct
from bnp.baselines.siting.search import Search
from bnp.baselines.siting.workshop import Workshop
from bnp.methods.task import Task


def solve(task: Task) -> None:
    shop = Workshop(task)
    construct(shop, shop.start())
    Search(shop).run()

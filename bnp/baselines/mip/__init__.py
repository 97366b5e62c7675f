"""Method `mip`: a compact arc model in SCIP, which covers the problems of Pereira (2019) and Urrutia (2025).

A link joins two trips, or the depot and a trip: straight, by way of parking, or by way of one station. Links before the
first trip and after the last also fix the slot boundary at which the bus reaches or leaves the station.

- Blocks: a binary for each link, depot and vehicle type. Rows: flow is conserved for each depot and type; each trip is
  entered once.
- Fleet: integers for each depot and type, and for their sums. Rows: the limits on buses; SCIP branches on these first.
- Decisions: a binary for each trip and type, and in small models for each pair of trips. Rows: each is a sum of links;
  SCIP branches on them before single links.
- Charge, block length, sessions: for each pair of trips and vehicle type, what is left after the second trip. Rows: at
  most what the chosen link can leave; balanced at each trip.
- A session: for each trip and station, the charge held and gained on each piece of the curve. Rows: binaries keep the
  pieces in order; the gain fits the link's time.
- Limited chargers: binaries for a session's first and last slot. Rows: the session fits its slots; no slot is
  overbooked.
- Build costs: a binary for each station. Rows: it is 1 if any session is there.

Charge flows along the pairs of trips, so there is no big M, and the aggregated energy inequality of every set of trips
holds in the LP relaxation. Two kinds of link are left out, and neither changes the optimum:

- those on no way from the depot and back within the battery, the block length or the limit on sessions;
- those for which another link between the same trips costs no more, leaves no less of each resource, and needs no
  charger or station that the first does not.

SCIP starts from `--start`, or else from a greedy guess. It takes the blocks' depots, types and trips, and works out the
sessions itself. Each solution is replayed without SCIP's tolerances and checked. A model of more than 3,000 variables
is solved in a separate process, which the time limit and Ctrl-C can end in the middle of an LP.

Its statistics:

- `variables`, `constraints`, `nodes`, `building_seconds`: the model's size, and the effort.
- `lp_bound`: the value of the LP relaxation. Above 3,000 variables it is SCIP's first LP, after presolving, and is
  missing if that LP was not solved.
- `kwh_charged`, `discounted_cost`, `discounted_bound`: with a discount: the schedule's charge, its objective, and the
  bound on that objective.

Pereira and Urrutia index their variables by bus, and Urrutia also by cycle. Here buses of one depot and type share a
flow, which removes that symmetry; `max_sessions` limits the cycles.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnp.methods.task import Task


def solve(task: Task) -> None:
    from bnp.baselines.mip.search import Search  # the process that solves a large model needs little of this package

    Search(task).run()

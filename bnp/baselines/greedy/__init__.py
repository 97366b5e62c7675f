"""Method `greedy`: the concurrent scheduler of Olsen (2020, chapter 4), after Adler and Mirchandani.

Trips are taken in order of departure. Each goes to the bus in use whose cost rises least, or to a new bus if none can
take it. After the trip, a bus must still have the charge to reach the nearest station. It tries, in this order:

1. no session;
2. a session just before the trip;
3. backtracking: of the unused chances to charge since its battery was last full, it takes the one with the greatest
   intake. One that leaves it no fuller in the end is taken back. It adds more until the trip fits or none is left.

A session lasts until the battery is full or the bus must leave. Dwells are always used if sessions are free and not
limited. Otherwise they are chances like any other.

Limits on the fleet do not steer it until they are reached. If it finds no bus for a trip, its reason names the trip.

Departures from the source:

- One depot and type. Here: a new bus comes from the depot and type that run its first trip most cheaply.
- Unlimited chargers. Here: a session takes the first free span that fills the battery, or else the longest.
- The nearest station. Here: the three with the quickest detours.
- A bus must be able to reach a station. Here: it must also be able to get home, if need be by way of a station.
- Backtracking for partial charging only. Here: under every charging rule, so that the rules are compared with one
  algorithm.
- Every trip can be a block of its own. Here: if a trip cannot, and no bus takes it, each bus's sessions are chosen
  afresh before it gives up.
"""

from __future__ import annotations

import math

from bnp.baselines.blocks import Bookings, lay_out_all
from bnp.baselines.blocks.driver import State
from bnp.baselines.blocks.garage import Garage
from bnp.baselines.greedy.rotation import Rotation
from bnp.baselines.refusals import refuse
from bnp.methods.task import Task
from bnp.model.instance import Trip

SECONDS_PER_ROTATION = 1e-5


def solve(task: Task) -> None:
    refuse(task.instance, "greedy", keeps=("dwells",))
    scheduler = _Scheduler(task)
    for trip in sorted(task.instance.trips, key=lambda trip: (trip.departure, trip.arrival)):
        task.budget.spend(SECONDS_PER_ROTATION * len(scheduler.rotations))
        if not (scheduler.extend(trip) or scheduler.open(trip) or scheduler.replan(trip)):
            task.ending = f"the heuristic found no bus for trip {trip.id!r}"
            return
    task.offer(lay_out_all(task.instance, (rotation.plan for rotation in scheduler.rotations)))


class _Scheduler:
    """Three ways to place a trip. Each says whether it did."""

    def __init__(self, task: Task) -> None:
        self.budget, self.garage, self.bookings = task.budget, Garage(task.instance), Bookings(task.instance)
        self.rotations: list[Rotation] = []

    def extend(self, trip: Trip) -> bool:
        """Give the trip to the bus in use whose cost rises least."""
        idle = (rotation for rotation in self.rotations if rotation.trip.arrival <= trip.departure)
        estimates = sorted(((rotation.least_rise(trip), rotation) for rotation in idle), key=lambda pair: pair[0])
        least = math.inf
        best: tuple[Rotation, State] | None = None
        for estimate, rotation in estimates:
            if estimate >= least:
                break
            self.budget.check()
            if (end := rotation.with_trip(trip)) and rotation.rise(end) < least:
                least, best = rotation.rise(end), (rotation, end)
        if best:
            best[0].adopt(best[1])
        return best is not None

    def open(self, trip: Trip) -> bool:
        """Take a new bus, from the depot and of the type that run this one trip most cheaply."""
        ends = [(end, builder) for builder in self.garage.available() if (end := builder.drive([trip], self.bookings))]
        if ends:
            end, builder = min(ends, key=lambda pair: pair[0].cost)
            self.garage.take(builder.depot, builder.bus)
            self.rotations.append(Rotation(builder, self.bookings, end))
        return bool(ends)

    def replan(self, trip: Trip) -> bool:
        """The last resort: choose all the sessions of a bus afresh."""
        for rotation in self.rotations:
            self.budget.check()
            if rotation.trip.arrival <= trip.departure and (end := rotation.replanned_with(trip)):
                rotation.adopt(end)
                return True
        return False

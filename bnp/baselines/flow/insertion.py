"""Phase III: which rotations a battery bus can run, and what becomes of the others."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import count

from bnp.baselines.blocks import Bookings, Builder, Plan
from bnp.baselines.blocks.garage import Garage
from bnp.budget import Budget
from bnp.model.instance import Instance, Trip

MOST_HOSTS = 12  # finished blocks that are asked to take on the rest of a split one
SECONDS_PER_TRIP = 5e-5

Trips = Sequence[Trip]


class Insertion:
    """The blocks so far, with their buses and chargers booked. `depot` is the flow's choice, which is tried first."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.budget, self.garage, self.bookings = budget, Garage(instance), Bookings(instance)
        self.builders = {(builder.depot.id, builder.bus.id): builder for builder in self.garage.builders}
        self.plans: list[Plan] = []
        self._refusals: Counter[int] = Counter()  # by plan; a bus that has run flat must not head the queue for ever

    def electrify(self, trips: Trips, depot: str | None) -> bool:
        """Olsen's algorithm 3: a battery bus that charges only where it stands anyway."""
        return self._keep(self._new_block(depot, trips, battery=True, detours=False))

    def keep_whole(self, trips: Trips, depot: str | None) -> bool:
        """A diesel bus, or else a battery bus that makes detours to stations."""
        return self._keep(self._any_block(depot, trips))

    def split(self, rotations: Iterable[tuple[Trips, str | None]]) -> Trip | None:
        """In order of time, hand the start of each to a bus, and queue the rest. Returns a trip that no bus takes."""
        order = count()
        queue = sorted((trips[0].departure, next(order), trips, depot) for trips, depot in rotations)
        while queue:
            _, _, trips, depot = heapq.heappop(queue)
            taken = self._hand_over(trips, depot)
            if not taken:
                return trips[0]
            if rest := trips[taken:]:
                heapq.heappush(queue, (rest[0].departure, next(order), rest, depot))
        return None

    def _hand_over(self, trips: Trips, depot: str | None) -> int:
        """To a bus that has finished, the longest rested first, or else to a new one. Returns how many trips."""
        hosts = [index for index, plan in enumerate(self.plans) if plan.trips[-1].arrival <= trips[0].departure]
        hosts.sort(key=lambda index: (self._refusals[index], self.plans[index].trips[-1].arrival))
        for index in hosts[:MOST_HOSTS]:
            if taken := self._append(index, trips, depot):
                return taken
            self._refusals[index] += 1
        if plan := _longest_start(trips, partial(self._any_block, depot)):
            self._keep(plan)
            return len(plan.trips)
        return next(filter(None, (self._append(index, trips, depot) for index in hosts[MOST_HOSTS:])), 0)

    def _append(self, index: int, trips: Trips, depot: str | None) -> int:
        """Let a block go on with as many of the trips as it can, unless a new bus would run them more cheaply."""
        host = self.plans[index]
        builder = self.builders[host.depot.id, host.bus.id]

        def longer(more: Trips) -> Plan | None:
            return self._plan(builder, (*host.trips, *more), detours=True)

        self.bookings.release(host)
        if longer(trips[:1]) and (plan := _longest_start(trips, longer)):
            alone = self._any_block(depot, plan.trips[len(host.trips) :])
            if alone is None or plan.cost < host.cost + alone.cost:
                self.plans[index] = plan
        self.bookings.book(self.plans[index])
        return len(self.plans[index].trips) - len(host.trips)

    def _any_block(self, depot: str | None, trips: Trips) -> Plan | None:
        return self._new_block(depot, trips, battery=False) or self._new_block(depot, trips, battery=True)

    def _new_block(self, depot: str | None, trips: Trips, battery: bool, detours: bool = True) -> Plan | None:
        builders = [builder for builder in self.garage.available() if bool(builder.bus.battery) == battery]
        for own in (True, False):
            plans = (self._plan(builder, trips, detours) for builder in builders if (builder.depot.id == depot) == own)
            if plan := min(filter(None, plans), key=lambda plan: plan.cost, default=None):
                return plan
        return None

    def _plan(self, builder: Builder, trips: Trips, detours: bool) -> Plan | None:
        self.budget.spend(SECONDS_PER_TRIP * len(trips))
        return builder.plan(trips, self.bookings, detours=detours)

    def _keep(self, plan: Plan | None) -> bool:
        if plan:
            self.garage.take(plan.depot, plan.bus)
            self.bookings.book(plan)
            self.plans.append(plan)
        return plan is not None


def _longest_start(trips: Trips, plan_for: Callable[[Trips], Plan | None]) -> Plan | None:
    """By bisection. That can miss every start that works, as some have no way home; then all are tried."""
    lengths, plan = range(len(trips), 0, -1), cache(lambda length: plan_for(trips[:length]))
    first = bisect_left(lengths, True, key=lambda length: plan(length) is not None)
    return next(filter(None, map(plan, lengths[first:] or lengths)), None)

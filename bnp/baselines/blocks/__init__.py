"""From a sequence of trips to a legal block, in plain Python: what the heuristic methods share.

    bookings = Bookings(instance)
    plan = Builder(instance, depot, bus).plan(trips, bookings)  # None if it finds no legal block
    bookings.book(plan)
    block = lay_out(instance, plan, "1")

`lay_out` only writes down a `Plan`, so a method that chooses its own stops and times can use it alone.
"""

from bnp.baselines.blocks.bookings import Bookings
from bnp.baselines.blocks.builder import Builder
from bnp.baselines.blocks.plan import Plan, Stop, lay_out, lay_out_all

__all__ = ["Bookings", "Builder", "Plan", "Stop", "lay_out", "lay_out_all"]

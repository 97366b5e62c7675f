"""The model of a charging session: what it gains along the curve, how long it lasts, and the slots that it books."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from bnp.baselines.mip.links import EPS, Link, is_limited
from bnp.baselines.mip.program import Program, Terms, times, total, watched
from bnp.baselines.mip.resources import Energy
from bnp.budget import Budget
from bnp.model.instance import Instance
from bnp.model.schedule import booked_slots
from bnp.model.timing import aligned_down
from bnp.tolerances import FULL_LEEWAY


class Booking(NamedTuple):
    """Binary variables that choose a session's first and last slot, and the moments that they stand for."""

    starts: dict[int, float]
    ends: dict[int, float]


class Sessions:
    def __init__(self, instance: Instance, program: Program, budget: Budget) -> None:
        self.instance, self.program, self.budget = instance, program, budget
        self._bookings: dict[int, Booking] = {}  # by the variable of a link
        self._plugged: dict[tuple[int, int], list[int]] = defaultdict(list)  # by station and slot

    def add(self, links: dict[int, Link], energy: Energy, highest: float) -> tuple[Terms, Terms]:
        """The session of these links, which share a gap and a station. Returns the levels before and after it.

        Both are zero unless one of the links is chosen. The bus brings at most `highest`.
        """
        program, stop = self.program, next(iter(links.values())).stop
        chosen = total([program.variable(1.0)])
        program.equal(chosen, total(links))
        widths, paces = [kwh for kwh, _ in energy.curves[stop]], [pace for _, pace in energy.curves[stop]]
        held, gained = [program.variable(kwh) for kwh in widths], [program.variable(kwh) for kwh in widths]
        fills = program.at_most if energy.mode == "partial" else program.equal
        for kwh, *both in zip(widths, held, gained):
            fills(total(both), times(kwh, chosen))
        if any(later < earlier for earlier, later in pairwise(paces)):  # otherwise the right order is the quickest
            self._in_order([total(both) for both in zip(held, gained)], widths)
        if (excess := highest - energy.full) > EPS:  # from a soc_start above soc_max; the session leaves it alone
            held, widths = [*held, program.variable(excess)], [*widths, excess]
            program.at_most(total(held[-1:]), times(excess, chosen))
        self._in_order([total([variable]) for variable in held], widths)

        flowing = list(zip(gained, paces))
        if any(paces):
            program.at_most(flowing, [(variable, energy.flowing(link)) for variable, link in links.items()])
        if is_limited(self.instance, self.instance.stations[stop]):
            width = self.instance.rules.slot_minutes
            shortest = float(aligned_down(energy.shortest[stop], width, FULL_LEEWAY.alignment))
            length = flowing + times(shortest - energy.overrun, chosen)
            self._book(links, chosen, length, must_book=shortest > 0)
        return total(held), total(held + gained)

    def _in_order(self, amounts: list[Terms], widths: list[float]) -> None:
        """A piece of the curve holds something only if the one below it is full."""
        for (lower, lower_width), (upper, upper_width) in pairwise(zip(amounts, widths)):
            is_full = self.program.binary()
            self.program.at_most([(is_full, lower_width)], lower)
            self.program.at_most(upper, [(is_full, upper_width)])

    def _book(self, links: dict[int, Link], chosen: Terms, length: Terms, must_book: bool) -> None:
        """The session fits where a run of booked slots and its link's stop overlap. One of no length books none."""
        program, width = self.program, self.instance.rules.slot_minutes
        stop = next(iter(links.values())).stop
        opens, closes = min(link.plugs_in for link in links.values()), max(link.unplugs for link in links.values())
        booking, staying = Booking({}, {}), Terms()
        slots = booked_slots(opens, closes, width)
        for slot in watched(slots, self.budget):
            first, last, plugged = program.binary(), program.binary(), program.variable(1.0)
            booking.starts[first] = slot * width if slot > slots.start else opens
            booking.ends[last] = (slot + 1) * width if slot + 1 < slots.stop else closes
            program.equal(total([plugged]), [*staying, (first, 1.0)])
            program.at_most(total([last]), total([plugged]))
            staying = [(plugged, 1.0), (last, -1.0)]
            self._plugged[stop, slot].append(plugged)
        program.equal(staying, [])
        (program.equal if must_book else program.at_most)(total(booking.starts), chosen)
        self._bookings |= dict.fromkeys(links, booking)

        # Each moment is counted from the end at which it is zero if nothing is booked.
        late = [(variable, moment - opens) for variable, moment in booking.starts.items()]
        early = [(variable, closes - moment) for variable, moment in booking.ends.items()]
        program.at_most(length + late + early, times(closes - opens, total(booking.starts)))
        program.at_most(length + late, [(variable, link.unplugs - opens) for variable, link in links.items()])
        program.at_most(length + early, [(variable, closes - link.plugs_in) for variable, link in links.items()])

    def limit_chargers(self) -> None:
        for (stop, _), plugged in watched(self._plugged.items(), self.budget):
            self.program.row(total(plugged), most=self.instance.stations[stop].chargers or 0)

    def window(self, variable: int, link: Link, ones: Collection[int]) -> tuple[float, float]:
        """When the bus of a chosen link has a charger, in the solution where these binary variables are 1."""
        if variable not in self._bookings:
            return link.plugs_in, link.unplugs
        starts, ends = ([at for one, at in side.items() if one in ones] for side in self._bookings[variable])
        start = min(max([link.plugs_in, *starts]), link.unplugs)
        return start, max(start, min([link.unplugs, *ends])) if ends else start

"""Which chargers are taken when."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from bnp.baselines.blocks.plan import EPS, Plan
from bnp.model.instance import Instance
from bnp.model.schedule import booked_slots

Held = tuple[tuple[str, int], ...]  # (station, slot) pairs of a block that is not booked yet


class Bookings:
    """The slots that plans have booked at stations with a limit on chargers."""

    def __init__(self, instance: Instance) -> None:
        self.width = instance.rules.slot_minutes
        self.chargers = {station.id: station.chargers for station in instance.stations if station.chargers is not None}
        self.taken: dict[str, Counter[int]] = {name: Counter() for name in self.chargers}

    def book(self, plan: Plan) -> None:
        for session in plan.sessions():
            self.add(*session)

    def release(self, plan: Plan) -> None:
        for session in plan.sessions():
            self.add(*session, count=-1)

    def add(self, station: str, start: float, end: float, count: int = 1) -> None:
        if station in self.taken:
            taken = self.taken[station]
            for slot in booked_slots(start, end, self.width, EPS):
                taken[slot] += count

    def has_room_for(self, plan: Plan) -> bool:
        """Whether a plan that is not booked fits, as it may not if it was made before other bookings."""
        needed = Counter(
            (station, slot)
            for station, start, end in plan.sessions()
            if station in self.taken
            for slot in booked_slots(start, end, self.width, EPS)
        )
        return all(self.taken[name][slot] + count <= self.chargers[name] for (name, slot), count in needed.items())

    def free_spans(self, station: str, start: float, end: float, held: Held = ()) -> Iterator[tuple[float, float]]:
        """The longest parts of a time span in which a charger is free, in order."""
        if station in self.taken:
            taken, chargers = self.taken[station], self.chargers[station]
            for slot in booked_slots(start, end, self.width, EPS):
                if taken.get(slot, 0) + (held.count((station, slot)) if held else 0) >= chargers:
                    if slot * self.width > start:
                        yield start, slot * self.width
                    start = (slot + 1) * self.width
        if start <= end + EPS:
            yield start, max(start, end)

    def holding(self, held: Held, station: str, start: float, end: float) -> Held:
        """`held` after one more session. Only its last slot can be one that the bus's next session needs too."""
        slots = booked_slots(start, end, self.width, EPS) if station in self.taken else None
        return (*(pair for pair in held if pair[1] >= slots[-1]), (station, slots[-1])) if slots else held
